package stream

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"stowage/internal/base/decimal"
	"stowage/internal/base/labels"
	"stowage/quantity"
)

// A Selector picks candidates by their labels, of which "name" is one. For each of its keys, the
// label must match one of the patterns, where * is any text and ? is one character. So
// {"arch": {"arm64"}, "family": {"m*", "c*"}} picks two families on one architecture.
type Selector map[string][]string

// ParseSelector reads the form "arch=arm64,family=m*,family=c*".
func ParseSelector(text string) (Selector, error) {
	selector := Selector{}
	for term := range strings.SplitSeq(text, ",") {
		label, pattern, ok := strings.Cut(term, "=")
		label = strings.TrimSpace(label)
		if !ok || label == "" {
			return nil, fmt.Errorf("%q is not LABEL=PATTERN, such as family=m*", term)
		}
		selector[label] = append(selector[label], strings.TrimSpace(pattern))
	}
	return selector, nil
}

func (c *Candidate) label(name string) (value string, ok bool) {
	if name == "name" {
		return c.Name, true
	}
	value, ok = c.Labels[name]
	return value, ok
}

// pick returns the candidates that s selects. It is an error if that leaves none.
func (s Selector) pick(candidates []Candidate) ([]Candidate, error) {
	for _, label := range slices.Sorted(maps.Keys(s)) {
		known := false
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(c Candidate) bool {
			value, ok := c.label(label)
			known = known || ok
			return !labels.Requirement{Key: label, Operator: labels.Like, Values: s[label]}.Admits(value, ok)
		})
		switch {
		case !known:
			return nil, badSetting("types", "no type has the label %q", label)
		case len(candidates) == 0:
			return nil, badSetting("types", "no type is left once %s must match %q", label, s[label])
		}
	}
	return candidates, nil
}

// settle puts a checked rule as streams use it: the reserve is in the rule's order, and the
// capacity is what that and the headroom leave.
func (r *Rule) settle(kind Kind) (err error) {
	if kind == Jobs {
		r.forgetBins()
	}
	if r.Reserve, err = r.Reserve.arranged(r); err != nil {
		return &SettingError{"reserve", err}
	}
	if r.Capacity, err = r.usableCapacity(r.Capacity); err != nil {
		return &SettingError{"reserve", err}
	}
	if _, ok := r.usableItems(r.MaxItems); !ok {
		return badSetting("reserve", "%d items leave nothing of max_items, %d", r.Reserve.Items, r.MaxItems)
	}
	_, _, err = r.usableTypes(Query{})
	return err
}

// afterReserve ends the message that an item does not fit, if it may have fitted a whole bin.
func (r *Rule) afterReserve() string {
	switch {
	case r.Headroom > 0:
		return ", once the headroom is taken off every dimension"
	case r.Reserve.Size != nil:
		return ", once the reserve is taken off"
	}
	return ""
}

// forgetBins drops the settings that are in terms of the capacity's dimensions.
func (r *Rule) forgetBins() {
	r.Candidates, r.Fleet, r.Types, r.Reserve, r.Headroom = nil, false, nil, Reserve{}, 0
}

func (r Reserve) arranged(rule *Rule) (Reserve, error) {
	switch {
	case len(r.Size) == 0 && len(r.Dimensions) == 0:
		return Reserve{Items: r.Items}, nil
	case len(r.Dimensions) == 0:
		_, err := arrange(nil, r.Size, rule.Dimensions, len(rule.Capacity))
		return r, err
	case len(r.Dimensions) != len(r.Size):
		return r, fmt.Errorf("%d values for %s", len(r.Size), describe(r.Dimensions, 0))
	}
	size := make([]quantity.Quantity, len(rule.Capacity))
	for i, name := range r.Dimensions {
		d, err := rule.dimension(name)
		if err != nil {
			return r, err
		}
		size[d] = size[d].Add(r.Size[i])
	}
	return Reserve{Size: size, Items: r.Items}, nil
}

// usable returns what the rule's headroom and reserve leave of a value in dimension d, to 15
// digits. It reports false if they take more than there is.
func (r *Rule) usable(d int, value quantity.Quantity) (_ quantity.Quantity, ok bool) {
	value = value.Truncate(value.Unit())
	if r.Headroom == 0 && r.Reserve.Size == nil {
		return value, true
	}
	left := new(big.Rat).Sub(big.NewRat(1, 1), decimal.Rat(r.Headroom))
	left.Mul(left, value.Rat())
	if r.Reserve.Size != nil {
		left.Sub(left, r.Reserve.Size[d].Rat())
	}
	if left.Sign() <= 0 {
		return quantity.Quantity{}, left.Sign() == 0
	}
	grid := decimal.GridFor(left, decimal.Digits)
	return quantity.New(decimal.Whole(grid.Scale(left), decimal.Down).Uint64(), grid.Exponent), true
}

// someUsable is usable where some room must be left.
func (r *Rule) someUsable(d int, value quantity.Quantity) (quantity.Quantity, error) {
	left, _ := r.usable(d, value)
	if left.Cmp(smallestCapacity) < 0 {
		return left, fmt.Errorf("the reserve and the headroom leave nothing of %s", labelled(r.Dimensions, len(r.Capacity), d, value))
	}
	return left, nil
}

