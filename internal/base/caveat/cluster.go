package caveat

// BrokenRules is the kind for a cluster that runs against its own rules of placement.
var BrokenRules = define(Kind{Code: "broken_rules", noun: "rule",
	what: "today's placement breaks {n}, such as {1}, so it may cost less than the optimum", cure: "restart those pods, or mend their rules"})

// What keeps today's nodes from being a valid fleet.
var (
	Waiting  = BrokenRules.as("pod", "today's nodes do not hold {n} such as {1}, so they may cost less than the optimum", "the fleet holds every pod")
	Stranded = BrokenRules.as("pod", "no node that can be had meets the rules of {n}, such as {1}, so those pods stay where they are", "mend their rules")
)

// Rules of a cluster that its answer does not keep to.
var (
	PodRules       = ignoredRules.as("pod", "the {1} of {n} are not modelled, and may call for more nodes", boundHolds)
	Taints         = ignoredRules.as("node", "the taints or cordons of {n} are not modelled, and may call for more nodes", boundHolds)
	DaemonRules    = ignoredRules.as("", "the anti-affinities of daemons such as {1} are not modelled, and may call for more nodes", boundHolds)
	UnknownLabels  = ignoredRules.as("pod", "the rules of {n} about the labels {1} are not modelled, since no node is listed", "list the nodes, or give the catalogue such columns")
	UnknownVolumes = ignoredRules.as("pod", "the zones of the volumes of {n} are not known, and may call for more nodes", "list the nodes, or the claims and volumes, as in kubectl get nodes,pods,pvc,pv")
	ManyVolumes    = ignoredRules.as("node", "put more than {1} volumes on {n}, which is more than any of today's has, and may be more than can be attached", "check the limit of those nodes, and if need be pass --max-items")
	NoCompanion    = ignoredRules.as("pod", "no listed pod is known to meet the pod affinity of {n}, as in {1}", "list the pods and namespaces that it selects, or mend the rule")
	ItemRules      = ignoredRules.as("record", "ignored the rules of {n}, which may call for more bins", boundHolds)
	NoRules        = ignoredRules.as("", `--placement found no row with rules, which are an object in the JSON member "placement"`, "check its spelling, or make it from a table's columns with --jq")
	GivenUp        = ignoredRules.as("rule", "no fleet was found that keeps to all rules, so the estimate leaves out {n}, such as {1}", boundHolds)
)

const boundHolds = "the lower bound holds all the same"

// Doubts about the nodes that can be had.
var (
	MoreNodes = doubtfulTypes.as("", "the pods were not fitted on today's nodes ({1}), so more of the same types are allowed", "give a --catalog to choose among others")
	FullNodes = doubtfulTypes.as("node", "left out {n} with no room for a pod beside the daemons", "check their allocatable pods")
	Nominal   = doubtfulTypes.as("", "the catalogue gives {1} more {2} than is allocatable on today's nodes of that type", "give the allocatable sizes, or pass --reserve")
	Unpriced  = doubtfulTypes.as("node", "the catalogue has no price for {n} of today ({1}), which count as free and are kept only where they must be", "add their types")
	KeptNodes = doubtfulTypes.as("node", "allowed {n} of today outside the types that were asked for, since {1} fits no other", "offer a type that holds it")
	NoColumn  = doubtfulTypes.as("", "the catalogue has no column for {it}, so pods that ask for it get today's nodes or, if those are too few, new ones that are taken to be like them", "add the column")
	TypeLabel = doubtfulTypes.as("", "the catalogue has no column for the label {it}, so a new node of any type has its pool's value", "add the column")
	ManyPods  = doubtfulTypes.as("node", "put more pods on {n} than the {1} that today's nodes take", "give the types max_items, or pass --max-items")
)
