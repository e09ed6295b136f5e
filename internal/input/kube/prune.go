package kube

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"stowage/quantity"
)

// Prune cuts an object down to its apiVersion and the members that [Parse] reads. Objects that agree
// in those give the same bytes, whatever their order and spacing. Amounts are kept as they are
// written, so one that Parse refuses is still refused afterwards.
//
// The object must have its kind, and not be wrapped in a watch's event.
func Prune(object []byte) ([]byte, error) {
	return PruneFrom(func(into any) error { return json.Unmarshal(object, into) })
}

// PruneFrom prunes the object that decode reads, as [json.Decoder.Decode] does. That spares a reader of a stream two passes over the text.
func PruneFrom(decode func(into any) error) ([]byte, error) {
	kept := reflect.New(prunedType)
	if err := decode(kept.Interface()); err != nil {
		return nil, err
	}
	if kept.Elem().FieldByName("Kind").IsZero() {
		return nil, errors.New("it has no kind, so it is not a Kubernetes object")
	}
	conditions := kept.Elem().FieldByName("Status").FieldByName("Conditions")
	read := reflect.Zero(conditions.Type())
	for _, c := range conditions.Seq2() {
		if slices.Contains(readConditions, c.FieldByName("Type").String()) {
			read = reflect.Append(read, c)
		}
	}
	conditions.Set(read)
	return json.Marshal(kept.Interface())
}

// readConditions are the types of condition that bear on a size. The others change with every probe.
var readConditions = []string{"PodResizePending", "Complete", "Failed"}

// prunedType is made from the parser's own type, so a member that is added there is kept too.
var prunedType = writable(reflect.TypeFor[struct {
	APIVersion string `json:"apiVersion"`
	Object
}]())

// writable returns a type that reads the same JSON as t, and writes it back under Kubernetes's own
// names, without the members that are absent or zero. An empty list or map stays, as it can mean something else.
func writable(t reflect.Type) reflect.Type {
	if t == reflect.TypeFor[quantity.Quantity]() {
		return reflect.TypeFor[json.RawMessage]()
	}
	switch t.Kind() {
	case reflect.Pointer:
		return reflect.PointerTo(writable(t.Elem()))
	case reflect.Slice:
		return reflect.SliceOf(writable(t.Elem()))
	case reflect.Map:
		return reflect.MapOf(t.Key(), writable(t.Elem()))
	case reflect.Struct:
		var fields []reflect.StructField
		for _, f := range reflect.VisibleFields(t) {
			if name := memberName(f); f.IsExported() && !f.Anonymous && name != "-" {
				fields = append(fields, reflect.StructField{Name: f.Name, Type: writable(f.Type), Tag: reflect.StructTag(`json:"` + name + `,omitzero"`)})
			}
		}
		return reflect.StructOf(fields)
	}
	return t
}

// memberName returns the name in a field's tag, or else its own with the leading capitals lowered: uid, hostIP.
func memberName(f reflect.StructField) string {
	if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
		return name
	}
	rest := strings.TrimLeftFunc(f.Name, unicode.IsUpper)
	return strings.ToLower(strings.TrimSuffix(f.Name, rest)) + rest
}