func (r *Rule) usableCapacity(capacity []quantity.Quantity) (left []quantity.Quantity, err error) {
	left = slices.Clone(capacity)
	for d, value := range capacity {
		if left[d], err = r.someUsable(d, value); err != nil {
			return nil, err
		}
	}
	return left, nil
}

// usableItems returns what the reserve leaves of a limit on items, where 0 is none.
func (r *Rule) usableItems(maxItems int64) (_ int64, ok bool) {
	if maxItems == 0 {
		return 0, true
	}
	return maxItems - r.Reserve.Items, maxItems > r.Reserve.Items
}

// limit returns the most bins of a type, where 0 is no limit unless it is unusable.
func (c *Candidate) limit() int64 {
	if c.Limit == nil {
		return 0
	}
	return *c.Limit
}

func (c *Candidate) unusable() bool { return c.Limit != nil && *c.Limit == 0 }

// usableTypes returns the candidates that the rule and q select, as they are solved: with what the
// reserve and the headroom leave, in the rule's order, and with a Limit of 0 if those take more than
// a whole bin. A fleet leaves out the unusable ones, of which tooSmall names those that can be had.
// The rule is settled.
func (r *Rule) usableTypes(q Query) (types []Candidate, tooSmall []string, err error) {
	candidates, err := r.Types.pick(r.Candidates)
	if err == nil {
		candidates, err = q.Types.pick(candidates)
	}
	if err != nil {
		return nil, nil, err
	}
	types = make([]Candidate, 0, len(candidates))
	for _, c := range candidates {
		capacity, err := arrange(c.Dimensions, c.Capacity, r.Dimensions, len(r.Capacity))
		if err != nil {
			return nil, nil, fmt.Errorf("candidate %s: %w", c.Name, err)
		}
		maxItems := cmp.Or(q.MaxItems, c.MaxItems, r.MaxItems)
		if r.Fleet && r.MaxItems > 0 && q.MaxItems == 0 {
			maxItems = min(maxItems, r.MaxItems)
		}
		t := c
		var roomy bool
		t.Dimensions, t.Capacity = nil, make([]quantity.Quantity, len(capacity))
		t.MaxItems, roomy = r.usableItems(maxItems)
		for d, value := range capacity {
			left, ok := r.usable(d, value)
			t.Capacity[d], roomy = left, roomy && ok
		}
		if !roomy {
			t.Limit = new(int64)
		}
		if !r.Fleet || !t.unusable() {
			types = append(types, t)
		} else if !c.unusable() {
			tooSmall = append(tooSmall, c.Name)
		}
	}
	if r.Fleet && len(types) == 0 {
		return nil, nil, badSetting("fleet", "no type is left: each has a limit of 0, or less room than the reserve and the headroom take")
	}
	return types, tooSmall, nil
}

// A frontier is the capacities of a fleet, in the summary's order, less most of those that another
// holds. A size fits some type if it fits one of those.
type frontier [][]float64

// mostCompared keeps the work linear where few types hold each other. Real catalogues have shorter frontiers.
const mostCompared = 128

func newFrontier(o order, types []Candidate) (f frontier) {
	for _, t := range types {
		capacity := floats(toStored(o, t.Capacity))
		if first := max(0, len(f)-mostCompared); !f[first:].holds(capacity) {
			kept := slices.DeleteFunc(f[first:], func(other []float64) bool { return within(other, capacity) })
			f = append(f[:first+len(kept)], capacity)
		}
	}
	return f
}

func (f frontier) holds(size []float64) bool {
	return slices.ContainsFunc(f, func(capacity []float64) bool { return within(size, capacity) })
}

func (f frontier) largest(place int) (largest float64) {
	for _, capacity := range f {
		largest = max(largest, capacity[place])
	}
	return largest
}

func within(size, capacity []float64) bool {
	for d, value := range size {
		if value > capacity[d] {
			return false
		}
	}
	return true
}

// finestUnit returns the 15th digit of the least positive capacity in a dimension. Sizes are
// read to that: the digits that a huge type can ignore decide what fits a small one.
func finestUnit(types []Candidate, d int) int {
	unit := largestSize.Unit()
	for _, t := range types {
		if t.Capacity[d].Cmp(smallestCapacity) >= 0 {
			unit = min(unit, t.Capacity[d].Unit())
		}
	}
	return unit
}

// typical returns the median of the types' positive capacities, in each dimension. A fleet's
// summary is tuned for that: pieces that are combined for the largest type would fit no other.
func typical(types []Candidate, fallback []quantity.Quantity) []quantity.Quantity {
	capacity := slices.Clone(fallback)
	for d := range capacity {
		var values []quantity.Quantity
		for _, t := range types {
			if t.Capacity[d].Cmp(smallestCapacity) >= 0 {
				values = append(values, t.Capacity[d])
			}
		}
		if len(values) > 0 {
			slices.SortFunc(values, quantity.Quantity.Cmp)
			capacity[d] = values[(len(values)-1)/2]
		}
	}
	return capacity
}
