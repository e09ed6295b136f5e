package config

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"stowage/catalog"
	"stowage/config/internal/loader"
	"stowage/config/internal/setting"
	"stowage/internal/input/wire"
	"stowage/stream"
)

func share(key string, field *float64) setting.Setting {
	return setting.Setting{
		Key: key,
		Set: func(text string) (err error) {
			*field, err = wire.ParseShare(text)
			return err
		},
		Get: func() string { return strconv.FormatFloat(*field, 'f', -1, 64) },
	}
}

// limit is a whole number where 0 differs from none.
func limit(key string, field **int64) setting.Setting {
	var n int64
	s := setting.Integer(key, &n, 0, 1e15)
	parse := s.Set
	s.Set = func(text string) error {
		*field = &n
		return parse(text)
	}
	return s
}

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
		p.ReadValue(key, setting.Setting{List: true, Set: func(text string) (err error) {
			types, err = stream.ParseSelector(text)
			return err
		}}, node)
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
func (p parser) readCatalog(key string, node *yaml.Node, r *Rule) {
	var path string
	p.ReadValue(key, setting.Name("catalog", &path), node)
	if path == "" {
		return
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.File()), path)
	}
	file, err := os.Open(path)
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	defer file.Close()
	c, err := catalog.Read(path, file)
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	settled := r.WithDefaults()
	dimensions, offered := settled.Dimensions, c.Dimensions()
	if len(dimensions) == 0 {
		dimensions = offered[:min(len(offered), len(settled.Capacity))]
	}
	types, unused, err := c.Candidates(dimensions...)
	if err != nil {
		p.Fail(key, "%v", err)
		return
	}
	for _, note := range c.Notes() {
		p.Warn(key, "%s", note)
	}
	if len(unused) > 0 && p.Origin(strings.TrimSuffix(key, "catalog")+"dimensions") == "" {
		p.Warn(key, "has %s too, which the rule lacks and so takes for 0", strings.Join(unused, ", "))
	}
	r.Dimensions, r.Candidates = slices.Clone(types[0].Dimensions), append(r.Candidates, types...)
}
