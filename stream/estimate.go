package stream

import (
	"time"

	"stowage/internal/base/caveat"
	"stowage/quantity"
)

// RecordVersion is the Version of every [Estimate]. Fields may be added without raising it.
const RecordVersion = 1

// An Estimate is a proven interval around a stream's optimum. As JSON it is the record
// that the worker publishes; for a stream that a source feeds, see [Published].
// Every vector is in the order of Dimensions.
type Estimate struct {
	Version int `json:"version"`
	// Stream is the stream's name. Like Rejected, Offsets and Time, it is left for the
	// caller to fill in.
	Stream  string  `json:"stream"`
	Problem Problem `json:"problem"`
	Method  string  `json:"method"`
	// Estimate and LowerBound enclose the fewest bins, the least makespan or, with a
	// Deadline, the fewest machines; for a fleet, the least cost. They are rounded outward.
	Estimate   float64 `json:"estimate"`
	LowerBound float64 `json:"lower_bound"`
	// Gap is Estimate / LowerBound - 1. It is 0 when both are 0, and the largest
	// float64 when LowerBound alone is.
	Gap float64 `json:"gap"`
	// Confidence is the probability that the interval holds. It is set only for a
	// randomized method; all other intervals always hold.
	Confidence float64 `json:"confidence,omitempty"`
	// CutShort says that the clock or the context ended the solve before its work was done.
	// The interval holds all the same, but another run may give another.
	CutShort bool `json:"cut_short,omitempty"`
	// Exhausted says that the solve ended early with a gap over its epsilon, because it had nothing
	// left to try. More time would not narrow the interval; a larger budget may.
	Exhausted bool `json:"exhausted,omitempty"`

	// Items is the number of items that the interval covers.
	Items    int64 `json:"items"`
	Rejected int64 `json:"rejected"`
	// UnmatchedRemovals counts removals of items that are not there. They are left out.
	// Past the rule's Budget there may have been more.
	UnmatchedRemovals int64 `json:"unmatched_removals,omitempty"`
	// Complete is false if the items counted may not be the items sent. Then a caveat says why.
	Complete bool `json:"complete"`
	// Caveats say what the answer leaves out.
	Caveats []Caveat `json:"caveats,omitempty"`

	Dimensions []string `json:"dimensions,omitempty"`
	// Capacity is what the Headroom and the Reserve leave of a bin.
	Capacity []quantity.Quantity `json:"capacity"`
	Headroom float64             `json:"headroom,omitempty"`
	Reserve  []quantity.Quantity `json:"reserve,omitempty"`
	Machines int64               `json:"machines,omitempty"`
	Deadline quantity.Quantity   `json:"deadline,omitzero"`
	MaxItems int64               `json:"max_items,omitempty"`
	Total    []quantity.Total    `json:"total"`
	// Utilization is the share of each dimension that is in use at Estimate.
	Utilization []float64 `json:"utilization"`

	// Fleet is the mix whose costs sum to Estimate, the costliest type first. SingleType is set
	// beside it if some type was found to hold the stream alone.
	Fleet      []TypeCount `json:"fleet,omitempty"`
	SingleType *SingleType `json:"single_type,omitempty"`

	// WithoutRules is the interval for the same items if any may go anywhere. It is set where there are rules of placement.
	WithoutRules *Bounds `json:"without_rules,omitempty"`
	// CostlyRules are the few rules that are proven to cost most, the most expensive first.
	CostlyRules []CostlyRule `json:"costly_rules,omitempty"`
	// Today, Saving and Changes are set for a cluster whose nodes are known. Saving encloses
	// today's cost less the optimum, and Changes lead from today's nodes to the estimate's.
	Today   *Today    `json:"today,omitempty"`
	Saving  *Interval `json:"saving,omitempty"`
	Changes *Changes  `json:"changes,omitempty"`

	Window     *Span               `json:"window,omitempty"`
	Candidates []CandidateEstimate `json:"candidates,omitempty"`
	// Cheapest names the candidate of the least Cost, if any can hold the items.
	Cheapest string `json:"cheapest,omitempty"`
	// TooCloseToTell names the candidates whose LowerCost is below the Cost of the
	// cheapest, those that may not hold every item among them. If it is empty, no candidate can be cheaper.
	TooCloseToTell []string    `json:"too_close_to_tell,omitempty"`
	Plan           *Plan       `json:"plan,omitempty"`
	Distribution   []Histogram `json:"distribution,omitempty"`

	// Behind is set by whoever serves a stored estimate, if the stream has changed since or
	// may have. The interval still holds for the records that it counts.
	Behind bool `json:"behind,omitempty"`

	// SummaryBytes is the size of the stream as stored.
	SummaryBytes int `json:"summary_bytes"`
	// Offsets gives the next unread offset of each partition of the items or jobs topic that
	// holds the stream.
	Offsets map[int32]int64 `json:"offsets,omitempty"`
	// SourceOffsets does so for sources, by "TOPIC:NUMBER". Only [Published] writes and reads it.
	SourceOffsets map[string]int64 `json:"-"`
	// Since, if set, is the time from which every record counts. Earlier ones may have been
	// trimmed before the group began, or left out by a source's start.
	Since time.Time `json:"since,omitzero"`
	Time  time.Time `json:"time,omitzero"`
}

