package stream

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"stowage/quantity"
	"stowage/solve"
)

// The causes for which a sound stream has no estimate. Test for them with [errors.Is].
var (
	// ErrOversize means that the capacity or the deadline is too small for an item.
	ErrOversize = errors.New("an item does not fit")
	// ErrMismatch means that parts or streams cannot be taken together.
	// So it is with parts of different dimensions or windows, and past 2e18 items, where
	// the error is also a [Rejection] for [ReasonLimit].
	ErrMismatch = errors.New("the summaries do not go together")
)

// A Query changes what is asked of a stream. A zero field leaves the rule's setting,
// so the zero Query asks for the stream's own estimate.
type Query struct {
	// Capacity replaces the rule's. With Dimensions, its values are matched by name,
	// and a dimension that is left out keeps the rule's. No candidates are then priced or mixed.
	Capacity   []quantity.Quantity
	Dimensions []string
	// Machines replaces the rule's, for jobs.
	Machines int64
	// Deadline asks, of jobs, for the fewest machines whose makespan is within it.
	Deadline quantity.Quantity
	// MaxItems replaces the rule's, for items.
	MaxItems int64
	// Types keeps only some of the candidates that the rule selects.
	Types Selector
	// IgnoreRules lets any item go anywhere, as without [Rule.Placement].
	IgnoreRules bool
	// TimeLimit replaces the rule's. It is for the whole call, candidates included.
	TimeLimit time.Duration
	// Effort, if it is less than the time limit, allows only the work that a limit of that
	// length would. The clock still cuts the solve at the time limit, so a short solve is
	// repeatable on a busy machine too.
	Effort time.Duration
	// Epsilon replaces the rule's as the gap aimed for. A summary that was made for a larger
	// one may not allow it.
	Epsilon float64
	// Plan and Distribution ask for those fields of the [Estimate].
	Plan         bool
	Distribution bool
	// Seed, if not 0, gives [Stream.Place] another placement with the same estimate: items of
	// the same or nearly the same size change places.
	Seed uint64
	// Warm, if not nil, lets the solve start from the last one that was given it.
	Warm *Warm
}

// Warm carries a solver's patterns from one solve of a stream to the next, which then
// is faster if the stream has changed little. It never affects soundness. The zero
// value is ready; it serves one solve at a time.
type Warm struct {
	main       solve.Warm
	candidates map[string]*solve.Warm
	single     string // the best single type, beside a fleet
	fleets     int    // solved so far
	placed     lastPlacement
}

func (w *Warm) forMain() *solve.Warm {
	if w == nil {
		return nil
	}
	return &w.main
}

func (w *Warm) forCandidate(name string) *solve.Warm {
	if w == nil {
		return nil
	}
	if w.candidates == nil {
		w.candidates = map[string]*solve.Warm{}
	}
	if w.candidates[name] == nil {
		w.candidates[name] = new(solve.Warm)
	}
	return w.candidates[name]
}

// A question is a rule and a query taken together.
type question struct {
	capacity  []quantity.Quantity // in the rule's order
	machines  int64               // 0 for items, and with a deadline
	deadline  quantity.Quantity
	types     []Candidate // of a fleet; nil for any other question
	tooSmall  []string    // the names of the types that the reserve left out of it
	only      Candidate   // the candidate that has the capacity, if one does
	options   solve.Options
	explain   bool // which rules cost most
	start     *lastPlacement
	warm      *Warm         // for the types alone
	timeLimit time.Duration // of the whole call
	effort    time.Duration // likewise
}

