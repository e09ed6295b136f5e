package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzDecodeAndFindAgreeWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{`{"x": [1, {"a": 2}], "a": {"c": null, "b": "\u00e9\n"}}`, `{"a": {"b": -1.5e3}}`, `{"a": {"b": tru`, `[]`, `{"a":{"b":[]}} x`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		finder := NewFinder(1000, "a.b", "")
		_, _ = finder.Find(text) // which must not panic on anything
		if !utf8.Valid(text) || len(text) > 1000 || len(trimPrefix(text)) != len(text) {
			return
		}
		got, err := Decode(text, 1000)
		_, findErr := finder.FindChecked(text)
		if valid := json.Valid(text); valid != (err == nil) || valid != (findErr == nil) {
			t.Fatalf("valid is %v, but Decode says %v and FindChecked %v", valid, err, findErr)
		} else if !valid {
			return
		}
		var want any
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %#v, want %#v, %v", got, want, err)
		}

		// Written again, no member is there twice.
		text, _ = json.Marshal(want)
		top, _ := want.(map[string]any)
		if _, ambiguous := top["a.b"]; ambiguous {
			return
		}
		inner, _ := top["a"].(map[string]any)
		var field Field
		switch v, present := inner["b"]; v.(type) {
		case string, bool, json.Number:
			field = Field{Scalar, fmt.Append(nil, v)}
		case []any, map[string]any:
			field.Kind = Composite
		default:
			if present {
				field.Kind = Null
			}
		}
		fields, err := finder.Find(text)
		if err != nil || fields[0].Kind != field.Kind || field.Kind == Scalar && !bytes.Equal(fields[0].Text, field.Text) {
			t.Fatalf("%s: found %+v, %v; want %+v", text, fields[0], err, field)
		}
	})
}

// Both remember the last value's members, which must never show in what they make of the next.
func TestWhatCameBeforeAValueChangesNothing(t *testing.T) {
	values := []string{
		`{"a":{"b":1},"c":2}`, `{"a":{"bb":3},"c":4}`, `{"c":5,"a":{"b":6}}`, `{"a.b":7,"b":8}`, `{"a" : {"c":9}, "c" :10}`,
		`{"a":{"b":11`, `{"\u0061":{"b":12},"c":13}`, `{"a":[{"b":1},{"b":2}],"op":"remove"}`, `{"a":{"a":{"b":14}},"c"}`,
		`{"a":[` + strings.Repeat(`{"x":0,"b":1},`, mostMatches) + `{}],"c":15}`,
	}
	options := Options{Dimensions: []string{"cpu", "memory"}, Fields: map[string]string{"cpu": "a.b", "memory": "c"}}
	read := func(p *Parser, f *Finder, value string) string {
		fields, err := f.FindChecked([]byte(value))
		found := outcome(p, value) + fmt.Sprint(err)
		for _, field := range fields {
			if field.Kind == Scalar {
				found += " " + string(field.Text)
			}
		}
		return found
	}
	for _, before := range values {
		for _, value := range values {
			p, f := newParser(t, options), NewFinder(8, "a.b", "c")
			read(p, f, before)
			if got, want := read(p, f, value), read(newParser(t, options), NewFinder(8, "a.b", "c"), value); got != want {
				t.Errorf("%.40s after %.40s gave %s, and alone %s", value, before, got, want)
			}
		}
	}
}
