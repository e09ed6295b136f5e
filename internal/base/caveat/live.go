package caveat

// The kinds that a source of format kubernetes gives.
var (
	WatcherNotSynced = define(Kind{Code: "watcher_not_synced", Incomplete: true,
		what: "the watcher is still listing the cluster, or cannot follow it", cure: "if this lasts, see its log and its /readyz"})
	WatcherQuiet = define(Kind{Code: "watcher_quiet", Incomplete: true,
		what: "the watcher's status is overdue, so the cluster may have changed", cure: "see that the watcher runs and reaches Kafka"})
	UnreadRecords = define(Kind{Code: "unread_records", Incomplete: true,
		what: "the workers have not read the cluster's records to their end", cure: "if this lasts, see their lag and their /readyz"})
	UnplaceablePods = define(Kind{Code: "unplaceable_pods", Incomplete: true, noun: "pod",
		what: "left out {n} for which there is no node", cure: "mend their rules, or offer a type that holds them"})
	UnorderedObjects = define(Kind{Code: "unordered_objects", Incomplete: true, noun: "object",
		what: "several partitions hold states of {n} with one timestamp and no resourceVersion, so an earlier one may count", cure: "key the records by uid"})
	SharedKeys = define(Kind{Code: "shared_keys", Incomplete: true, noun: "tombstone",
		what: "some keys name several objects, so {n} may have removed the wrong one, or too few", cure: "key the records by uid, in a new topic"})
	TwinObjects = define(Kind{Code: "twin_objects", noun: "object",
		what: "found {n} with the kind and name of another, so a deletion is missing", cure: "if this lasts, send the deletion of the earlier uid"})
	ForeignItems = define(Kind{Code: "foreign_items", Incomplete: true,
		what: "left out items that were sent to this cluster's stream and are no Kubernetes objects", cure: `give them another stream, and send {"op":"reset"} for this one to their topic`})
	ForgottenObjects = define(Kind{Code: "forgotten_objects", Incomplete: true,
		what: "the stream was reset, and the watcher sends only the objects that change", cure: "use worker --rebuild"})
)
