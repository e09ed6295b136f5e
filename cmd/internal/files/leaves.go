package files

import (
	"slices"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

// leaves collects the paths in some JSON objects that lead to plain values, as first written.
type leaves struct {
	paths  []string
	values map[string][][]byte // that are not null
	// lists gives, for a path that some object has several times, the innermost array that repeats it.
	lists map[string]string
}

func findLeaves(objects []object) *leaves {
	l := &leaves{values: map[string][][]byte{}, lists: map[string]string{}}
	for _, m := range slices.Concat(objects...) {
		l.add(m.Name, m.Value, "", 1)
	}
	return l
}

func (l *leaves) add(path string, value []byte, list string, depth int) {
	const maxDepth, maxElements = 16, 16
	switch {
	case depth > maxDepth:
	case value[0] == '{':
		for _, m := range wire.Members(value) {
			l.add(path+"."+m.Name, m.Value, list, depth+1)
		}
	case value[0] == '[':
		elements := wire.Elements(value, maxElements)
		if len(elements) > 1 {
			list = path
		}
		for _, element := range elements {
			l.add(path, element, list, depth+1)
		}
	default:
		if list != "" {
			l.lists[path] = list
		}
		if _, seen := l.values[path]; !seen {
			l.paths, l.values[path] = append(l.paths, path), nil
		}
		if string(value) != "null" {
			l.values[path] = append(l.values[path], wire.Unquote(value))
		}
	}
}

func (l *leaves) columns() (all table.Columns) {
	for _, path := range l.paths {
		values := l.values[path]
		all = append(all, table.Column{Name: path, Numeric: table.MostlyNumbers(values), Clock: 2*len(keep(values, table.IsClock)) > len(values)})
	}
	return all
}
