package jq

import (
	"math"
	"slices"

	"github.com/itchyny/gojq"
)

// objectBytes is the least that is charged for an object that an assignment or a literal makes.
const objectBytes = 128

// index charges for v[key]. In a text, gojq counts the characters first.
func (m *meter) index(v, key any) {
	m.scan(v)
	switch key := key.(type) {
	case []any:
		m.search(v, key)
	case map[string]any:
		m.pin(v)
		m.scan(key["start"])
		m.scan(key["end"])
	default:
		m.scan(key)
	}
}

// constantIndex is for .name, .[0] and .[1:], whose error shows the value as that of a builtin does.
func (m *meter) constantIndex(v, key any) {
	_, byName := key.(string)
	if _, isObject := v.(map[string]any); isObject != byName {
		m.measure(v)
	}
	m.index(v, key)
}

// object charges for an object that has been made. Keys that a program computes may be long.
func (m *meter) object(v any, computedKeys bool) {
	if m.build(objectBytes); computedKeys {
		m.hashKeys(v)
	}
}

func slice(m *meter, _ any, arguments []any) {
	m.pin(arguments[0])
	each(arguments, m.scan)
}

// follow calls visit with each step of a path, and the value that it is taken from.
func (m *meter) follow(v, path any, visit func(v, key any)) {
	keys, _ := path.([]any)
	if len(keys) > maxDepth {
		m.spend(vast)
	}
	for i, key := range keys {
		m.spend(elementBytes)
		if m.index(v, key); m.err != nil {
			return
		}
		visit(v, key)
		next, plain := member(v, key)
		if rest := keys[i+1:]; !plain && len(rest) > 0 {
			// Past a slice or a search, each step is taken to cover all that is left.
			e := m.measure(v)
			m.spend(e.work * m.measure(rest).work)
			m.build(e.bytes)
		}
		v = next
	}
}

// member returns v[key], if the key is a name or the place of an element.
func member(v, key any) (_ any, plain bool) {
	if name, isName := key.(string); isName {
		object, _ := v.(map[string]any)
		return object[name], true
	}
	place, isPlace := gojq.ToInt(key)
	array, _ := v.([]any)
	if place < 0 {
		place += len(array)
	}
	if isPlace && 0 <= place && place < len(array) {
		return array[place], true
	}
	return nil, isPlace
}

func getPath(m *meter, input any, arguments []any) { m.follow(input, arguments[0], func(any, any) {}) }

// setPath copies each container on the path, and fills an array up to the place. An assignment
// to many paths has a third argument, by which it copies each container once.
func setPath(m *meter, input any, arguments []any) {
	allocator := allocatorIn(arguments[2:])
	m.follow(input, arguments[0], func(v, key any) {
		if _, isSlice := key.(map[string]any); isSlice { // which the new value replaces
			m.build(size(v) + size(arguments[1]))
			return
		}
		bytes := copyBytes(v, key, allocator)
		m.build(bytes)
		switch object, isObject := v.(map[string]any); {
		case !isObject:
			m.spend(elementCopyWork * bytes / elementBytes)
		case bytes == 0:
		case m.clones(v):
			m.spend(memberCloneWork * float64(len(object)))
		default:
			m.spend(memberCopyWork*float64(len(object)) + keyBytes(object))
		}
	})
}

// copyBytes returns the memory of the copy of v that setting one name or place in it makes.
func copyBytes(v, key, allocator any) float64 {
	if _, isName := key.(string); isName {
		if object, _ := v.(map[string]any); !changesInPlace(allocator, object) {
			return objectBytes + size(object)
		}
		return 0
	}
	array, _ := v.([]any)
	if place, _ := gojq.ToInt(key); place >= cap(array) || !changesInPlace(allocator, array) {
		return elementBytes * max(float64(place)+1, float64(cap(array)))
	}
	return 0
}

// deletePaths sorts the paths, marks what they lead to in a copy, and sweeps the whole value.
func deletePaths(m *meter, input any, arguments []any) {
	paths, _ := arguments[0].([]any)
	if len(paths) == 0 {
		return // as after most uses of |=
	}
	if keys := onlyPath(paths); keys != nil {
		m.sweep(input, 0)
		m.follow(input, keys, func(v, _ any) {
			m.build(room(v))
			m.spend(elementCopyWork * room(v) / elementBytes)
		})
		return
	}
	m.spend(math.Log2(float64(len(paths))) * m.measure(paths).work)
	m.build(elementBytes * m.measure(input).values)
	for _, path := range paths {
		m.follow(input, path, func(v, key any) {
			array, _ := v.([]any)
			if _, isSlice := key.(map[string]any); isSlice {
				m.spend(size(v))
			} else if cap(array) > 2*len(array) { // a copy has the room of the array that this was cut from
				m.build(float64(elementBytes * cap(array)))
			}
		})
	}
}

// onlyPath returns the keys of a list of one path, unless a slice or a search is among them.
func onlyPath(list any) []any {
	paths, _ := list.([]any)
	if len(paths) != 1 {
		return nil
	}
	keys, _ := paths[0].([]any)
	if len(keys) > maxDepth || slices.ContainsFunc(keys, func(key any) bool { _, plain := member(nil, key); return !plain }) {
		return nil
	}
	return keys
}

// room returns the memory of a copy of an array or object, and 0 for any other value.
func room(v any) float64 {
	switch v := v.(type) {
	case []any:
		return float64(elementBytes * cap(v))
	case map[string]any:
		return objectBytes + size(v)
	}
	return 0
}

// sweep charges for storing each value in v again.
func (m *meter) sweep(v any, depth int) {
	if depth > maxDepth {
		m.spend(vast)
	}
	if object, isObject := v.(map[string]any); isObject {
		m.spend(keyBytes(object) / elementBytes)
	}
	if m.spend(sweepWork); m.err == nil {
		each(v, func(element any) { m.sweep(element, depth+1) })
	}
}
