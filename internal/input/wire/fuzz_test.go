package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"stowage/internal/input/size"
	"stowage/quantity"
	"stowage/stream"
)

// FuzzParse holds the scanner against encoding/json: both must agree on what is JSON,
// and on what an ordinary record says.
func FuzzParse(f *testing.F) {
	for _, c := range cases {
		f.Add([]byte(c.value))
	}
	parsers := []*Parser{newParser(f, cpuMemory), newParser(f, unnamed), newParser(f, podFields)}
	f.Fuzz(func(t *testing.T, value []byte) {
		text := trimPrefix(value)
		valid := json.Valid(text)
		for _, p := range parsers {
			err := p.Parse(value, new(stream.Record))
			switch reason := stream.ReasonOf(err); {
			case err != nil && reason == "":
				t.Fatalf("no reason for %v", err)
			case !valid && reason != stream.ReasonMalformed && reason != stream.ReasonLimit:
				t.Fatalf("invalid JSON gave %v", err)
			case valid && err != nil && strings.HasPrefix(err.Error(), "not JSON"):
				t.Fatalf("valid JSON gave %v", err)
			}
		}
		if !valid {
			return
		}
		err := parsers[0].Parse(value, new(stream.Record))
		if err != nil && (strings.Contains(err.Error(), "twice") || stream.ReasonOf(err) == stream.ReasonLimit) {
			return // encoding/json keeps the last of two members, and has no such limits
		}
		want, compared := reference(text)
		if got := outcome(parsers[0], string(value)); compared && (err == nil && got != want || err != nil && want != "") {
			t.Fatalf("got %s (%v), want %q", got, err, want)
		}
	})
}

// reference reads a record of the dimensions cpu and memory through encoding/json. It
// returns what outcome would, or "" for a rejection.
func reference(text []byte) (want string, compared bool) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var value any
	_ = decoder.Decode(&value) // the text is valid
	record, isObject := value.(map[string]any)
	if !isObject {
		record = map[string]any{"size": value}
	}
	if record["size_names"] != nil || bytes.Contains(text, []byte("null")) && hasDuplicates(text) {
		return "", false
	}
	count, ok := quantity.New(1, 0), true
	if record["count"] != nil {
		count, ok = referenceAmount(record["count"])
	}
	if !ok || count.IsZero() || !count.Rat().IsInt() {
		return "", true
	}
	sizes, _ := record["sizes"].([]any)
	op, _ := record["op"].(string)
	switch single, batch := record["size"] != nil, record["sizes"] != nil; {
	case op == "reset" && !single && !batch:
		return "reset", true
	case record["op"] != nil && op != "add" && op != "remove", single == batch, batch && len(sizes) == 0:
		return "", true
	case single:
		sizes = []any{record["size"]}
	}
	if op == "" {
		op = "add"
	}
	want = fmt.Sprintf("%s %sx", op, count)
	for _, size := range sizes {
		item := referenceItem(size)
		if len(item) == 0 || len(item) != len(referenceItem(sizes[0])) {
			return "", true
		}
		want += fmt.Sprint(item)
	}
	return want, true
}

// hasDuplicates reports whether a name occurs twice anywhere. The parser passes over a
// null that follows a value of the same name, where encoding/json takes the null.
func hasDuplicates(text []byte) bool {
	var seen []string
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if name, ok := token.(string); ok {
			if slices.Contains(seen, name) {
				return true
			}
			seen = append(seen, name)
		}
	}
	return false
}

func referenceItem(written any) (item []quantity.Quantity) {
	values := []any{written}
	switch written := written.(type) {
	case []any:
		values = written
	case map[string]any:
		values = []any{"0", "0"}
		for name, value := range written {
			d := slices.Index(cpuMemory.Dimensions, name)
			if d < 0 {
				return nil
			}
			if value != nil {
				values[d] = value
			}
		}
	}
	for _, value := range values {
		q, ok := referenceAmount(value)
		if !ok {
			return nil
		}
		item = append(item, q)
	}
	return item
}

func referenceAmount(value any) (quantity.Quantity, bool) {
	switch value.(type) {
	case json.Number, string:
		q, err := size.ParseStrict(fmt.Append(nil, value))
		return q, err == nil
	}
	return quantity.Quantity{}, false
}

// FuzzOutline holds the functions that readers of files use to encoding/json.
func FuzzOutline(f *testing.F) {
	for _, text := range []string{`{"a\u00e9": [1, {"b": "]\""}], "c": null}`, ` [1, "a", [2]] `, `{"a": [1,`, `{"a"`, `[1 2]`, `"a\n"`, `[`, ``} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		members, elements := Members(text), Elements(text, len(text))
		if IsValid(text) != json.Valid(text) || slices.ContainsFunc(members, func(m Member) bool { return len(m.Value) == 0 }) {
			t.Fatalf("IsValid is %v, and the members are %q", IsValid(text), members)
		}
		if !json.Valid(text) || !utf8.Valid(text) {
			return
		}
		var (
			object, got = map[string]json.RawMessage{}, map[string]json.RawMessage{}
			array       []json.RawMessage
			word        string
			extent      Extent
		)
		for _, m := range members {
			got[m.Name] = m.Value
		}
		same := func(a json.RawMessage, b []byte) bool { return bytes.Equal(a, b) }
		_, _ = json.Unmarshal(text, &object), json.Unmarshal(text, &array)
		text = bytes.TrimSpace(text)
		if extent.Advance(text); extent.Length != len(text) || extent.IsOpen() || !slices.EqualFunc(array, elements, same) ||
			!maps.EqualFunc(object, got, func(a, b json.RawMessage) bool { return same(a, b) }) ||
			text[0] == '"' && (json.Unmarshal(text, &word) != nil || word != string(Unquote(text))) {
			t.Fatalf("got %q, %q and %+v", members, elements, extent)
		}
	})
}
