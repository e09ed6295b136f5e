package vector

// lanes squeezes a vector into one word, a few bits to a dimension, so that a single
// subtraction rules out nearly every piece that does not fit a space. Each lane has a
// guard bit on top, which the subtraction clears if the piece is larger there.
type lanes struct {
	width   int // bits, without the guard
	stretch []float64
	guards  uint64
	hidden  uint64 // set in a print, it makes the piece fit nowhere
}

const maxLanes = 15

func (l *lanes) measure(capacity []int64) {
	const usable = 62 // the two bits above them are the lane of hidden
	n := min(len(capacity), maxLanes)
	l.width, l.stretch = usable/n-1, l.stretch[:0]
	l.width = min(l.width, 30)
	l.hidden, l.guards = 1<<usable, 1<<(usable+1)
	for k, c := range capacity[:n] {
		l.stretch = append(l.stretch, float64(uint64(1)<<l.width-1)/float64(c))
		l.guards |= 1 << (k*(l.width+1) + l.width)
	}
}

// print returns the word of a vector within the capacity. No lane of it is above that
// of a vector that is no smaller.
func (l *lanes) print(units []int64) (word uint64) {
	for k, stretch := range l.stretch {
		word |= uint64(int64(float64(units[k])*stretch)) << (k * (l.width + 1) & 63)
	}
	return word
}

// room returns the word of a space. A piece may fit only if (room - print) & guards == guards.
func (l *lanes) room(space []int64) uint64 { return l.print(space) | l.guards }
