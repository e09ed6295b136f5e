package config

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/loader"
	"stowage/config/internal/setting"
	"stowage/internal/input/bintypes"
	"stowage/internal/input/size"
	"stowage/stream"
)

// readList takes a list of names, or one text with commas between them.
func (p parser) readList(key string, node *yaml.Node) (names []string) {
	p.ReadValue(key, setting.Setting{List: true, Set: func(text string) error {
		for name := range strings.SplitSeq(text, ",") {
			names = append(names, strings.TrimSpace(name))
		}
		return nil
	}}, node)
	return names
}

// readTypes takes the command line's arch=arm64,family=m*, or a map of labels to their patterns.
func (p parser) readTypes(key string, node *yaml.Node) (types stream.Selector) {
	if node.Kind != yaml.MappingNode {
		p.ReadValue(key, setting.Parsed(key, &types, stream.ParseSelector, nil).AsList(), node)
		return types
	}
	types = stream.Selector{}
	for _, e := range p.Entries(key, node) {
		types[e.Name] = p.readList(loader.Join(key, e.Name), e.Node)
	}
	return types
}

// readCatalog returns nil after a fault.
func (p parser) readCatalog(key string, node *yaml.Node) *bintypes.Catalog {
	var path string
	p.ReadValue(key, setting.Name("catalog", &path), node)
	if path == "" {
		return nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.File()), path)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		p.Fail(key, "%v", err)
		return nil
	}
	c, err := bintypes.Read(path, bytes.NewReader(text))
	if err != nil {
		p.Fail(key, "%v", err)
		return nil
	}
	return c
}

// addTypes adds the types of a catalogue to a rule, in the dimensions that the rule names. A
// capacity with no names has the catalogue's first ones, and a rule with neither has them all.
// The stated measures are those that `dimensions` gives the records.
func (p parser) addTypes(key string, c *bintypes.Catalog, r *Rule, stated []size.Measure, capacity, reserve size.Vector) {
	settled := r.WithDefaults()
	dimensions, offered := settled.Dimensions, c.Dimensions()
	if len(dimensions) == 0 {
		dimensions = offered[:min(len(offered), cmp.Or(len(settled.Capacity), len(offered)))]
	}
	units := make([]size.Unit, len(dimensions))
	for d, name := range dimensions {
		if d < len(stated) && stated[d] != "" {
			units[d] = stated[d].Base()
		} else {
			units[d] = p.unitOfRecords(key, c, d, name, capacity, reserve)
		}
	}
	t, err := c.Types(dimensions, units)
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	for _, finding := range slices.Concat(c.Findings, t.Findings) {
		p.Warn(key, "%s", finding.Caveat().Detail)
	}
	if len(t.Unused) > 0 && p.Origin(strings.TrimSuffix(key, "catalog")+"dimensions") == "" {
		p.Warn(key, "has %s too, which the rule lacks and so takes for 0", strings.Join(t.Unused, ", "))
	}
	r.Dimensions, r.Candidates = slices.Clone(dimensions), append(r.Candidates, t.Candidates...)
}

// unitOfRecords decides whether a column with a unit in its header is converted, where the rule does not
// say. Records are in the header's unit, unless the reserve makes no sense in that. What is assumed is told.
func (p parser) unitOfRecords(key string, c *bintypes.Catalog, d int, name string, capacity, reserve size.Vector) size.Unit {
	column, _ := c.Column(name) // a fault shows when the types are taken
	most, unit := c.Largest(column)
	named := size.UnitOf(name)
	if named.Differs(unit) && named.Differs(size.UnitOf(column)) { // the column is converted to the name's unit
		most, _ = unit.To(named, most)
		unit = named
	}
	if !unit.Scales() {
		return size.Unit{}
	}
	reserved, measure, reserveHasUnit := reserve.At(d, name)
	_, _, capacityHasUnit := capacity.At(d, name)
	overrules := measure == unit.Measure && (measure == size.Seconds || reserved.Cmp(most) > 0)
	switch {
	case overrules && named.Scales():
		p.Fail(strings.TrimSuffix(key, "catalog")+"reserve", "is in %s, but the dimension %q is in %s; write it as a plain number of %[3]s", measure, name, unit.Name)
	case overrules:
		p.Warn(key, "takes the records' %s to be in %s, as the reserve's is; to say so, write %q in dimensions, and if it is in %s, write the reserve as a plain number",
			name, measure, name+" in "+string(measure), unit.Name)
		return measure.Base()
	case reserveHasUnit || capacityHasUnit:
		p.Warn(key, "takes the records' %s to be in %s, as the catalogue's is, and does not convert the capacity or reserve to that; write those as plain numbers, or write the unit in the catalogue's cells",
			name, unit.Name)
	case named.Measure == "":
		p.Warn(key, "takes the records' %s to be in %s, as the catalogue's is; if it is in %s, write %q in dimensions", name, unit.Name, unit.Measure, name+" in "+string(unit.Measure))
	}
	return size.Unit{}
}
