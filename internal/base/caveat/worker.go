package caveat

// The kinds that the worker's account of records gives.
var (
	StaleIDs = define(Kind{Code: "stale_ids", Incomplete: true, noun: "id",
		what: "the latest record of {n} was rejected", cure: "send a good record of each"})
)
