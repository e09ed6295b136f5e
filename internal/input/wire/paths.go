package wire

import (
	"bytes"
	"math/bits"
)

// A pathSet matches the members of values with paths, as CleanPath returns them. The values of
// one topic nearly always have the same members in the same order, so it remembers each
// match, and the next value need only be seen to repeat the name.
type pathSet struct {
	paths   []string
	matches []match // in the order in which the last value had them
	turn    int     // the members that this value has had
}

// A match says which paths a member's name serves.
type match struct {
	written []byte // the name, with its quotes and colon
	from    reach  // of the paths that led to the member's object

	ending uint64 // the paths that end at the member
	going  reach  // those that go on through it
	member member
}

// A reach is a set of paths, which have each used up so many bytes.
type reach struct {
	live uint64
	used int
}

// These bound what a pathSet remembers.
const mostMatches, mostWrittenBytes = 128, 128

// match reads the name of the member at i, and returns the offset of its value. The match is
// valid until the next call.
func (s *scanner) match(set *pathSet, i int, from reach) (m *match, next int) {
	if set.turn == len(set.matches) {
		set.matches = append(set.matches, match{})
	}
	m, set.turn = &set.matches[set.turn], min(set.turn+1, mostMatches-1)
	if m.from == from && len(m.written) > 0 && bytes.HasPrefix(s.data[i:], m.written) {
		return m, s.space(i + len(m.written))
	}
	name, next := s.key(i)
	*m = match{written: m.written[:0], from: from, going: reach{used: from.used + len(name) + 1}, member: memberOf(name)}
	if s.err == nil && next-i <= mostWrittenBytes {
		m.written = append(m.written, s.data[i:next]...)
	}
	end := from.used + len(name)
	for live := from.live; live != 0; live &= live - 1 {
		k := bits.TrailingZeros64(live)
		switch text := set.paths[k]; {
		case end > len(text) || end < len(text) && text[end] != '.' || text[from.used:end] != string(name):
		case end == len(text):
			m.ending |= 1 << k
		default:
			m.going.live |= 1 << k
		}
	}
	return m, next
}
