package caveat

// CoarseRules is the kind that a summary gives once it cannot keep all rules of placement apart.
var CoarseRules = define(Kind{Code: "coarse_rules", noun: "item",
	what: "the interval is wider, since the summary has merged the sizes or groups of {n} under rules of placement", cure: "raise the budget"})
