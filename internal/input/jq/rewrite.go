package jq

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/itchyny/gojq"
)

// impure names what a program may not use, and what each would reach.
var impure = map[string]string{
	"now": "the clock", "localtime": "the local time zone", "strflocaltime": "the local time zone",
	"env": "the environment", "$ENV": "the environment", "modulemeta": "modules",
	"input": "other records", "inputs": "other records", "input_filename": "files", "input_line_number": "files",
	"debug": "the log", "stderr": "the log", "halt": "the process", "halt_error": "the process",
}

func checkPure(query *gojq.Query) (err error) {
	if len(query.Imports) > 0 {
		return errors.New("a program cannot import or include modules; define the functions in it")
	}
	visit(reflect.ValueOf(query), func(call *gojq.Func) {
		if reached := impure[call.Name]; reached != "" && err == nil {
			err = fmt.Errorf("%s is not allowed: a program must give the same result on every replay, so it cannot reach %s", call.Name, reached)
		}
	})
	return err
}

// prelude stands before every program. gojq has no bound on memory, and most of its steps
// allocate little. The operations that can multiply a value's size in one step are defined
// again here, so that they charge the meter. A definition sees only those before it.
const prelude = `
def _sum(a; b): a + b | _charge;
def _product(a; b): b as $b | a as $a | _charge_product($a; $b) | $a * $b;
def _target(p): path(p) as $p | _charge_path($p) as $_ | getpath($p);
def _add_to(p; $x): _target(p) |= _sum(.; $x);
def _multiply_by(p; $x): _target(p) |= _product(.; $x);
def _setpath($p; $x): setpath($p; $x); def setpath($p; $x): _charge_path($p) | _setpath($p; $x);
def _add_all: add;           def add: _charge_elements("") | _add_all;
def add(f): [f] | add;
def _join($s): join($s);     def join($s): _charge_elements($s) | _join($s);
def _flatten: flatten;       def flatten: _charge_deep | _flatten;
def _tojson: tojson;         def tojson: _charge_deep | _tojson;
def _tostring: tostring;     def tostring: _charge_deep | _tostring;
def fromdateiso8601: _fromdate;
def fromdate: _fromdate;
.`

var meteredOperators = map[gojq.Operator]string{
	gojq.OpAdd: "_sum", gojq.OpMul: "_product", gojq.OpUpdateAdd: "_add_to", gojq.OpUpdateMul: "_multiply_by",
}

// instrument rewrites a program to use the prelude's operations.
func instrument(query *gojq.Query) *gojq.Query {
	visit(reflect.ValueOf(query), func(q *gojq.Query) {
		switch name := meteredOperators[q.Op]; {
		case name != "":
			*q = gojq.Query{FuncDefs: q.FuncDefs, Term: call(name, q.Left, q.Right).Term}
		case q.Op == gojq.OpAssign || q.Op == gojq.OpModify || q.Op == gojq.OpUpdateAlt:
			q.Left = call("_target", q.Left)
		}
	})
	visit(reflect.ValueOf(query), func(s *gojq.String) {
		for _, part := range s.Queries {
			if part.Term != nil && part.Term.Query != nil { // \(...), and not the text around it
				part.Term.Query = &gojq.Query{Left: group(part.Term.Query), Op: gojq.OpPipe, Right: call("_charge_deep")}
			}
		}
	})
	whole, err := gojq.Parse(prelude)
	if err != nil {
		panic(err) // a constant, which every test parses
	}
	if query.Term == nil && query.Left == nil { // only definitions, which jq reads as `.`
		query.Term = whole.Term
	}
	whole.Term = group(query).Term
	return whole
}

func call(name string, arguments ...*gojq.Query) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeFunc, Func: &gojq.Func{Name: name, Args: arguments}}}
}

func group(q *gojq.Query) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeQuery, Query: q}}
}

// visit calls f for each node of one type in a syntax tree, children first.
func visit[Node any](v reflect.Value, f func(*Node)) {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return
		}
		visit(v.Elem(), f)
		if node, ok := reflect.TypeAssert[*Node](v); ok {
			f(node)
		}
	case reflect.Slice:
		for i := range v.Len() {
			visit(v.Index(i), f)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			visit(v.Field(i), f)
		}
	}
}
