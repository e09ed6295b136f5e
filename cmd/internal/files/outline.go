package files

import (
	"bytes"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

var (
	// jsonStart tells JSON from a title in brackets.
	jsonStart = regexp.MustCompile(`^\s*(\{\s*["'}]|\[\s*([\[\]{"]|-?\d[\d.eE+-]*\s*[,\]]|null|NaN))`)
	// laterRecord finds JSON Lines whose first records are bare sizes.
	laterRecord = regexp.MustCompile(`^\s*((-?[\d.eE+-]+|"[^"\n]*")\s*\n\s*)+\{\s*"`)
	// secondRecord finds JSON Lines whose first record is broken. A line that ends in [ or a comma goes on.
	secondRecord = regexp.MustCompile(`^(\{.*[^\s\[,]\s*\n\{|\[.*[^\s,]\s*\n\[)`)
)

func isJSON(name string, head []byte) bool {
	for _, compressed := range []string{".gz", ".zst", ".bz2"} {
		name = strings.TrimSuffix(strings.ToLower(name), compressed)
	}
	return slices.Contains([]string{".json", ".jsonl", ".ndjson"}, filepath.Ext(name)) ||
		jsonStart.Match(head) || bytes.IndexByte(head, '{') >= 0 && laterRecord.Match(head)
}

// findRows works out from the start of a JSON file where its rows are.
func (w *walker) findRows() error {
	b, o := w.Buffer, w.options
	first, err := w.peek()
	if err != nil {
		return b.Fatalf(b.Line, "there is no JSON value")
	}
	var scan wire.Extent
	ended := scan.Advance(b.Unread)
	for ; o.Live && first == '{' && !ended && !b.Done && len(b.Unread) < table.HeadBytes && !secondRecord.Match(b.Unread); ended = scan.Advance(b.Unread) {
		if err := b.Fill(); err != nil {
			return err
		}
	}
	text := b.Unread[:scan.Length]
	followed := ended && len(table.Trim(b.Unread[scan.Length:])) > 0
	oneLine := !bytes.ContainsAny(text, "\r\n")
	if !oneLine {
		w.nesting = eachValue
	}
	switch {
	case first == '/' || first == '#' || first == '`':
		return b.Fatalf(b.Line, "not JSON: remove the line that starts with %s", table.Show(text))
	case first != '[' && first != '{', !oneLine && (!ended || !wire.IsValid(text)) && secondRecord.Match(text):
		w.nesting = eachLine
	case first == '[':
		if inside := bytes.TrimSpace(text[1:]); len(inside) > 0 && strings.IndexByte("[]{", inside[0]) >= 0 || !followed && o.Dims <= 1 {
			w.nesting = eachElement
		}
	default:
		err = w.settleObject(wire.Members(text), ended, followed, o)
	}
	return err
}

// An object is the members of one.
type object []wire.Member

// get returns the value of a member, or nil.
func (o object) get(name string) []byte {
	for _, m := range o {
		if m.Name == name {
			return m.Value
		}
	}
	return nil
}

// has reports whether the object has all of some members.
func (o object) has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return o.get(name) == nil })
}

func isArray(m wire.Member) bool { return m.Value[0] == '[' }

func holdsObjects(m wire.Member) bool {
	return isArray(m) && bytes.HasPrefix(bytes.TrimSpace(m.Value[1:]), []byte("{"))
}

func holdsSize(value []byte) bool { return table.MeantAsNumber(wire.Unquote(value)) }

// leadsTo reports whether a path starts at a member.
func leadsTo(m wire.Member, path string) bool {
	return table.Fold(path) == table.Fold(m.Name) || strings.HasPrefix(path, m.Name+".")
}

