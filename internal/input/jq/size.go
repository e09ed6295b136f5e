package jq

import (
	"encoding/json"
	"math"
	"math/big"
)

const (
	// elementBytes is what one element of an array or object counts for.
	elementBytes = 16
	// memberWork is that of sorting one member of an object among the others, which gojq does
	// to list, compare or print them.
	memberWork = 128
	// vast passes every limit. It is finite, so that a product with 0 is a number.
	vast = math.MaxInt64
)

// size returns the bytes of a value without those of its elements.
func size(v any) float64 {
	switch v := v.(type) {
	case string:
		return float64(len(v))
	case []any:
		return float64(elementBytes * len(v))
	case map[string]any:
		return float64(elementBytes * len(v))
	}
	return 0
}

// numberWork returns the work of reading a number, and 0 for any other value.
func numberWork(v any) float64 {
	var digits int
	switch v := v.(type) {
	case json.Number:
		digits = len(v)
	case *big.Int:
		digits = v.BitLen() * 3 / 10
	}
	if digits > maxDigits {
		return vast
	}
	return float64(elementBytes * digits)
}

func keyBytes(object map[string]any) (bytes float64) {
	for key := range object {
		bytes += float64(len(key))
	}
	return bytes
}

func sortingWork(object map[string]any) float64 {
	return float64(memberWork*len(object)) + keyBytes(object)
}

// An extent describes a value with all that is in it. A part that it holds many times counts each time.
type extent struct {
	bytes  float64
	work   float64 // of reading it all once
	values float64
	widest float64 // the most work of sorting the members of one object
}

// measure returns the extent of some values, and charges for reading them once. It stops with
// the run, since a value that holds its parts many times over may be vast.
func (m *meter) measure(values ...any) (e extent) {
	for _, v := range values {
		m.walk(v, 0, &e)
	}
	return e
}

func (m *meter) walk(v any, depth int, e *extent) {
	bytes := size(v)
	work := bytes + numberWork(v)
	if object, isObject := v.(map[string]any); isObject {
		keys := keyBytes(object)
		bytes, work = bytes+keys, float64(memberWork*len(object))+keys
		e.widest = max(e.widest, work)
	}
	if depth > maxDepth {
		work = vast
	}
	e.bytes, e.work, e.values = e.bytes+bytes, e.work+work, e.values+1
	if m.spend(work); m.err == nil {
		each(v, func(element any) { m.walk(element, depth+1, e) })
	}
}

// compare charges for reading two values side by side, as far as both reach.
func (m *meter) compare(a, b any, depth int) {
	if depth > maxDepth {
		m.spend(vast)
	}
	if m.err != nil {
		return
	}
	switch a := a.(type) {
	case string:
		m.spend(min(float64(len(a)), size(b)))
	case []any:
		b, _ := b.([]any)
		for i := range min(len(a), len(b)) {
			m.spend(elementBytes)
			m.compare(a[i], b[i], depth+1)
		}
	case map[string]any:
		if b, isObject := b.(map[string]any); isObject {
			m.spend(sortingWork(a) + sortingWork(b))
			for key, member := range a {
				m.compare(member, b[key], depth+1)
			}
		}
	default:
		m.spend(numberWork(a))
	}
	m.spend(numberWork(b))
}

func each(v any, f func(element any)) {
	switch v := v.(type) {
	case []any:
		for _, element := range v {
			f(element)
		}
	case map[string]any:
		for _, element := range v {
			f(element)
		}
	}
}
