package config

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"stowage/internal/wire"
	"stowage/quantity"
)

// readCapacity takes a number, a list or a map, which keeps its written order. Helm
// sorts a map's keys, so there are two more forms whose names keep their order: a
// list of maps, and the command line's cpu=40,memory=128.
func (l *loader) readCapacity(key string, node *yaml.Node) (names []string, capacity []quantity.Quantity) {
	size := value{set: func(text string) error {
		q, err := quantity.Parse(strings.ReplaceAll(strings.TrimSpace(text), "_", ""))
		if capacity = append(capacity, q); err != nil {
			return fmt.Errorf("%q: %w", text, err)
		}
		return nil
	}}
	readElement := func(key string, node *yaml.Node) {
		if node.Kind != yaml.MappingNode {
			l.readValue(key, size, node)
			return
		}
		for _, e := range l.entries(key, node) {
			names = append(names, e.name)
			l.readValue(join(key, e.name), size, e.node)
		}
	}
	faults := len(l.faults)
	switch {
	case node.Kind == yaml.SequenceNode:
		l.elements(key, node, readElement)
	case node.Kind == yaml.ScalarNode && strings.Contains(node.Value, "="):
		for part := range strings.SplitSeq(node.Value, ",") {
			if name, text, named := strings.Cut(part, "="); named {
				names, part = append(names, strings.TrimSpace(name)), text
			}
			l.apply(key, size, part)
		}
	default:
		readElement(key, node)
	}
	switch {
	case len(l.faults) > faults:
	case len(capacity) == 0:
		l.fail(key, "is empty; give a number, a list or a map")
	case len(names) > 0 && len(names) != len(capacity):
		l.fail(key, "name every dimension or none")
	}
	return names, capacity
}

// scalarName is the dimension of a rule whose `fields` is a single path.
const scalarName = "size"

// readFields takes a map of dimensions to paths, or one path for a scalar. Where
// nothing else names the dimensions, the map does, in its written order.
func (l *loader) readFields(key string, node *yaml.Node, r *Rule) {
	r.Dimensions = r.WithDefaults().Dimensions
	entries := []entry{{name: scalarName, node: node}}
	switch {
	case node.Kind != yaml.ScalarNode:
		entries = l.entries(key, node)
	case len(r.Dimensions) == 1:
		entries[0].name = r.Dimensions[0]
	case len(r.Dimensions) > 1:
		l.fail(key, "give a path for each of %s", strings.Join(r.Dimensions, ", "))
		return
	}
	if len(entries) == 0 {
		return
	}
	if len(r.Dimensions) == 0 {
		for _, e := range entries {
			r.Dimensions = append(r.Dimensions, e.name)
		}
		if len(r.Capacity) > 0 && len(r.Capacity) != len(entries) {
			l.fail(key, "has %d paths for a capacity of %d dimensions", len(entries), len(r.Capacity))
		}
	}
	r.Fields = map[string]string{}
	faults := len(l.faults)
	for _, e := range entries {
		var path string
		l.readValue(join(key, e.name), name(&path), e.node)
		r.Fields[e.name] = path
		if !slices.Contains(r.Dimensions, e.name) {
			l.fail(join(key, e.name), "not a dimension of the capacity, which has %s", strings.Join(r.Dimensions, ", "))
		}
	}
	if _, err := wire.NewParser(wire.Options{Dimensions: r.Dimensions, Fields: r.Fields}); err != nil && len(l.faults) == faults {
		l.fail(key, "%v", err)
	}
	for _, dimension := range r.Dimensions {
		if _, picked := r.Fields[dimension]; !picked {
			l.warn(key, "has no path for %s, which is 0 in every event", dimension)
		}
	}
}
