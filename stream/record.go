package stream

import (
	"errors"
	"fmt"
	"time"

	"stowage/quantity"
)

// An Op is what a record does to its stream.
type Op uint8

// The operations.
const (
	OpAdd    Op = iota // the items have arrived
	OpRemove           // the items have left; needs [Rule.Removals]
	OpReset            // forget everything, and start again under the current rule
)

// A Record is one change to a stream. [Stream.Apply] keeps no part of it, so one
// Record can be filled again and again.
type Record struct {
	Op Op
	// Sizes holds the items one after another, each in the order of [Stream.Dimensions].
	Sizes []quantity.Quantity
	// Dims is the number of values in one item. 0 means that Sizes is one item.
	Dims int
	// Count is the number of copies of each item. 0 means 1.
	Count int64
	// Time is the record's own timestamp, which places it in a window. Only streams
	// with a window need it.
	Time time.Time
	// Received is the caller's clock when the record was read. It guards a window
	// against records from the future. If it is zero, Time is believed.
	Received time.Time
	// Placement, if not nil, says where each of the items may go. It is ignored without
	// [Rule.Placement]. An item must be removed with the rules that it was added with.
	Placement *ItemRules
}

// ItemRules say where an item may go. As JSON they are the member `placement` of an input record.
// A zero field binds nothing, and the order of a list does not matter.
type ItemRules struct {
	// Requires keeps the item to the types that have one of the values of each label. "name" is a label.
	Requires map[string][]string `json:"requires,omitempty"`
	// Tolerates lists taints. An item goes only to a type all of whose taints it tolerates.
	Tolerates []string `json:"tolerates,omitempty"`
	// Group is the group that the item belongs to. PerBin and Spread need one.
	Group string `json:"group,omitempty"`
	// PerBin is the most items of its group, itself included, in the item's bin.
	PerBin int64 `json:"per_bin,omitempty"`
	// Avoids lists the groups with whose items it shares no bin. Its own may be one.
	Avoids []string `json:"avoids,omitempty"`
	// Spread names a label. The item's group is divided evenly, to within one, over that label's
	// values among the types that Requires and Tolerates let the item use.
	Spread string `json:"spread,omitempty"`
}

// A Reason says in one word why a record was not taken. More may be added.
type Reason string

// The reasons for a rejection.
const (
	ReasonMalformed  Reason = "malformed"  // not a record
	ReasonNoKey      Reason = "no_key"     // no usable stream name
	ReasonNegative   Reason = "negative"   // a size or count below 0
	ReasonOversize   Reason = "oversize"   // an item that no bin can hold
	ReasonDimensions Reason = "dimensions" // not the stream's dimensions
	ReasonLate       Reason = "late"       // older than the window
	ReasonFuture     Reason = "future"     // dated too far ahead of the clock
	ReasonLimit      Reason = "limit"      // past a limit on sizes, counts or memory
	ReasonRemoval    Reason = "removal"    // a removal from a stream that takes none
)

// A Rejection is the error for a record that was not taken. The stream is unchanged.
type Rejection struct { //nolint:errname // the word that records, metrics and docs use
	Reason Reason
	Detail string // for people
}

// Error returns the detail.
func (r *Rejection) Error() string { return r.Detail }

// ReasonOf returns the reason of the [Rejection] in err, or "" if there is none.
func ReasonOf(err error) Reason {
	if rejection, ok := errors.AsType[*Rejection](err); ok {
		return rejection.Reason
	}
	return ""
}

func reject(reason Reason, format string, args ...any) error {
	return &Rejection{reason, fmt.Sprintf(format, args...)}
}
