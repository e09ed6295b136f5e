package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/wire"
)

const (
	// maxYAMLBytes bounds a file, since a document takes some tens of times its size in memory.
	maxYAMLBytes = 64 << 20
	// A file may grow to maxExpansion times its size and a mebibyte as its aliases are written out.
	maxExpansion = 10
	maxYAMLDepth = 200
)

var (
	yamlName = regexp.MustCompile(`(?i)\.ya?ml(\.(gz|zst|bz2))?$`)
	// manifestStart allows what may precede the first key: comments, and marks of documents.
	manifestStart = regexp.MustCompile(`^(\s*(#.*|---.*|%YAML.*)\n)*\s*(apiVersion|kind|metadata|type|object|data):\s`)
	apiVersion    = regexp.MustCompile(`(?m)^ *apiVersion: `)
	// jsonDocument is for a file that is named .yaml but holds JSON.
	jsonDocument = regexp.MustCompile(`^\s*[\[{]\s*["{]`)
)

func isYAML(name string, start []byte, _ *files.Options) bool {
	return yamlName.MatchString(name) && !jsonDocument.Match(start) || manifestStart.Match(start) && apiVersion.Match(start)
}

// convertYAML gives a JSON value for each document, or for each item of a Kubernetes list.
func convertYAML(c *files.Conversion) error {
	text, err := io.ReadAll(io.LimitReader(c.Text, maxYAMLBytes+1))
	if err != nil {
		return err
	} else if len(text) > maxYAMLBytes {
		return fmt.Errorf("the YAML is longer than %d MiB, which is the limit; give JSON, as kubectl does with -o json", maxYAMLBytes>>20)
	}
	w := &jsonWriter{line: 1, left: maxExpansion*len(text) + 1<<20}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; c.Pass() {
		var document yaml.Node
		if err := decoder.Decode(&document); err != nil {
			return err
		}
		values := document.Content
		if len(values) == 0 || values[0].ShortTag() == "!!null" {
			continue
		}
		if items := memberOf(values[0], "items"); items != nil && memberOf(values[0], "apiVersion") != nil && c.JQ == "" {
			if token := memberOf(memberOf(values[0], "metadata"), "continue"); token != nil && token.Value != "" {
				c.Report(caveat.OnePage.At(c.Name, 0, `"continue"`))
			}
			values = items.Content
		}
		for _, value := range values {
			w.reach(value)
			if err := w.write(value, 0); err != nil {
				return err
			}
			c.Out = append(append(c.Out, w.out...), '\n')
			w.out, w.line, w.left = w.out[:0], w.line+1, w.left-len(w.out)
		}
	}
}

type jsonWriter struct {
	out  []byte // of one value
	line int    // of the text so far, which keeps level with the file's
	left int    // bytes that may yet be written
}

func memberOf(mapping *yaml.Node, name string) *yaml.Node {
	for i := 0; mapping != nil && mapping.Kind == yaml.MappingNode && i+1 < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == name {
			return mapping.Content[i+1]
		}
	}
	return nil
}

// reach moves on to the line of a node.
func (w *jsonWriter) reach(node *yaml.Node) {
	for ; w.line < node.Line; w.line++ {
		w.out = append(w.out, '\n')
	}
}

func (w *jsonWriter) write(node *yaml.Node, depth int) error {
	if err := w.charge(node, depth); err != nil {
		return err
	}
	switch node.Kind {
	case yaml.AliasNode:
		return w.write(node.Alias, depth+1)
	case yaml.MappingNode:
		w.out = append(w.out, '{')
		err := w.writeMembers(node, map[string]bool{}, depth)
		w.out = append(w.out, '}')
		return err
	case yaml.SequenceNode:
		w.out = append(w.out, '[')
		for _, element := range node.Content {
			w.out = wire.AppendComma(w.out)
			if err := w.write(element, depth+1); err != nil {
				return err
			}
		}
		w.out = append(w.out, ']')
	default:
		w.out = appendScalar(w.out, node)
	}
	return nil
}

func (w *jsonWriter) charge(node *yaml.Node, depth int) error {
	if w.left--; len(w.out) > w.left {
		return fmt.Errorf("line %d: aliases expand the YAML to more than %d times its size, which is the limit", node.Line, maxExpansion)
	}
	if depth > maxYAMLDepth {
		return fmt.Errorf("line %d: the YAML is nested more than %d deep, which is the limit", node.Line, maxYAMLDepth)
	}
	return nil
}

// writeMembers writes a mapping's own members, and then those that its << merges in and it lacks.
func (w *jsonWriter) writeMembers(node *yaml.Node, written map[string]bool, depth int) error {
	if err := w.charge(node, depth); err != nil {
		return err
	}
	var merged []*yaml.Node
	switch node.Kind {
	case yaml.AliasNode:
		merged = []*yaml.Node{node.Alias}
	case yaml.SequenceNode:
		merged = node.Content
	case yaml.MappingNode:
		isOwn := len(written) == 0
		for i := 0; i+1 < len(node.Content); i += 2 {
			w.left--
			switch key, value := node.Content[i], node.Content[i+1]; {
			case key.ShortTag() == "!!merge":
				merged = append(merged, value)
			case key.Kind != yaml.ScalarNode:
				return fmt.Errorf("line %d: a key is not plain text; if this is a chart's template, give what helm template prints", key.Line)
			case written[key.Value] && isOwn:
				return fmt.Errorf("line %d: the key %q is given twice; put --- between documents", key.Line, key.Value)
			case !written[key.Value]:
				written[key.Value] = true
				w.out = wire.AppendComma(w.out)
				if depth == 0 {
					w.reach(key)
				}
				w.out = append(wire.AppendText(w.out, key.Value), ':')
				if err := w.write(value, depth+1); err != nil {
					return err
				}
			}
		}
	default:
		return errors.New("<< merges something that is no mapping")
	}
	for _, other := range merged {
		if err := w.writeMembers(other, written, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// appendScalar keeps a number's digits. One that JSON cannot write, such as .5, goes as text, which a size may be.
func appendScalar(b []byte, node *yaml.Node) []byte {
	switch tag := node.ShortTag(); {
	case tag == "!!null":
		return append(b, "null"...)
	case tag == "!!bool":
		value, _ := strconv.ParseBool(node.Value) // YAML's spellings are among Go's
		return strconv.AppendBool(b, value)
	case (tag == "!!int" || tag == "!!float") && wire.IsValid([]byte(node.Value)):
		return append(b, node.Value...)
	}
	return wire.AppendText(b, node.Value)
}
