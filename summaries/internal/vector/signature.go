package vector

// A signer makes the signature of a vector: one word, a few bits to a dimension, so that a single
// subtraction rules out nearly every piece that does not fit a space. Each field has a
// guard bit on top, which the subtraction clears if the piece is larger there.
type signer struct {
	width   int // bits, without the guard
	stretch []float64
	guards  uint64
}

const (
	maxFields = 15
	usable    = 62          // bits; the two above them are one more field, for hidden
	hidden    = 1 << usable // set in a signature, it makes the piece fit nowhere
)

func (l *signer) measure(capacity []int64) {
	n := min(len(capacity), maxFields)
	l.width, l.stretch, l.guards = min(usable/n-1, 30), l.stretch[:0], hidden<<1
	for k, c := range capacity[:n] {
		l.stretch = append(l.stretch, float64(uint64(1)<<l.width-1)/float64(c))
		l.guards |= 1 << (k*(l.width+1) + l.width)
	}
}

// sign returns the word of a vector within the capacity. No field of it is above that
// of a vector that is no smaller.
func (l *signer) sign(units []int64) (word uint64) {
	for k, stretch := range l.stretch {
		word |= uint64(int64(float64(units[k])*stretch)) << (k * (l.width + 1) & 63)
	}
	return word
}

// room returns the word of a space.
func (l *signer) room(space []int64) uint64 { return l.sign(space) | l.guards }

// last returns the index of the last signature that may fit a room, or -1.
func (l *signer) last(signatures []uint64, room uint64) int {
	guards, i := l.guards, len(signatures)-1
	for i >= 0 && (room-signatures[i])&guards != guards {
		i--
	}
	return i
}
