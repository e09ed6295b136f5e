package caveat

// The codes that reading a file gives. Each has one or more wordings below.
var (
	skippedRows     = define(Kind{Code: "skipped_rows", Incomplete: true})
	partialList     = define(Kind{Code: "partial_list", Incomplete: true})
	rowsLeftOut     = define(Kind{Code: "rows_left_out", Incomplete: true})
	totalsLeftOut   = define(Kind{Code: "totals_left_out", Incomplete: true})
	titleLeftOut    = define(Kind{Code: "title_left_out"})
	doubtfulRows    = define(Kind{Code: "doubtful_rows", Incomplete: true})
	doubtfulColumns = define(Kind{Code: "doubtful_columns", Incomplete: true})
	doubtfulUnit    = define(Kind{Code: "doubtful_unit", Incomplete: true})
	guessedSizes    = define(Kind{Code: "guessed_sizes", Incomplete: true})
	podsLeftOut     = define(Kind{Code: "pods_left_out", Incomplete: true})
	ignoredRules    = define(Kind{Code: "unmodelled_rules"})
	doubtfulTypes   = define(Kind{Code: "doubtful_types", cure: "if that is wrong, mend the catalogue"})
)

// Rows that are in no item.
var (
	BadRows      = skippedRows.as("bad row", "{1}; skipped {n} in all", "mend the file")
	MostlyBad    = skippedRows.as("", "skipped more rows than were read, so the file is probably misread", "see the first fault")
	OnePage      = partialList.as("", "this is only one page of a list, as its {1} shows", "the input must have the others too")
	Totals       = totalsLeftOut.as("row", "left out {n} such as {1}, taken for sums of the rows above", "remove them, or pass --keep-totals if they are items")
	Title        = titleLeftOut.as("", "took all above line {1} for a title, starting with {2}", "pass --header {1} to confirm it")
	NumericTitle = rowsLeftOut.as("", "took all above line {1} for a title, starting with {2}, though it holds numbers", "pass --header {1} to confirm it")
	Header       = rowsLeftOut.as("", "took {1} for a header", "if it is none, pass --header none")
	Comments     = rowsLeftOut.as("line", "took {1} for a comment, and left out {n} that could be rows", "if they are, pass --comment none")
	OtherArray   = rowsLeftOut.as("", "read {1} and left out the array {it}", "to read that, pass --jq '{2}[]'")
	OtherMembers = rowsLeftOut.as("", "read the members of {1}, and left out those beside it", "--columns {1} settles it")
	OtherSheets  = rowsLeftOut.as("", "read the sheet {1}, and not {2}", "choose with --sheet")
	Formulas     = rowsLeftOut.as("row", "left out {n} whose formulas have no saved value", "open the workbook in a spreadsheet, and save it")
	BrokenEvents = rowsLeftOut.as("event", "left out {n} cut short or damaged", "run the tests again")
	EmptyFiles   = rowsLeftOut.as("file", "it has no row with a size, and {n} of that kind gave no item", "if that is right, leave such files out")
	NoOutput     = rowsLeftOut.as("", "the jq program gave no output", "check its paths")
)

// Rows that were taken for items, and may be none.
var (
	FalseTotal     = doubtfulRows.as("row", "took this row for an item, though it is labelled {1} but is no sum of the rows above", totalCure)
	Average        = doubtfulRows.as("row", "took this row for an item, though it is labelled as an average", totalCure)
	UnlabelledSum  = doubtfulRows.as("row", "took this row for an item, though it has no label, and is the sum of the rows above", totalCure)
	LastRowSum     = doubtfulRows.as("row", "took this row for an item, though it is the last, and the sum of the rows above", totalCure)
	SlurmStep      = doubtfulRows.as("", "{1} is an item", "if it is a step of a job that is one too, run sacct with -X")
	Step           = doubtfulRows.as("", "{1} is an item beside {2}", `if it is a step of that, as in sacct without -X, pass --jq 'select({3} | tostring | contains(".") | not)'`)
	OneLine        = doubtfulRows.as("", "read the only line as one item of {1} dimensions", "if each number is an item, pass --jq '.[]'")
	HiddenRows     = doubtfulRows.as("row", "read {n} that the sheet hides or filters out", "delete the rows that should not count")
	Reruns         = doubtfulRows.as("test", "{n} ran again, and each run is an item", "to add the runs up, pass --group-by name")
	WatchRestarted = doubtfulRows.as("", "a pod was added twice, so the watch has started again and may have missed deletions", "restart the producer together with kubectl")
)

const totalCure = "if it is no item, remove it, and if it is one, pass --keep-totals"