// settleObject decides what an object at the top is: a row, the rows by name, or a
// wrapper around an array of them.
func (w *walker) settleObject(members object, ended, followed bool, o *Options) error {
	isWanted := func(m wire.Member) bool {
		return slices.ContainsFunc(o.Wanted(), func(path string) bool { return leadsTo(m, path) })
	}
	arrays := keep(members, isArray)
	wantedArrays, lists := keep(arrays, isWanted), keep(arrays, holdsObjects)
	wrap := func(name string) { w.nesting, w.wrapper = eachWrapped, name }
	guess := func(name string) { w.nesting, w.wrapper, w.guessed = eachWrapped, name, true }
	isMap := func(m wire.Member) bool {
		inner := wire.Members(m.Value)
		return len(inner) > 0 && !slices.ContainsFunc(inner, func(m wire.Member) bool { return !holdsSize(m.Value) })
	}
	maps := keep(members, isMap)
	isNamed := func(m wire.Member) bool { return len(o.Columns) == 1 && table.Fold(o.Columns[0]) == table.Fold(m.Name) }
	switch {
	case arrays.has("items") && (members.has("apiVersion") || members.has("kind")):
		wrap("items")
	case isWatch(members, o):
		w.nesting = eachValue
	case followed, isKubernetes(members, o), isRecord(members) && !isNamesToNumbers(members):
	case len(wantedArrays) == 1:
		wrap(wantedArrays[0].Name)
	case len(wantedArrays) > 1:
		return w.Fatalf(w.Line, "the object holds its columns as separate arrays; pass --jq '[%s, %s] | transpose[]'",
			jqPath(wantedArrays[0].Name), jqPath(wantedArrays[1].Name))
	case slices.ContainsFunc(maps, isNamed):
		wrap(keep(maps, isNamed)[0].Name)
	case slices.ContainsFunc(members, isWanted):
	case !ended && len(lists) > 0 && lateWrapper(lists, o) != "":
		wrap(lateWrapper(lists, o))
	case len(arrays) == 0 && len(maps) == 1 && len(wire.Members(maps[0].Value)) > max(o.Dims, 1) && len(o.Wanted()) == 0 && len(members) > 1 && o.Dims <= 1:
		o.Report(caveat.OtherMembers.At(w.Name, 0, table.Show(maps[0].Name)))
		wrap(maps[0].Name)
	case len(lists) == 1:
		guess(lists[0].Name)
	case len(arrays) == 1 && (o.Dims <= 1 || len(members) > 1 || bytes.Count(arrays[0].Value, []byte("[")) > 1):
		guess(arrays[0].Name)
	case len(arrays) > 1 && (o.Dims <= 1 || len(arrays) < len(members) || len(lists) > 0):
		return w.Fatalf(w.Line, "the object holds several arrays, such as %s and %s; choose one with --columns, or with --jq '%s[]'",
			table.Show(arrays[0].Name), table.Show(arrays[1].Name), jqPath(arrays[0].Name))
	default:
		w.nesting = eachMember
	}
	return nil
}

// lateWrapper returns the first name in the paths of the options, unless the elements of the arrays
// that have been seen have that member. It is then one that lies past the start of the file.
func lateWrapper(lists object, o *Options) string {
	if len(o.Columns) == 0 {
		return ""
	}
	name, _, isPath := strings.Cut(o.Columns[0], ".")
	for _, list := range lists {
		for _, element := range append(wire.Elements(list.Value, sampleElements), bytes.TrimSpace(list.Value[1:])) {
			if !isPath || slices.ContainsFunc(wire.Members(element), func(m wire.Member) bool { return leadsTo(m, o.Columns[0]) }) {
				return ""
			}
		}
	}
	return name
}

func keep[S ~[]T, T any](all S, test func(T) bool) S {
	return slices.DeleteFunc(slices.Clone(all), func(m T) bool { return !test(m) })
}

// isRecord reports whether an object is an input record, as the worker takes it.
func isRecord(members object) bool {
	size := members.get("size")
	isWord := len(size) > 2 && size[0] == '"' && !holdsSize(size) // such as "large"
	return size != nil && !isWord || members.has("sizes") ||
		len(members) == 1 && string(members.get("op")) == `"reset"`
}

// isNamesToNumbers tells a list of durations in which one happens to be called "size" from a record.
func isNamesToNumbers(members object) bool {
	others := keep(members, func(m wire.Member) bool { return m.Name != "size" && m.Name != "count" })
	return len(others) >= 2 && len(keep(members, func(m wire.Member) bool { return table.IsDigit(m.Value[0]) })) == len(members)
}