// A Caveat is something that makes an interval answer another question than the user's, such as
// records that were lost. Its Code is a stable string, its Count an int64, and its Detail a
// sentence that names the cause and the cure. docs/reference/caveats.md lists the codes.
type Caveat = caveat.Caveat

// Bounds enclose an optimum, as those of an [Estimate] do.
type Bounds struct {
	Estimate   float64 `json:"estimate"`
	LowerBound float64 `json:"lower_bound"`
}

// A CostlyRule is some rules of placement that add at least so much to the optimum. Those that keep items to
// some types or zones count as one, and are measured against no rules. Others are measured on top of those.
type CostlyRule struct {
	Rule    string  `json:"rule"`
	AtLeast float64 `json:"at_least"`
}

// Today is the nodes that a cluster has, and what they cost.
type Today struct {
	Bins int64   `json:"bins"`
	Cost float64 `json:"cost"`
}

// Changes name the nodes to keep and to drain, and give those to add.
type Changes struct {
	Keep  []string    `json:"keep"`
	Drain []string    `json:"drain"`
	Add   []TypeCount `json:"add"`
}

// A Span is the time from Start up to, and not including, End.
type Span struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
}

// A CandidateEstimate is the interval and the cost for one [Candidate].
type CandidateEstimate struct {
	Name       string              `json:"name"`
	Capacity   []quantity.Quantity `json:"capacity"`
	Price      float64             `json:"price"`
	Estimate   float64             `json:"estimate"`
	LowerBound float64             `json:"lower_bound"`
	Cost       float64             `json:"cost"`       // Estimate × Price
	LowerCost  float64             `json:"lower_cost"` // LowerBound × Price
	// Error, if not empty, says why there is no interval: most often, that the type
	// cannot hold the largest item. The bounds and costs are then 0, and null in JSON.
	// If the summary cannot tell whether the type holds it, LowerBound and LowerCost are set.
	Error string `json:"error,omitempty"`
}

// A Plan is a solution that reaches the estimate. Its sizes are the summary's, and so
// may be larger than those of the items that they stand for.
type Plan struct {
	// Patterns are in descending order of Count for bins, and of load for machines.
	Patterns []Pattern `json:"patterns"`
	// Omitted counts the bins or machines whose patterns were left out to keep the
	// record small. With the patterns' counts it adds up to all of them.
	Omitted int64 `json:"omitted,omitempty"`
}

// A Pattern is the contents of Count like bins or machines.
type Pattern struct {
	Count int64 `json:"count"`
	// Type names that of the bins, in a fleet.
	Type string `json:"type,omitempty"`
	// Load is the sum of the slots and Small, in the units of the sizes.
	Load  []float64 `json:"load"`
	Slots []Slot    `json:"slots,omitempty"`
	// Small is the room given to small items, of which only the sum is known, and to
	// slots that were left out to keep the record small.
	Small []float64 `json:"small,omitempty"`
}

// A Slot is room for Count pieces of at most Size. A piece is one item, or several
// small ones that the summary combined.
type Slot struct {
	Size  []float64 `json:"size"`
	Count int64     `json:"count"`
	// Group is that of the items, under rules of placement that bind.
	Group string `json:"group,omitempty"`
}

// A Histogram shows the sizes in one dimension as the summary holds them. It is for
// display: where the summary is compressed, sizes are rounded.
type Histogram struct {
	Buckets []Bucket `json:"buckets"`
	// Unresolved counts the items too small for the summary to keep their sizes.
	Unresolved int64 `json:"unresolved,omitempty"`
}

// A Bucket is Count items with sizes from Low to High.
type Bucket struct {
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Count int64   `json:"count"`
}
