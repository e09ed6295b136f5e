package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// An entry is one key of a YAML mapping.
type entry struct {
	name string
	line int
	node *yaml.Node
}

// A structure reads the keys whose values are more than text.
type structure map[string]func(key string, node *yaml.Node)

func (l *loader) readFile(data []byte) {
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	for documents := 0; ; {
		var document yaml.Node
		if err := decoder.Decode(&document); err != nil {
			if !errors.Is(err, io.EOF) {
				l.failSyntax(err)
			}
			return
		}
		root := document.Content[0]
		if isNull(root) {
			continue
		}
		if documents++; documents > 1 {
			l.faults = append(l.faults, fmt.Errorf("%s:%d: a second YAML document; the file must hold one", l.file, root.Line))
			return
		}
		l.origins[""] = fmt.Sprintf("%s:%d", l.file, root.Line)
		l.readSection("", "", root, l.config.settings(), structure{"streams": l.readRules})
		delete(l.origins, "")
	}
}

var syntaxLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func (l *loader) failSyntax(err error) {
	place := l.file
	if parts := syntaxLine.FindStringSubmatch(err.Error()); parts != nil && parts[1] != "" {
		place += ":" + parts[1]
	}
	cause := syntaxLine.ReplaceAllString(err.Error(), "")
	switch {
	case strings.HasPrefix(cause, "unknown anchor"): // it quotes what may be a password
		cause = "unknown anchor; quote a value that starts with *"
	case strings.Contains(cause, "alphabetic or numeric character"):
		cause += "; quote a value that starts with * or &"
	}
	l.faults = append(l.faults, fmt.Errorf("%s: not YAML: %s", place, cause))
}

// readSection reads the mapping that holds the settings whose keys start with
// section. In messages, a key follows base, as in streams[2].window.size.
func (l *loader) readSection(base, section string, node *yaml.Node, settings []setting, nested structure) {
	names := namesIn(section, settings, nested)
	for _, e := range l.entries(join(base, section), node) {
		key := join(section, e.name)
		full := join(base, key)
		i := slices.IndexFunc(settings, func(s setting) bool { return s.key == key })
		switch {
		case strings.Contains(e.name, ":"): // not quoted: {password:x} is one key to YAML
			l.faults = append(l.faults, fmt.Errorf("%s:%d: put a space after the colon that ends a key", l.file, e.line))
		case !slices.Contains(names, e.name):
			l.fail(full, "unknown key; %s", advise(e.name, names, settings))
		case isNull(e.node):
		case nested[key] != nil:
			nested[key](full, e.node)
		case i >= 0:
			l.readValue(full, settings[i].value, e.node)
		default:
			l.readSection(base, key, e.node, settings, nested)
		}
	}
}

func (l *loader) readValue(key string, v value, node *yaml.Node) {
	parts := []*yaml.Node{node}
	if v.list && node.Kind == yaml.SequenceNode {
		parts = node.Content
	}
	texts := make([]string, len(parts))
	for i, part := range parts {
		if part = resolve(part); part.Kind != yaml.ScalarNode {
			l.fail(key, "expected a plain value, found a list or a map")
			return
		}
		texts[i] = part.Value
	}
	l.apply(key, v, strings.Join(texts, ","))
}

// entries returns the keys of a mapping in written order, and notes their lines.
func (l *loader) entries(key string, node *yaml.Node) []entry {
	entries := l.mergedEntries(key, node, map[*yaml.Node]bool{})
	for _, e := range entries {
		l.origins[join(key, e.name)] = fmt.Sprintf("%s:%d", l.file, e.line)
	}
	return entries
}

// mergedEntries follows YAML's merge key: what << brings comes first, and gives way
// to what is written. Each mapping is visited once, so aliases cannot loop or multiply.
func (l *loader) mergedEntries(key string, node *yaml.Node, visited map[*yaml.Node]bool) []entry {
	if node = resolve(node); visited[node] {
		return nil
	}
	visited[node] = true
	if node.Kind != yaml.MappingNode {
		l.fail(key, "expected a map of keys to values")
		return nil
	}
	var entries []entry
	var sources []*yaml.Node
	written := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		e := entry{resolve(pair[0]).Value, pair[0].Line, resolve(pair[1])}
		switch first := written[e.name]; {
		case pair[0].Tag == "!!merge" && e.node.Kind == yaml.SequenceNode:
			sources = append(sources, e.node.Content...)
		case pair[0].Tag == "!!merge":
			sources = append(sources, e.node)
		case first > 0:
			l.origins[join(key, e.name)] = fmt.Sprintf("%s:%d", l.file, e.line)
			l.fail(join(key, e.name), "already given on line %d", first)
		default:
			written[e.name] = e.line
			entries = append(entries, e)
		}
	}
	var merged []entry
	position := map[string]int{}
	put := func(e entry, replace bool) {
		if i, present := position[e.name]; !present {
			position[e.name] = len(merged)
			merged = append(merged, e)
		} else if replace {
			merged[i] = e
		}
	}
	for _, source := range sources {
		for _, e := range l.mergedEntries(key, source, visited) {
			put(e, false)
		}
	}
	for _, e := range entries {
		put(e, true)
	}
	return merged
}

// elements calls read for each element of a list, with a key such as streams[2].
func (l *loader) elements(key string, node *yaml.Node, read func(key string, node *yaml.Node)) {
	if node.Kind != yaml.SequenceNode {
		l.fail(key, "expected a list; start each entry with a hyphen")
		return
	}
	for i, element := range node.Content {
		key := fmt.Sprintf("%s[%d]", key, i)
		l.origins[key] = fmt.Sprintf("%s:%d", l.file, element.Line)
		read(key, resolve(element))
	}
}

// namesIn returns the keys that may stand directly in a section, sorted.
func namesIn(section string, settings []setting, nested structure) []string {
	var names []string
	add := func(key string) {
		if rest, ok := strings.CutPrefix(key, section+"."); ok || section == "" {
			first, _, _ := strings.Cut(rest, ".")
			names = append(names, first)
		}
	}
	for _, s := range settings {
		add(s.key)
	}
	for key := range nested {
		add(key)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// advise guesses whether an unknown key is misspelt or in the wrong section.
func advise(unknown string, names []string, settings []setting) string {
	if meant := nearest(unknown, names, min(2, len(unknown)/2)); meant != "" {
		return fmt.Sprintf("did you mean %s?", meant)
	}
	var elsewhere []string
	for _, s := range settings {
		if strings.HasSuffix("."+s.key, "."+unknown) {
			elsewhere = append(elsewhere, strings.ReplaceAll(s.key, ".", " > "))
		}
	}
	if len(elsewhere) > 0 {
		return "it belongs at " + strings.Join(elsewhere, " or ")
	}
	return "the keys here are " + strings.Join(names, ", ")
}

func join(section, key string) string {
	if section == "" || key == "" {
		return section + key
	}
	return section + "." + key
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
