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

// readCatalog adds the types of a file to a rule, in the dimensions that the rule names. A
// capacity with no names has the catalogue's first ones, and a rule with neither has them all.
// The vectors are the rule's own sizes, whose units say what the items are in.
func (p parser) readCatalog(key string, node *yaml.Node, r *Rule, vectors ...size.Vector) {
	var path string
	p.ReadValue(key, setting.Name("catalog", &path), node)
	if path == "" {
		return
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.File()), path)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	c, err := bintypes.Read(path, bytes.NewReader(text))
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	settled := r.WithDefaults()
	dimensions, offered := settled.Dimensions, c.Dimensions()
	if len(dimensions) == 0 {
		dimensions = offered[:min(len(offered), cmp.Or(len(settled.Capacity), len(offered)))]
	}
	measures := make([]size.Measure, len(dimensions))
	for d, name := range dimensions {
		for _, v := range vectors {
			measures[d] = cmp.Or(measures[d], v.MeasureOf(d, name))
		}
		column, _ := c.Column(name) // a fault shows below
		if u, _ := size.UnitIn(column); u.Measure == size.Bytes && u.Scales() && measures[d] == "" && name != column && !c.IsInBytes(column) {
			p.Warn(key, "takes the records' %s to be in %s, as the catalogue's is; if it is in bytes, write %q in dimensions", name, u.Name, name+" in bytes")
		}
	}
	t, err := c.Types(dimensions, measures)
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
