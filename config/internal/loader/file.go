package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"stowage/config/internal/setting"
	"stowage/internal/base/spelling"
)

// An Entry is one key of a YAML mapping.
type Entry struct {
	Name string
	line int
	Node *yaml.Node
}

// Nested reads the keys whose values are more than text.
type Nested map[string]func(key string, node *yaml.Node)

// ReadFile reads the one YAML document of a file.
func (l *Loader) ReadFile(data []byte, settings []setting.Setting, nested Nested) {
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
		documents++
		if documents > 1 {
			l.faults = append(l.faults, fmt.Errorf("%s:%d: a second YAML document; the file must hold one", l.file, root.Line))
			return
		}
		l.origins[""] = fmt.Sprintf("%s:%d", l.file, root.Line)
		l.ReadSection("", "", root, settings, nested)
		delete(l.origins, "")
	}
}

var syntaxLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func (l *Loader) failSyntax(err error) {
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

// ReadSection reads the mapping that holds the settings whose keys start with
// section. In messages, a key follows base, as in streams[2].window.size.
func (l *Loader) ReadSection(base, section string, node *yaml.Node, settings []setting.Setting, nested Nested) {
	names := namesIn(section, settings, nested)
	for _, e := range l.Entries(Join(base, section), node) {
		key := Join(section, e.Name)
		full := Join(base, key)
		i := slices.IndexFunc(settings, func(s setting.Setting) bool { return s.Key == key })
		switch {
		case strings.Contains(e.Name, ":"): // not quoted: {password:x} is one key to YAML
			l.faults = append(l.faults, fmt.Errorf("%s:%d: put a space after the colon that ends a key", l.file, e.line))
		case !slices.Contains(names, e.Name):
			l.Fail(full, "unknown key; %s", advise(e.Name, names, settings))
		case isNull(e.Node):
		case nested[key] != nil:
			nested[key](full, e.Node)
		case i >= 0:
			l.ReadValue(full, settings[i], e.Node)
		default:
			l.ReadSection(base, key, e.Node, settings, nested)
		}
	}
}

// ReadValue gives s the text of a node. Faults are reported under key.
func (l *Loader) ReadValue(key string, s setting.Setting, node *yaml.Node) {
	parts := []*yaml.Node{node}
	if s.List && node.Kind == yaml.SequenceNode {
		parts = node.Content
	}
	texts := make([]string, len(parts))
	for i, part := range parts {
		part = resolve(part)
		if part.Kind != yaml.ScalarNode {
			l.Fail(key, "expected a plain value, found a list or a map")
			return
		}
		texts[i] = part.Value
	}
	l.Apply(key, s, strings.Join(texts, ","))
}

// Entries returns the keys of a mapping in written order, and notes their lines.
func (l *Loader) Entries(key string, node *yaml.Node) []Entry {
	entries := l.mergedEntries(key, node, map[*yaml.Node]bool{})
	for _, e := range entries {
		l.origins[Join(key, e.Name)] = fmt.Sprintf("%s:%d", l.file, e.line)
	}
	return entries
}

// mergedEntries follows YAML's merge key: what << brings comes first, and gives way
// to what is written. Each mapping is visited once, so aliases cannot loop or multiply.
func (l *Loader) mergedEntries(key string, node *yaml.Node, visited map[*yaml.Node]bool) []Entry {
	node = resolve(node)
	if visited[node] {
		return nil
	}
	visited[node] = true
	if node.Kind != yaml.MappingNode {
		l.Fail(key, "expected a map of keys to values")
		return nil
	}
	var entries []Entry
	var sources []*yaml.Node
	written := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		e := Entry{resolve(pair[0]).Value, pair[0].Line, resolve(pair[1])}
		switch first := written[e.Name]; {
		case pair[0].Tag == "!!merge" && e.Node.Kind == yaml.SequenceNode:
			sources = append(sources, e.Node.Content...)
		case pair[0].Tag == "!!merge":
			sources = append(sources, e.Node)
		case first > 0:
			l.origins[Join(key, e.Name)] = fmt.Sprintf("%s:%d", l.file, e.line)
			l.Fail(Join(key, e.Name), "already given on line %d", first)
		default:
			written[e.Name] = e.line
			entries = append(entries, e)
		}
	}
	var merged []Entry
	position := map[string]int{}
	put := func(e Entry, replace bool) {
		if i, present := position[e.Name]; !present {
			position[e.Name] = len(merged)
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

// Elements calls read for each element of a list, with a key such as streams[2].
func (l *Loader) Elements(key string, node *yaml.Node, read func(key string, node *yaml.Node)) {
	if node.Kind != yaml.SequenceNode {
		l.Fail(key, "expected a list; start each entry with a hyphen")
		return
	}
	for i, element := range node.Content {
		key := fmt.Sprintf("%s[%d]", key, i)
		l.origins[key] = fmt.Sprintf("%s:%d", l.file, element.Line)
		read(key, resolve(element))
	}
}

// namesIn returns the keys that may stand directly in a section, sorted.
func namesIn(section string, settings []setting.Setting, nested Nested) []string {
	var names []string
	add := func(key string) {
		if rest, ok := strings.CutPrefix(key, section+"."); ok || section == "" {
			first, _, _ := strings.Cut(rest, ".")
			names = append(names, first)
		}
	}
	for _, s := range settings {
		add(s.Key)
	}
	for key := range nested {
		add(key)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// advise guesses whether an unknown key is misspelt or in the wrong section.
func advise(unknown string, names []string, settings []setting.Setting) string {
	if meant := spelling.Nearest(unknown, names, min(maxTypos, len(unknown)/2)); meant != "" {
		return fmt.Sprintf("did you mean %s?", meant)
	}
	var elsewhere []string
	for _, s := range settings {
		if strings.HasSuffix("."+s.Key, "."+unknown) {
			elsewhere = append(elsewhere, strings.ReplaceAll(s.Key, ".", " > "))
		}
	}
	if len(elsewhere) > 0 {
		return "it belongs at " + strings.Join(elsewhere, " or ")
	}
	return "the keys here are " + strings.Join(names, ", ")
}

// Join puts a dot between a section and a key, either of which may be empty.
func Join(section, key string) string {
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
