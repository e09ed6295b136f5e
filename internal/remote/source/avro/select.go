package avro

import (
	"slices"
	"strings"
)

// Select returns a decoder that leaves out the fields that no path reaches, which is several
// times faster on a wide record. A path that ends in a dot asks for a record without its fields.
// A path may name a field by an alias, so it outlasts a renaming.
//
// A value that lost fields at its top gets the member "":0, to show that it had others.
func (d *Decoder) Select(paths []string) *Decoder {
	return &Decoder{selector{}.narrow(d.root, paths)}
}

// A selector remembers what it has narrowed, since many fields may share a type.
type selector map[selection]*node

type selection struct {
	node  *node
	paths string
}

// narrow ends on a recursive type too: a cycle passes through a record, and each record uses
// up a part of the paths.
func (s selector) narrow(n *node, paths []string) *node {
	key := selection{n, strings.Join(paths, "\x00")}
	if s[key] != nil {
		return s[key]
	}
	if n.kind != kindRecord && n.kind != kindUnion && n.kind != kindArray {
		return n
	}
	narrowed := &node{kind: n.kind}
	s[key] = narrowed
	for _, child := range n.children {
		narrowed.children = append(narrowed.children, s.narrow(child, paths))
	}
	for _, f := range n.fields {
		wanted := s.narrowField(n, f, paths)
		if len(wanted) == 0 {
			wanted, narrowed.partial = []field{{node: f.node}}, true
		}
		for i := range wanted[1:] {
			wanted[i].again = true
		}
		narrowed.fields = append(narrowed.fields, wanted...)
	}
	return narrowed
}

// narrowField returns the field once for each of its names that a path uses.
func (s selector) narrowField(record *node, f field, paths []string) (wanted []field) {
	for i, name := range f.names {
		if i > 0 && slices.ContainsFunc(record.fields, func(other field) bool { return other.names[0] == name }) {
			continue // the old name belongs to another field
		}
		if slices.Contains(paths, name) {
			wanted = append(wanted, field{label: label(name), node: f.node})
			continue
		}
		var below []string
		for _, path := range paths {
			if rest, ok := strings.CutPrefix(path, name+"."); ok {
				below = append(below, rest)
			}
		}
		if below != nil {
			wanted = append(wanted, field{label: label(name), node: s.narrow(f.node, below)})
		}
	}
	return wanted
}
