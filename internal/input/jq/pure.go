package jq

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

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

// computesKeys reports whether a program makes an object with a key that is not in its text.
func computesKeys(query *gojq.Query) (found bool) {
	visit(reflect.ValueOf(query), func(member *gojq.ObjectKeyVal) {
		found = found || member.KeyQuery != nil || strings.HasPrefix(member.Key, "$") || member.KeyString != nil && member.KeyString.Queries != nil
	})
	return found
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
