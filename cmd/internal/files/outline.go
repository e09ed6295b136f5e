package files

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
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
	w := &walker{Buffer: b, options: o}
	first, err := w.peek()
	if err != nil {
		return nil, b.Fatalf(b.Line, "there is no JSON value")
	}
	var scan extent
	ended := scan.advance(b.Unread)
	for ; o.Live && first == '{' && !ended && !b.Done && len(b.Unread) < table.HeadBytes && !secondRecord.Match(b.Unread); ended = scan.advance(b.Unread) {
		if err := b.Fill(); err != nil {
			return nil, err
		}
	}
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
		err = w.settleObject(outline(text), ended, followed, o)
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
func (w *walker) settleObject(members []member, ended, followed bool, o *Options) error {
	isWanted := func(m member) bool { return slices.ContainsFunc(o.wanted(), m.leadsTo) }
	arrays := keep(members, member.isArray)
	wantedArrays, lists := keep(arrays, isWanted), keep(arrays, member.holdsObjects)
	wrap := func(name string) { w.nesting, w.wrapper = eachWrapped, name }
	guess := func(name string) {
		wrap(name)
		w.guessed = true
	}
	isMap := func(m member) bool {
		inner := outline(m.value)
		return len(inner) > 0 && !slices.ContainsFunc(inner, member.isNoSize)
	}
	maps := keep(members, isMap)
	isNamed := func(m member) bool { return len(o.Columns) == 1 && table.Fold(o.Columns[0]) == table.Fold(m.name) }
	switch {
	case memberNamed(arrays, "items") != nil && (memberNamed(members, "apiVersion") != nil || memberNamed(members, "kind") != nil):
		wrap("items")
	case isWatch(members, o):
		w.nesting = eachValue
	case followed, isKubernetes(members, o), isRecord(members) && !isNamesToNumbers(members):
	case len(wantedArrays) == 1:
		wrap(wantedArrays[0].name)
	case len(wantedArrays) > 1:
		return w.Fatalf(w.Line, "the object holds its columns as separate arrays; pass --jq '[%s, %s] | transpose[]'",
			jqPath(wantedArrays[0].name), jqPath(wantedArrays[1].name))
	case slices.ContainsFunc(maps, isNamed):
		wrap(keep(maps, isNamed)[0].name)
	case slices.ContainsFunc(members, isWanted):
	case !ended && len(lists) > 0 && lateWrapper(lists, o) != "":
		wrap(lateWrapper(lists, o))
	case len(arrays) == 0 && len(maps) == 1 && len(outline(maps[0].value)) > max(o.Dims, 1) && len(o.wanted()) == 0 && len(members) > 1 && o.Dims <= 1:
		o.Report(caveat.OtherMembers.At(w.Name, 0, table.Show(maps[0].name)))
		wrap(maps[0].name)
	case len(lists) == 1:
		guess(lists[0].name)
	case len(arrays) == 1 && (o.Dims <= 1 || len(members) > 1 || bytes.Count(arrays[0].value, []byte("[")) > 1):
		guess(arrays[0].name)
	case len(arrays) > 1 && (o.Dims <= 1 || len(arrays) < len(members) || len(lists) > 0):
		return w.Fatalf(w.Line, "the object holds several arrays, such as %s and %s; choose one with --columns, or with --jq '%s[]'",
			table.Show(arrays[0].name), table.Show(arrays[1].name), jqPath(arrays[0].name))
	default:
		w.nesting = eachMember
	}
	return nil
}

func (m member) isNoSize() bool { return !table.MeantAsNumber([]byte(unquote(m.value))) }

// lateWrapper returns the first name in the paths of the options, unless the elements of the arrays
// that have been seen have that member. It is then one that lies past the start of the file.
func lateWrapper(lists []member, o *Options) string {
	if len(o.Columns) == 0 {
		return ""
	}
	name, _, isPath := strings.Cut(o.Columns[0], ".")
	for _, list := range lists {
		for _, element := range append(firstElements(list.value, sampleElements), bytes.TrimSpace(list.value[1:])) {
			if !isPath || slices.ContainsFunc(outline(element), func(m member) bool { return m.leadsTo(o.Columns[0]) }) {
				return ""
			}
		}
	}
	return name
}

func keep[T any](all []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(m T) bool { return !test(m) })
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