// ask applies q to the rule of s. The error is a *SettingError.
func (s *Stream) ask(q Query) (question, error) {
	rule := s.active
	asked := question{
		capacity:  rule.Capacity,
		deadline:  q.Deadline.Truncate(q.Deadline.Unit()),
		options:   solve.Options{Epsilon: cmp.Or(q.Epsilon, rule.Epsilon), Warm: q.Warm.forMain()},
		timeLimit: cmp.Or(q.TimeLimit, rule.TimeLimit),
	}
	asked.options.Seed, asked.warm = q.Seed, q.Warm
	asked.effort = min(cmp.Or(q.Effort, asked.timeLimit), asked.timeLimit)
	asked.options.BoundsOnly = !q.Plan && !rule.Plan
	if err := q.check(s.kind); err != nil {
		return asked, err
	}
	if s.kind == Items {
		var ok bool
		if asked.options.MaxItems, ok = rule.usableItems(cmp.Or(q.MaxItems, rule.MaxItems)); !ok {
			return asked, badSetting("max_items", "the reserve of %d items leaves none", rule.Reserve.Items)
		}
	} else if q.Deadline.IsZero() {
		asked.machines = cmp.Or(q.Machines, rule.Machines)
	}
	if len(q.Capacity) > 0 || len(q.Dimensions) > 0 {
		capacity, err := q.capacityFor(rule)
		if err != nil {
			return asked, &SettingError{"capacity", err}
		}
		asked.capacity = capacity
	} else if rule.Fleet {
		var err error
		asked.types, asked.tooSmall, err = rule.usableTypes(q)
		return asked, err
	}
	if len(q.Types) > 0 && (len(rule.Candidates) == 0 || len(q.Capacity) > 0) {
		return asked, badSetting("types", "it picks among a rule's catalog or candidates, and so needs those and no capacity")
	}
	return asked, nil
}

func (q *Query) check(kind Kind) error {
	switch {
	case q.Machines < 0 || q.Machines > maxMachines:
		return badSetting("machines", "%d is not between 1 and %d", q.Machines, maxMachines)
	case q.MaxItems < 0:
		return badSetting("max_items", "%d is negative", q.MaxItems)
	case q.TimeLimit < 0:
		return badSetting("time_limit", "%v is negative", q.TimeLimit)
	case q.Effort < 0:
		return badSetting("effort", "%v is negative", q.Effort)
	case !(q.Epsilon >= 0 && q.Epsilon < maxEpsilon):
		return badSetting("epsilon", "%v is not between 0 and 1", q.Epsilon)
	case kind == Items && q.Machines != 0:
		return badSetting("machines", "it is for jobs; for items, give a capacity")
	case kind == Items && !q.Deadline.IsZero():
		return badSetting("deadline", "it is for jobs; for items, give a capacity")
	case kind == Jobs && q.MaxItems != 0:
		return badSetting("max_items", "it is for items")
	case q.Deadline.IsZero():
		return nil
	case q.Machines != 0:
		return badSetting("deadline", "it asks for the fewest machines, so give no number of machines")
	case q.Deadline.Cmp(smallestCapacity) < 0 || q.Deadline.Cmp(largestSize) >= 0:
		return badSetting("deadline", "%v is not between 1e-100 and 1e100", q.Deadline)
	}
	return nil
}

// capacityFor returns what is usable of the query's capacity, in the order of a rule.
func (q *Query) capacityFor(rule *Rule) ([]quantity.Quantity, error) {
	if err := checkCapacity(q.Dimensions, q.Capacity); err != nil {
		return nil, err
	}
	if len(q.Dimensions) == 0 {
		capacity, err := arrange(nil, q.Capacity, rule.Dimensions, len(rule.Capacity))
		if err != nil {
			return nil, err
		}
		return rule.usableCapacity(capacity)
	}
	capacity := slices.Clone(rule.Capacity) // the reserve is off these already
	for i, name := range q.Dimensions {
		d, err := rule.dimension(name)
		if err != nil {
			return nil, err
		}
		if capacity[d], err = rule.someUsable(d, q.Capacity[i]); err != nil {
			return nil, err
		}
	}
	return capacity, nil
}

// dimension returns the place of a named dimension in the rule's order.
func (r *Rule) dimension(name string) (int, error) {
	d := slices.Index(r.Dimensions, name)
	if d < 0 {
		return 0, fmt.Errorf("no dimension is named %q: the stream has %s", name, describe(r.Dimensions, len(r.Capacity)))
	}
	return d, nil
}
