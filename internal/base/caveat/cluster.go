package caveat

// BrokenRules is the kind for a cluster that runs against its own rules of placement.
var BrokenRules = define(Kind{Code: "broken_rules", noun: "rule",
	what: "today's placement breaks {n}, such as {1}, so it may cost less than the optimum", cure: "restart those pods, or mend their rules"})
