package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/loader"
	"stowage/config/internal/setting"
	"stowage/internal/input/size"
	"stowage/internal/input/wire"
)

// readCapacity takes a number, a list or a map, which keeps its written order. Helm
// sorts a map's keys, so there are two more forms whose names keep their order: a
// list of maps, and the command line's cpu=40,memory=128.
func (p parser) readCapacity(key string, node *yaml.Node) (v size.Vector) {
	value := setting.Setting{Set: v.Append}
	readElement := func(key string, node *yaml.Node) {
		if node.Kind != yaml.MappingNode {
			p.ReadValue(key, value, node)
			return
		}
		for _, e := range p.Entries(key, node) {
			v.Names = append(v.Names, e.Name)
			p.ReadValue(loader.Join(key, e.Name), value, e.Node)
		}
	}
	faults := p.Faults()
	switch {
	case node.Kind == yaml.SequenceNode:
		p.Elements(key, node, readElement)
	case node.Kind == yaml.ScalarNode && strings.Contains(node.Value, "="):
		p.ReadValue(key, setting.Parsed(key, &v, size.ParseRoom, nil), node)
	default:
		readElement(key, node)
	}
	switch {
	case p.Faults() > faults:
	case len(v.Values) == 0:
		p.Fail(key, "is empty; give a number, a list or a map")
	case len(v.Names) > 0 && len(v.Names) != len(v.Values):
		p.Fail(key, "name every dimension or none")
	}
	return v
}

// scalarName is the dimension of a rule whose `fields` is a single path.
const scalarName = "size"

// readFields takes a map of dimensions to paths, or one path for a scalar. Where
// nothing else names the dimensions, the map does, in its written order.
func (p parser) readFields(key string, node *yaml.Node, r *Rule) {
	r.Dimensions = r.WithDefaults().Dimensions
	entries := []loader.Entry{{Name: scalarName, Node: node}}
	switch {
	case node.Kind != yaml.ScalarNode:
		entries = p.Entries(key, node)
	case len(r.Dimensions) == 1:
		entries[0].Name = r.Dimensions[0]
	case len(r.Dimensions) > 1:
		p.Fail(key, "give a path for each of %s", strings.Join(r.Dimensions, ", "))
		return
	}
	r.Fields = map[string]string{}
	entries = slices.DeleteFunc(entries, func(e loader.Entry) bool {
		mapped := r.Placement && wire.MapsPlacement(e.Name) && !slices.Contains(r.Dimensions, e.Name)
		if mapped {
			p.readPlacementPaths(loader.Join(key, e.Name), e, r)
		}
		return mapped
	})
	if len(entries) == 0 {
		if len(r.Fields) == 0 {
			r.Fields = nil
		}
		return
	}
	if len(r.Dimensions) == 0 {
		for _, e := range entries {
			r.Dimensions = append(r.Dimensions, e.Name)
		}
		if len(r.Capacity) > 0 && len(r.Capacity) != len(entries) {
			p.Fail(key, "has %d paths for a capacity of %d dimensions", len(entries), len(r.Capacity))
		}
	}
	for _, e := range entries {
		if wire.MapsPlacement(e.Name) && !slices.Contains(r.Dimensions, e.Name) {
			p.Fail(loader.Join(key, e.Name), "needs placement: true in the rule")
			continue
		}
		var path string
		p.ReadValue(loader.Join(key, e.Name), setting.Name(e.Name, &path), e.Node)
		r.Fields[e.Name] = path
		if strings.Contains(path, "containers.resources.") {
			p.Warn(loader.Join(key, e.Name), "adds up containers, but the scheduler also counts init containers and overhead; use pod_size in a source's jq")
		}
		if !slices.Contains(r.Dimensions, e.Name) {
			p.Fail(loader.Join(key, e.Name), "not a dimension of the capacity, which has %s", strings.Join(r.Dimensions, ", "))
		}
	}
	for _, dimension := range r.Dimensions {
		if _, picked := r.Fields[dimension]; !picked {
			p.Warn(key, "has no path for %s, which is 0 in every event", dimension)
		}
	}
}

// readPlacementPaths takes the path to `placement` or to a part of it, or a map of its parts.
func (p parser) readPlacementPaths(key string, e loader.Entry, r *Rule) {
	if e.Node.Kind == yaml.MappingNode {
		for _, part := range p.Entries(key, e.Node) {
			p.readPlacementPaths(loader.Join(key, part.Name), loader.Entry{Name: e.Name + "." + part.Name, Node: part.Node}, r)
		}
		return
	}
	var path string
	p.ReadValue(key, setting.Name(e.Name, &path), e.Node)
	r.Fields[e.Name] = path
}
