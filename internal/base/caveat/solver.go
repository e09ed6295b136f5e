package caveat

// FalsePackings is the kind that the solver gives.
var FalsePackings = define(Kind{Code: "false_packings", noun: "packing",
	what: "the search dropped {n} that failed the check, so the interval may be wider than it need be", cure: "please report this bug"})
