package itemrules

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"unicode"

	"stowage/internal/base/labels"
	"stowage/internal/placement"
)

// A Type is a type of bin, with what rules can tell it by. The one type of plain packing has no name.
type Type struct {
	placement.Type
	Name   string
	Labels map[string]string

	room   []float64
	taints []string
}

// TaintsLabel lists a type's taints, with commas, semicolons or spaces between them.
const TaintsLabel = "taints"

// NewType returns a type whose capacity has at most 15 digits.
func NewType(name string, labels map[string]string, bin placement.Type) Type {
	t := Type{Type: bin, Name: name, Labels: labels}
	t.taints = strings.FieldsFunc(labels[TaintsLabel], func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) })
	for _, capacity := range bin.Capacity {
		t.room = append(t.room, capacity.Float64())
	}
	return t
}

func (t *Type) label(key string) (value string, present bool) {
	if key == "name" {
		return t.Name, t.Name != ""
	}
	value, present = t.Labels[key]
	return value, present
}

// domain returns the type's value of a label that is spread over. An empty cell of a catalogue is none.
func (t *Type) domain(key string) string {
	value, _ := t.label(key)
	return value
}

func (t *Type) holds(size []float64) bool {
	for d, value := range size {
		if value > t.room[d] {
			return false
		}
	}
	return true
}

func requirement(r *Rules, key string) labels.Requirement {
	return labels.Requirement{Key: key, Operator: labels.In, Values: r.Requires[key]}
}

// admits reports whether an item of any size may use the type.
func (t *Type) admits(r *Rules) bool {
	for _, taint := range t.taints {
		if !slices.Contains(r.Tolerates, taint) {
			return false
		}
	}
	for key := range r.Requires {
		if !requirement(r, key).Admits(t.label(key)) {
			return false
		}
	}
	return r.Spread == "" || t.domain(r.Spread) != ""
}

// objections words each reason for which the type does not take an item.
func (t *Type) objections(r *Rules, size []float64) (all []string) {
	for _, key := range slices.Sorted(maps.Keys(r.Requires)) {
		switch value, present := t.label(key); {
		case requirement(r, key).Admits(value, present):
		case value == "":
			all = append(all, fmt.Sprintf("has no label %.64q where the item requires %.200q", key, requirement(r, key)))
		default:
			all = append(all, fmt.Sprintf("has %.200q where the item requires %.200q", key+"="+value, requirement(r, key)))
		}
	}
	for _, taint := range t.taints {
		if !slices.Contains(r.Tolerates, taint) {
			all = append(all, fmt.Sprintf("has the taint %.64q, which is not in the item's tolerates", taint))
		}
	}
	if r.Spread != "" && t.domain(r.Spread) == "" {
		all = append(all, fmt.Sprintf("has no label %.64q for the item's spread", r.Spread))
	}
	if !t.holds(size) {
		all = append(all, "is too small")
	}
	return all
}

// faults counts the objections, and does not word them.
func (t *Type) faults(r *Rules, size []float64) (n int) {
	count := func(failed bool) {
		if failed {
			n++
		}
	}
	for key := range r.Requires {
		count(!requirement(r, key).Admits(t.label(key)))
	}
	for _, taint := range t.taints {
		count(!slices.Contains(r.Tolerates, taint))
	}
	count(r.Spread != "" && t.domain(r.Spread) == "")
	count(!t.holds(size))
	return n
}

// An UnplaceableError says that no type both admits an item and holds it.
type UnplaceableError struct {
	Size  []float64
	Group string
	// Why names the nearest type, and the rules that it fails.
	Why string
}

func (e *UnplaceableError) Error() string { return e.Why }

func unplaceable(types []Type, r *Rules, size []float64) error {
	var nearest *Type
	var fewest int
	for i := range types {
		t := &types[i]
		n := 2 * t.faults(r, size)
		if !t.holds(size) {
			n++ // a type that is large enough shows which rule is in the way
		}
		if nearest == nil || cmp.Or(cmp.Compare(n, fewest), t.Price.Cmp(nearest.Price)) < 0 {
			nearest, fewest = t, n
		}
	}
	why := fmt.Sprintf("the nearest type, %q, %s", nearest.Name, strings.Join(nearest.objections(r, size), ", and "))
	switch {
	case nearest.Name == "" && nearest.admits(r):
		why = "it exceeds the capacity"
	case nearest.Name == "":
		why = "its requires or spread needs bins with labels, as the types of a fleet are, and these bins have none"
	case nearest.admits(r) && slices.ContainsFunc(types, func(t Type) bool { return t.holds(size) }):
		why += ", and larger ones fail " + demandName(r, types)
	}
	return &UnplaceableError{slices.Clone(size), r.Group, why}
}

// demandName words the rules that keep an item from some of the types.
func demandName(r *Rules, types []Type) string {
	var parts, taints []string
	for _, key := range slices.Sorted(maps.Keys(r.Requires)) {
		parts = append(parts, fmt.Sprintf("requires %.200q", requirement(r, key)))
	}
	unlabelled := false
	for i := range types {
		unlabelled = unlabelled || r.Spread != "" && types[i].domain(r.Spread) == ""
		for _, taint := range types[i].taints {
			if len(taints) <= mostNamed && !slices.Contains(r.Tolerates, taint) && !slices.Contains(taints, taint) {
				taints = append(taints, taint)
			}
		}
	}
	if taints != nil {
		parts = append(parts, "not tolerating "+list(taints))
	}
	if unlabelled {
		parts = append(parts, fmt.Sprintf("spread over %.64q", r.Spread))
	}
	return strings.Join(parts, " and ")
}

// mostNamed is the most taints or groups that the name of a rule lists.
const mostNamed = 3

func list(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), mostNamed)] {
		quoted = append(quoted, fmt.Sprintf("%.100q", name))
	}
	if len(names) > mostNamed {
		quoted = append(quoted, "others")
	}
	return strings.Join(quoted, ", ")
}

// A Finder tells whether an item has a type. It remembers the last that took a like demand, so
// it seldom tries more than one. The zero value is ready.
type Finder struct{ last []uint16 }

// Find returns an [*UnplaceableError] unless one of the types, which are always the same, takes an item.
func (f *Finder) Find(types []Type, r *Rules, s *Signature, size []float64) error {
	if f.last == nil {
		f.last = make([]uint16, min(8*len(types), 2048))
	}
	last := &f.last[crc32.ChecksumIEEE(s.demand)%uint32(len(f.last))]
	for n := range types {
		i := (int(*last) + n) % len(types)
		if types[i].holds(size) && types[i].admits(r) {
			*last = uint16(i)
			return nil
		}
	}
	return unplaceable(types, r, size)
}
