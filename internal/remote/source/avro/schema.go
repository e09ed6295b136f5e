// Package avro turns Avro's binary encoding into JSON, in one pass and without allocating.
// Schemas are parsed by github.com/twmb/avro.
//
// A union is its value, with no wrapper. An enum is its symbol, a decimal an exact number, a
// uuid its usual text, and other bytes are base64. Dates and times stay the numbers they are.
package avro

import (
	"fmt"
	"strings"

	"github.com/twmb/avro"

	"stowage/internal/input/wire"
	"stowage/internal/remote/source/registry"
)

type kind uint8

const (
	kindNull kind = iota
	kindBoolean
	kindLong
	kindFloat
	kindDouble
	kindString
	kindBytes
	kindDecimal
	kindScaledDecimal // Debezium's record of a scale and the digits
	kindUUID
	kindEnum
	kindUnion
	kindArray
	kindMap
	kindRecord
)

var primitives = map[string]kind{
	"null": kindNull, "boolean": kindBoolean, "int": kindLong, "long": kindLong,
	"float": kindFloat, "double": kindDouble, "string": kindString, "bytes": kindBytes,
}

// A node is one type of a schema. A recursive type leads back to its own node.
type node struct {
	kind     kind
	fixed    bool // bytes, a decimal or a uuid that has size bytes and no length before them
	size     int
	scale    int
	symbols  []string // as JSON
	children []*node  // a union's branches, or the one element of an array or map
	fields   []field
	partial  bool // some of fields are left out
}

type field struct {
	names []string // its name, and then its aliases
	label string   // "name": as JSON, or empty if the field is left out
	node  *node
	again bool // the next field is the same bytes under another name
}

func label(name string) string { return string(wire.AppendText(nil, name)) + ":" }

// A Decoder reads the values of one schema. It is safe for concurrent use.
type Decoder struct{ root *node }

// Compile returns a decoder that writes whole values.
func Compile(schema registry.Schema) (*Decoder, error) {
	var (
		cache avro.SchemaCache
		root  *node
	)
	named := compiler{}
	for _, part := range append(schema.References, registry.Reference{Text: schema.Text}) {
		// Names are not judged: the registry took them, and only the layout matters here.
		parsed, err := cache.Parse(part.Text, avro.WithLaxNames(func(string) error { return nil }))
		if err != nil {
			return nil, err
		}
		if root, err = named.compile(parsed.Root(), ""); err != nil {
			return nil, err
		}
	}
	return &Decoder{root}, nil
}

// A compiler holds the named types so far, by full name.
type compiler map[string]*node

func (c compiler) compile(s *avro.SchemaNode, namespace string) (*node, error) {
	n := new(node)
	name := s.Name
	if s.Type == "record" || s.Type == "error" || s.Type == "enum" || s.Type == "fixed" {
		if !strings.Contains(name, ".") && s.Namespace != "" {
			name = s.Namespace + "." + name
		}
		c[name], namespace = n, name[:max(strings.LastIndexByte(name, '.'), 0)]
	}
	var children []avro.SchemaNode
	switch primitive, isPrimitive := primitives[s.Type]; {
	case isPrimitive:
		n.kind = primitive
	case s.Type == "fixed":
		n.kind, n.fixed, n.size = kindBytes, true, s.Size
	case s.Type == "enum":
		n.kind = kindEnum
		for _, symbol := range s.Symbols {
			n.symbols = append(n.symbols, string(wire.AppendText(nil, symbol)))
		}
	case s.Type == "union" && s.Branches != nil:
		n.kind, children = kindUnion, s.Branches
	case s.Type == "array" && s.Items != nil:
		n.kind, children = kindArray, []avro.SchemaNode{*s.Items}
	case s.Type == "map" && s.Values != nil:
		n.kind, children = kindMap, []avro.SchemaNode{*s.Values}
	case s.Type == "record" || s.Type == "error":
		return n, c.compileRecord(n, s, name, namespace)
	case c[namespace+"."+s.Type] != nil && !strings.Contains(s.Type, "."):
		return c[namespace+"."+s.Type], nil
	case c[s.Type] != nil:
		return c[s.Type], nil
	default:
		return nil, fmt.Errorf("unknown type %q", s.Type)
	}
	switch {
	case n.kind == kindBytes && s.LogicalType == "decimal" && s.OkLogicalType():
		n.kind, n.scale = kindDecimal, s.Scale
	case n.fixed && s.LogicalType == "uuid" && s.OkLogicalType():
		n.kind = kindUUID
	}
	for i := range children {
		child, err := c.compile(&children[i], namespace)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (c compiler) compileRecord(n *node, s *avro.SchemaNode, name, namespace string) error {
	n.kind = kindRecord
	for _, f := range s.Fields {
		child, err := c.compile(&f.Type, namespace)
		if err != nil {
			return err
		}
		n.fields = append(n.fields, field{names: append([]string{f.Name}, f.Aliases...), label: label(f.Name), node: child})
	}
	if f := n.fields; name == "io.debezium.data.VariableScaleDecimal" && len(f) == 2 &&
		f[0].node.kind == kindLong && f[1].node.kind == kindBytes && !f[1].node.fixed {
		n.kind = kindScaledDecimal
	}
	return nil
}
