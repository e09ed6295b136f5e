// Package itemrules summarizes items that have rules of placement, in bounded memory, and states
// the problem that they pose. docs/internals/storage.md says why a coarse summary is still sound.
package itemrules

import (
	"errors"
	"fmt"
	"slices"

	"stowage/internal/codec"
)

// Rules are those of one item. The fields are as in stream.ItemRules, which converts to it.
type Rules struct {
	Requires  map[string][]string
	Tolerates []string
	Group     string
	PerBin    int64
	Avoids    []string
	Spread    string
}

// The limits on rules.
const (
	// MaxNameBytes is the longest name of a group, a label, a value or a taint. Kubernetes' longest label has 317.
	MaxNameBytes = 512
	// MaxBytes bounds all the names of one item's rules, with a byte more for each.
	MaxBytes = 4096
	// MaxDemands is the most different demands that a table takes. They cannot be merged, as groups and sizes can.
	MaxDemands = 8192
)

// ErrLimit is the cause of an error for rules that make sense, but pass a limit.
var ErrLimit = errors.New("placement is over a limit")

// Check returns the first fault in r, whose limits it tests before it does any other work.
func (r *Rules) Check() error {
	bytes, longest := 0, 0
	measure := func(names ...string) {
		for _, name := range names[:min(len(names), MaxBytes+1)] {
			bytes, longest = bytes+len(name)+1, max(longest, len(name))
		}
	}
	measure(r.Group, r.Spread)
	measure(r.Tolerates...)
	measure(r.Avoids...)
	valueless, unmet := "", false
	for label, values := range r.Requires {
		measure(label)
		measure(values...)
		if len(values) == 0 && (!unmet || label < valueless) {
			valueless, unmet = label, true
		}
	}
	switch {
	case longest > MaxNameBytes:
		return fmt.Errorf("%w: a name has %d bytes, and %d is the most", ErrLimit, longest, MaxNameBytes)
	case bytes > MaxBytes:
		return fmt.Errorf("%w: its names have over %d bytes together", ErrLimit, MaxBytes)
	case unmet:
		return fmt.Errorf("placement.requires gives no value for %q, so no type could meet it", valueless)
	case r.PerBin < 0:
		return fmt.Errorf("placement.per_bin must be at least 1, not %d", r.PerBin)
	case r.PerBin > 0 && r.Group == "":
		return errors.New("placement.per_bin counts the items of a group; give placement.group too")
	case r.Spread != "" && r.Group == "":
		return errors.New("placement.spread divides the items of a group; give placement.group too")
	}
	return nil
}

// A Signature is rules as bytes, which are the same for any order of their lists. It can be set again
// and again, and then allocates nothing.
type Signature struct {
	demand []byte // what is asked of types, and per_bin
	groups []byte // the item's own, and then those that it avoids

	labels, names []string // scratch
}

// Set makes s the signature of checked rules. To avoid one's own group is to have per_bin 1.
func (s *Signature) Set(r *Rules) {
	s.labels = s.labels[:0]
	for label := range r.Requires {
		s.labels = append(s.labels, label)
	}
	slices.Sort(s.labels)
	b := codec.AppendLen(s.demand[:0], len(s.labels))
	for _, label := range s.labels {
		b = appendNames(codec.AppendString(b, label), s.distinct(r.Requires[label]))
	}
	b = appendNames(b, s.distinct(r.Tolerates, ""))
	perBin := r.PerBin
	if r.Group != "" && slices.Contains(r.Avoids, r.Group) {
		perBin = 1
	}
	s.demand = codec.AppendCount(codec.AppendString(b, r.Spread), perBin)
	s.groups = appendNames(codec.AppendString(s.groups[:0], r.Group), s.distinct(r.Avoids, "", r.Group))
}

// distinct returns some names in order, each once, without those to omit. The result is valid until the next call.
func (s *Signature) distinct(names []string, omit ...string) []string {
	s.names = append(s.names[:0], names...)
	s.names = slices.DeleteFunc(s.names, func(name string) bool { return slices.Contains(omit, name) })
	slices.Sort(s.names)
	return slices.Compact(s.names)
}

// IsZero reports whether the rules that s was set to say nothing.
func (s *Signature) IsZero() bool {
	return string(s.demand) == "\x00\x00\x00\x00" && string(s.groups) == "\x00\x00"
}

// Append appends s for [Read].
func (s *Signature) Append(b []byte) []byte { return append(append(b, s.demand...), s.groups...) }

// Read reads the rules of a signature. They have yet to be checked.
func Read(r *codec.Reader) *Rules {
	rules := readDemand(r)
	rules.Group, rules.Avoids = r.Text(), readNames(r)
	return &rules
}

func readDemand(r *codec.Reader) (rules Rules) {
	if labels := r.Len(2); labels > 0 {
		rules.Requires = map[string][]string{}
		for range labels {
			label := r.Text()
			rules.Requires[label] = readNames(r)
		}
	}
	rules.Tolerates, rules.Spread, rules.PerBin = readNames(r), r.Text(), r.Count()
	return rules
}

func appendNames(b []byte, names []string) []byte {
	b = codec.AppendLen(b, len(names))
	for _, name := range names {
		b = codec.AppendString(b, name)
	}
	return b
}

func readNames(r *codec.Reader) (names []string) {
	for range r.Len(1) {
		names = append(names, r.Text())
	}
	return names
}
