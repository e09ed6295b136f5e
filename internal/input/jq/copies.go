package jq

import (
	"maps"
	"reflect"
	"weak"
)

// An assignment, a deletion or a sum copies the array or object that it changes. A reduce so builds memory
// in the square of its length, and keeps only the last copy. A wary meter therefore lists the
// copies, and at the limit takes a census, which refunds the memory of those that the run can
// no longer reach. The work of making them stays charged.

const (
	// The work of copying one element, of cloning one member, and of hashing one into a new object.
	// The first two are charged below their cost, so that a reduce may copy for some seconds.
	elementCopyWork, memberCloneWork, memberCopyWork = 0.5, 4, 32
	elementSumWork                                   = 4 // of one element of a sum of arrays
	sweepWork                                        = 8 // of one value of those from which a member is deleted
	// A census takes so much work for each value, and more for each array or object.
	censusWork, containerCensusWork = 2, 32
)

// A ledger lists the copies that may still be refunded.
type ledger struct {
	copies    map[uintptr]listedCopy // by address
	collected float64                // the bytes of those whose address a later copy has taken
	pinned    []any
	fresh     bool // a copy was listed since the last census
}

type listedCopy struct {
	start weak.Pointer[byte] // nil once it is collected, when another value may take its address
	bytes float64
}

func address(container any) uintptr { return reflect.ValueOf(container).Pointer() }

// enlist notes a copy, for which so many bytes have been charged.
func (m *meter) enlist(container any, bytes float64) {
	if !m.wary || size(container) == 0 {
		return
	}
	if m.copies == nil {
		m.copies = map[uintptr]listedCopy{}
	}
	at, start := address(container), (*byte)(reflect.ValueOf(container).UnsafePointer())
	m.collected += m.copies[at].bytes
	m.copies[at], m.fresh = listedCopy{weak.Make(start), bytes}, true
}

// listed returns the bytes with which an array or object is listed, or 0.
func (m *meter) listed(container any) float64 {
	if entry := m.copies[address(container)]; entry.start.Value() != nil {
		return entry.bytes
	}
	return 0
}

// pin is for a value that is sliced or iterated. What is left of it keeps the rest alive where
// no census can see it, so the copies in it are never refunded.
func (m *meter) pin(v any) {
	if _, isText := v.(string); len(m.copies) > 0 && !isText && size(v) > 0 {
		m.pinned = append(m.pinned, v)
	}
}

// census refunds the copies that are out of reach. Its outcome depends only on the run so far,
// and not on which of them Go has collected.
func (m *meter) census() {
	for at := range m.reach(m.pinned) {
		delete(m.copies, at)
	}
	alive := m.reach(heldValues(nil, reflect.ValueOf(m.machine)))
	for at, listed := range m.copies {
		if !alive[at] {
			m.memory -= listed.bytes
			delete(m.copies, at)
		}
	}
	m.memory -= m.collected
	m.collected, m.pinned, m.fresh = 0, nil, false
}

// reach returns the addresses of the listed copies in some values, which it uses up.
func (m *meter) reach(values []any) map[uintptr]bool {
	type span struct {
		at    uintptr
		bytes float64 // since a slice may begin where its array does
	}
	reached, seen := map[uintptr]bool{}, map[span]bool{}
	for len(values) > 0 && m.err == nil {
		v := values[len(values)-1]
		values = values[:len(values)-1]
		m.spend(censusWork)
		switch v.(type) {
		case []any, map[string]any:
			if s := (span{address(v), size(v)}); s.bytes > 0 && !seen[s] {
				seen[s] = true
				if m.listed(v) > 0 {
					reached[s.at] = true
				}
				m.spend(containerCensusWork)
				each(v, func(element any) { values = append(values, element) })
			}
		}
	}
	return reached
}

// adding returns the operator +, which lists the array or object that it makes.
func (m *meter) adding(add builtin) builtin {
	return func(input any, operands []any) any {
		a, b := size(operands[0]), size(operands[1])
		sum := add(input, operands)
		if _, isText := sum.(string); !isText && a > 0 && b > 0 { // or else it is one of the operands
			m.enlist(sum, a+b)
		}
		return sum
	}
}

// deleting returns delpaths, which lists the copies that it makes on the way to a single member.
func (m *meter) deleting(remove builtin) builtin {
	return func(input any, arguments []any) any {
		keys := onlyPath(arguments[0])
		result := remove(input, arguments)
		before, after := input, result
		for _, key := range keys {
			if room(before) == 0 || room(after) == 0 || address(before) == address(after) {
				break
			}
			m.enlist(after, room(before))
			before, _ = member(before, key)
			after, _ = member(after, key)
		}
		return result
	}
}

// assigning returns setpath, which lists its copies. They have been charged by setPath.
func (m *meter) assigning(set builtin) builtin {
	return func(input any, arguments []any) any {
		if keys, isPath := arguments[0].([]any); isPath && m.wary {
			result := m.assign(set, input, keys, arguments[1:])
			if _, failed := result.(error); !failed {
				return result
			}
		}
		return set(input, arguments) // whose error shows the whole path
	}
}

// assign sets a path one container at a time. The arguments are the new value, and perhaps an allocator.
func (m *meter) assign(set builtin, v any, keys, arguments []any) any {
	if len(keys) == 0 {
		return arguments[0]
	}
	key, allocator := keys[0], allocatorIn(arguments[1:])
	inner, plain := member(v, key)
	if !plain {
		return set(v, append([]any{keys}, arguments...))
	}
	inner = m.assign(set, inner, keys[1:], arguments)
	if _, failed := inner.(error); failed {
		return inner
	}
	bytes := copyBytes(v, key, allocator)
	if name, isName := key.(string); isName && bytes > 0 && m.clones(v) {
		object := maps.Clone(v.(map[string]any))
		object[name] = inner
		allowChanges(allocator, object)
		m.enlist(object, bytes)
		return object
	}
	result := set(v, append([]any{keys[:1], inner}, arguments[1:]...))
	if bytes > 0 {
		m.enlist(result, bytes)
	}
	return result
}

// clones reports whether an assignment clones v, which is several times quicker than gojq's copy.
// A clone has all the room of its original, and only that of a listed object is known.
func (m *meter) clones(v any) bool {
	object, _ := v.(map[string]any)
	bytes := m.listed(object)
	return 0 < bytes && bytes <= objectBytes+size(object)+elementBytes // one member may have been deleted since
}
