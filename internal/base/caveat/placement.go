package caveat

// CoarseRules is the kind that a summary gives once it cannot keep all rules of placement apart.
var CoarseRules = define(Kind{Code: "coarse_rules", noun: "item",
	what: "the rules of {n} were tightened for the estimate and dropped for the bound, since the summary cannot keep them apart", cure: "raise the budget"})
