package files

import (
	"bytes"
	"encoding/json"

	"stowage/internal/input/table"
)

// leaves collects the paths in some JSON objects that lead to plain values, as first written.
type leaves struct {
	paths                   []string
	values, numbers, clocks map[string]int
	// lists gives, for a path that some object has several times, the array that repeats it.
	lists map[string]string
	list  string // the innermost such array around the value that is being added
}

func (l *leaves) add(prefix string, members []member, depth int) {
	for _, m := range members {
		l.addValue(prefix+m.name, m.value, depth+1)
	}
}

func (l *leaves) addValue(path string, value []byte, depth int) {
	const maxDepth, maxElements = 16, 16
	switch {
	case depth > maxDepth:
	case value[0] == '{':
		l.add(path+".", outline(value), depth)
	case value[0] == '[':
		elements, outer := firstElements(value, maxElements), l.list
		if len(elements) > 1 {
			l.list = path
		}
		for _, element := range elements {
			l.addValue(path, element, depth+1)
		}
		l.list = outer
	default:
		if l.values == nil {
			l.values, l.numbers, l.clocks, l.lists = map[string]int{}, map[string]int{}, map[string]int{}, map[string]string{}
		}
		if l.list != "" {
			l.lists[path] = l.list
		}
		if table.IsClock([]byte(unquote(value))) {
			l.clocks[path]++
		}
		if _, seen := l.values[path]; !seen {
			l.paths, l.values[path] = append(l.paths, path), 0
		}
		if string(value) == "null" {
			return
		}
		if l.values[path]++; table.MeantAsNumber([]byte(unquote(value))) {
			l.numbers[path]++
		}
	}
}

// firstElements returns up to so many elements of an array, as far as it is JSON.
func firstElements(array []byte, most int) (elements [][]byte) {
	decoder := json.NewDecoder(bytes.NewReader(array))
	if token, _ := decoder.Token(); token != json.Delim('[') {
		return nil
	}
	for len(elements) < most && decoder.More() {
		var element json.RawMessage
		if decoder.Decode(&element) != nil {
			break
		}
		elements = append(elements, element)
	}
	return elements
}

func (l *leaves) columns() table.Columns {
	all := make(table.Columns, len(l.paths))
	for i, path := range l.paths {
		all[i] = table.Column{Name: path, Numeric: table.MostlyNumbers(l.numbers[path], l.values[path]), Clock: 2*l.clocks[path] > l.values[path]}
	}
	return all
}
