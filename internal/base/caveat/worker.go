package caveat

const recount = "to count anew, use worker --rebuild or reset the stream"

// The kinds that the worker's account of records gives.
var (
	RejectedRecords = define(Kind{Code: "rejected_records", Incomplete: true, noun: "record",
		what: "left out {n} that could not be counted", cure: "see the rejects topic, mend the cause, then reset the stream or use worker --rebuild"})
	RefusedRecords = define(Kind{Code: "refused_records", Incomplete: true, noun: "record",
		what: "left out {n} at a limit", cure: "raise it if it is one of the settings under limits, then use worker --rebuild or reset the stream"})
	UnplacedRecords = define(Kind{Code: "unplaced_records", Incomplete: true, noun: "rejected record",
		what: "{n} of no known stream may belong here", cure: "see the rejects topic, mend the cause, then reset the stream or use worker --rebuild"})
	StaleIDs = define(Kind{Code: "stale_ids", Incomplete: true, noun: "id",
		what: "the latest record of {n} was rejected", cure: "mend the cause, and send a good record or a tombstone of each"})
	UnplacedIDs = define(Kind{Code: "unplaced_ids", Incomplete: true, noun: "id",
		what: "{n} of no known stream may belong here, after a rejected record", cure: "mend the cause, and send a good record or a tombstone of each"})
	LostRecords = define(Kind{Code: "lost_records", Incomplete: true, noun: "time",
		what: "records of any stream were lost {n}", cure: recount})
	StoppedPartition = define(Kind{Code: "stopped_partition", Incomplete: true,
		what: "a partition is not read, under on_data_loss: stop", cure: "mend the cause or set on_data_loss: continue, and restart"})
	OmittedIDs = define(Kind{Code: "omitted_ids", Incomplete: true, noun: "live id",
		what: "the stream's rule has changed, and refuses the items of {n}", cure: "mend the rule, or send each id again"})
	WindowWidened = define(Kind{Code: "window_widened", Incomplete: true,
		what: "items had left the stream's window before it was widened", cure: recount})
	UnmodelledResource = define(Kind{Code: "unmodelled_resource", Incomplete: true, noun: "item",
		what: "ignored a resource of {n}, which is no dimension", cure: "name it in the rule's capacity and send the items again, or give producer --columns"})
	PartlyExpired = define(Kind{Code: "partly_expired", Incomplete: true,
		what: "a record came while the stream was expiring, after some of its parts were dropped", cure: recount})
	OldMapping = define(Kind{Code: "old_mapping", Incomplete: true,
		what: "the items were read under other settings than today's", cure: "change the settings back; or " + recount})
	MixedMapping = define(Kind{Code: "mixed_mapping", Incomplete: true,
		what: "items that were read under earlier settings may be mixed with later ones", cure: recount + "; where a count of ids is given, sending each again will do"})
)

// The kinds that a stream gives.
var (
	CoarseSizes = define(Kind{Code: "coarse_sizes", Incomplete: true,
		what: "the sizes were read for a much larger capacity, and have lost digits that matter for this one", cure: "count the items under this capacity"})
	UnmatchedRemovals = define(Kind{Code: "unmatched_removals", Incomplete: true, noun: "removal",
		what: "left out {n} of items that are not there", cure: "remove an item with the size that it was added with, or give the source an id"})
	RuleNotApplied = define(Kind{Code: "rule_not_applied", Incomplete: true,
		what: "the answer is for an earlier rule"})
)
