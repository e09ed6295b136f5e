package caveat

// NoEstimate is on the last estimate of a stream whose question has no answer any more.
var NoEstimate = define(Kind{Code: "no_estimate", Incomplete: true,
	what: "the stream has no estimate now, and this is its last", cure: "mend its rule or its items, or reset it"})
