package files

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/table"
)

var (
	// jsonStart tells JSON from a title in brackets.
	jsonStart = regexp.MustCompile(`^\s*(\{\s*["'}]|\[\s*([\[\]{"]|-?\d[\d.eE+-]*\s*[,\]]|null|NaN))`)
	// laterRecord finds JSON Lines whose first records are bare sizes.
	laterRecord = regexp.MustCompile(`^\s*((-?[\d.eE+-]+|"[^"\n]*")\s*\n\s*)+\{\s*"`)
	// secondRecord finds JSON Lines whose first record is broken.
	secondRecord = regexp.MustCompile(`^(\{.*\S\s*\n\{|\[.*[^\s,]\s*\n\[)`)
)

func isJSON(name string, head []byte) bool {
	for _, compressed := range []string{".gz", ".zst", ".bz2"} {
		name = strings.TrimSuffix(strings.ToLower(name), compressed)
	}
	return slices.Contains([]string{".json", ".jsonl", ".ndjson"}, filepath.Ext(name)) ||
		jsonStart.Match(head) || bytes.IndexByte(head, '{') >= 0 && laterRecord.Match(head)
}

// newWalker works out from the start of a JSON file where its rows are.
func newWalker(b *table.Buffer, o *Options) (*walker, error) {
	w := &walker{Buffer: b}
	first, err := w.peek()
	if err != nil {
		return nil, b.Fatalf(b.Line, "there is no JSON value")
	}
	var scan extent
	ended := scan.advance(b.Unread)
	text := b.Unread[:scan.length]
	followed := ended && len(table.Trim(b.Unread[scan.length:])) > 0
	oneLine := !bytes.ContainsAny(text, "\r\n")
	if !oneLine {
		w.nesting = eachValue
	}
	switch {
	case first == '/' || first == '#' || first == '`':
		return nil, b.Fatalf(b.Line, "not JSON: remove the line that starts with %s", table.Show(text))
	case first != '[' && first != '{', !oneLine && (!ended || !json.Valid(text)) && secondRecord.Match(text):
		w.nesting = eachLine
	case first == '[':
		if inside := bytes.TrimSpace(text[1:]); len(inside) > 0 && strings.IndexByte("[]{", inside[0]) >= 0 || !followed && o.Dims <= 1 {
			w.nesting = eachElement
		}
	default:
		err = w.settleObject(outline(text), followed, o)
	}
	return w, err
}

// A member is one member of a JSON object, of which the value may be cut short.
type member struct {
	name  string
	value []byte
}

// outline returns the members of the object with which text starts, as far as text goes.
func outline(text []byte) (members []member) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if token, err := decoder.Token(); err != nil || token != json.Delim('{') {
		return nil
	}
	for {
		token, _ := decoder.Token()
		name, isName := token.(string)
		if !isName {
			return members
		}
		var value json.RawMessage
		rest := bytes.TrimLeft(text[decoder.InputOffset():], " \t\r\n:")
		if decoder.Decode(&value) != nil {
			if len(rest) > 0 {
				members = append(members, member{name, rest})
			}
			return members
		}
		members = append(members, member{name, value})
	}
}

func memberNamed(members []member, name string) []byte {
	for _, m := range members {
		if m.name == name {
			return m.value
		}
	}
	return nil
}

func (m member) isArray() bool { return m.value[0] == '[' }

func (m member) holdsObjects() bool {
	return m.isArray() && bytes.HasPrefix(bytes.TrimSpace(m.value[1:]), []byte("{"))
}

// leadsTo reports whether a path starts at this member.
func (m member) leadsTo(path string) bool {
	return table.Fold(path) == table.Fold(m.name) || strings.HasPrefix(path, m.name+".")
}

// settleObject decides what an object at the top is: a row, the rows by name, or a
// wrapper around an array of them.
func (w *walker) settleObject(members []member, followed bool, o *Options) error {
	isWanted := func(m member) bool { return slices.ContainsFunc(o.wanted(), m.leadsTo) }
	arrays := keep(members, member.isArray)
	wantedArrays, lists := keep(arrays, isWanted), keep(arrays, member.holdsObjects)
	wrap := func(name string) { w.nesting, w.wrapper = eachWrapped, name }
	switch {
	case memberNamed(arrays, "items") != nil && (memberNamed(members, "apiVersion") != nil || memberNamed(members, "kind") != nil):
		wrap("items")
	case followed, isKubernetes(members, o), isRecord(members) && !isNamesToNumbers(members):
	case len(wantedArrays) == 1:
		wrap(wantedArrays[0].name)
	case len(wantedArrays) > 1:
		return w.Fatalf(w.Line, "the object holds its columns as separate arrays; write one object or array for each item")
	case slices.ContainsFunc(members, isWanted):
	case len(lists) == 1:
		wrap(lists[0].name)
	case len(arrays) == 1 && (o.Dims <= 1 || len(members) > 1 || bytes.Count(arrays[0].value, []byte("[")) > 1):
		wrap(arrays[0].name)
	case len(arrays) > 1 && (o.Dims <= 1 || len(arrays) < len(members) || len(lists) > 0):
		return w.Fatalf(w.Line, "the object holds several arrays, such as %s and %s; choose one with --columns",
			table.Show(arrays[0].name), table.Show(arrays[1].name))
	default:
		w.nesting = eachMember
	}
	return nil
}

func keep(members []member, test func(member) bool) []member {
	return slices.DeleteFunc(slices.Clone(members), func(m member) bool { return !test(m) })
}

// isRecord reports whether an object is an input record, as the worker takes it.
func isRecord(members []member) bool {
	size := memberNamed(members, "size")
	isWord := len(size) > 2 && size[0] == '"' && !table.MeantAsNumber([]byte(unquote(size))) // such as "large"
	return size != nil && !isWord || memberNamed(members, "sizes") != nil ||
		len(members) == 1 && unquote(memberNamed(members, "op")) == "reset"
}

// isNamesToNumbers tells a list of durations in which one happens to be called "size" from a record.
func isNamesToNumbers(members []member) bool {
	others := keep(members, func(m member) bool { return m.name != "size" && m.name != "count" })
	return len(others) >= 2 && len(keep(members, func(m member) bool { return table.IsDigit(m.value[0]) })) == len(members)
}
