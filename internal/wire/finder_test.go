package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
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