// Columns that may be the wrong ones.
var (
	UnusedCount  = doubtfulColumns.as("", "each row is one item, though the column {it} looks like a count", "if it is one, pass --count-column {it}")
	IDAsSizes    = doubtfulColumns.as("", "read {it} as sizes, though it looks like an id", "choose with --columns")
	UnusedClock  = doubtfulColumns.as("", "took {it} for times of day, and read {1}", "if they are durations, pass --columns {2}")
	UnusedLists  = doubtfulColumns.as("", "read {1}, and not the lists in {2}", "if the length of each is meant, pass --jq '{3} | fromjson | length'")
	SummedArray  = doubtfulColumns.as("", "took the sum of each array {it} for a size", "if its length is meant, pass --jq '{1} | length'")
	SummedOver   = doubtfulColumns.as("", "summed {it} over each array {1}", "to make an item of each element, pass --jq '{2}[]'")
	Flattened    = doubtfulColumns.as("", "gave --jq the nested column {it} as flat arrays of its values", "if the program needs its structure, export the file as JSON")
	ShortRows    = doubtfulColumns.as("row", "the row has {1} cells of {2}, and the last were taken to be missing in {n}", "if others are, save the table with a delimiter")
	MixedColumns = doubtfulColumns.as("", "read {1} in one file and {2} in another, as if they were the same", "if their units differ, give the capacity or the deadline a unit")
	ByPosition   = doubtfulColumns.as("", "read the sizes as {1}, and took {2} for 0", "name them with --columns DIMENSION=COLUMN")
)

// Units in doubt.
var (
	DecimalUnit   = doubtfulUnit.as("", "read {it} in {1} of {2} bytes", "if {3} are meant, pass --unit {3}")
	UnknownUnit   = doubtfulUnit.as("", "read {it} in {1}, since its name ends in no unit that is known", "pass --unit to say otherwise")
	ProgramUnit   = doubtfulUnit.as("", "read what --jq gives in {1}, though it takes {it}", "pass --unit {2}, or --unit none if it converts them")
	BareNumbers   = doubtfulUnit.as("", "{it} has cells with units, and others such as {1}, which were read in {2}", "pass --unit to say otherwise")
	ShortClock    = doubtfulUnit.as("", "read {1} in {it} as minutes and seconds", "if they are hours and minutes, write {2}")
	Milli         = doubtfulUnit.as("", "read {1} in {it} as {2}, as Kubernetes does", "if it is minutes, pass --unit s, and if not, --unit none")
	MetricMemory  = doubtfulUnit.as("", "read {1} in {it} as {2}", "if it counts in powers of 1024, as in Slurm, pass --unit MiB, and if not, --unit none")
	MilliDeadline = doubtfulUnit.as("", "read --deadline {1} as {2}, as Kubernetes does", "for minutes, write {1}in")
	ClockDeadline = doubtfulUnit.as("", "read --deadline {1} as minutes and seconds", "if they are hours and minutes, write {1}:00")
	TinySizes     = doubtfulUnit.as("", "{it} sums to only {1}, and a bin holds {2}", "if they are in different units, pass --unit, as in --unit none,GiB")
	MixedMarks    = doubtfulUnit.as("", "read the time {1} with a decimal comma, though others have a point", "if the comma groups thousands, remove it")
)

// Sizes that the file does not give.
var (
	NewTests     = guessedSizes.as("test", "took {1} each for {n} with no duration yet, of {2}", "--default-duration gives another")
	UntimedTests = guessedSizes.as("test case", "took 0 for {n} with no time", "have the runner write their times")
	SetupTime    = guessedSizes.as("", "{1} took {2} s beyond the tests' {3} s, as for setting up, which is not counted", "allow for it on top of the answer")
	AbsentSize   = guessedSizes.as("", "the first rows have no {it}, which is 0 where it is missing", "check the names in the capacity")
	LimitRange   = guessedSizes.as("pod", "a LimitRange may give defaults to {n} with a missing request, which was taken for 0", listPods)
)

// What is not known, or not modelled, of a Kubernetes cluster and of the types of bin.
var (
	CronJobs      = podsLeftOut.as("CronJob", "left out the CronJobs' pods, of {n}, which hold room only during their runs", "list those pods, or allow for them")
	Autoscalers   = podsLeftOut.as("autoscaler", "left out {n}, which may add replicas", "set the replicas to plan for")
	UnreadKind    = podsLeftOut.as("", "left out the objects of the kind {it}, whose pods are not known", listPods)
	Daemons       = podsLeftOut.as("pod", "left out {n} of DaemonSets and the like, which come with their nodes and take {1}", "the reserve should stand for them")
	UnevenDaemons = podsLeftOut.as("", "only some nodes run some of the DaemonSets, which take up to {1} and are left out, so the estimate may be low", "--reserve adds them")
	NoStream      = podsLeftOut.as("", "the pod {1}, and any like it, is left out for as long as its --stream-column is empty or names no stream", "choose another column")
	Resource      = UnmodelledResource.as("pod", "ignored {it}, which is no dimension, in {n}", "name it in the capacity, the catalogue or --columns to count it")
	Claims        = UnmodelledResource.as("pod", "ignored the claims of dynamic resources in {n}", "allow for those devices yourself")
	SmallTypes    = doubtfulTypes.as("type", "left out {n} with less room than the reserve takes", "lower the reserve, or select other types")
	LabelColumn   = doubtfulTypes.as("", "{1}, so the column {it} is taken for a label", doubtfulTypes.cure)
)

const listPods = "list the pods themselves, as in kubectl get pods -o json"
