package fill

// A signer makes the signature of a vector: one word, with a field of a few bits for each
// dimension, so that a single subtraction rules out nearly every piece that does not fit a
// space. Each field has a guard bit on top, which the subtraction clears if the piece is
// larger there.
type signer struct {
	width   int // of a field, without its guard
	perUnit []float64
	guards  uint64
}

const (
	maxFields = 15          // further dimensions are left to the exact test
	usable    = 62          // bits; the two above them are one more field, for hidden
	hidden    = 1 << usable // set in a signature, it makes the piece fit nowhere
)

// measure spreads each field over twice the largest piece, or over the bin if that is less. A
// space beyond that takes any two pieces, and the bits are better spent on telling small ones apart.
func (s *signer) measure(capacity, sizes []int64) {
	n := min(len(capacity), maxFields)
	s.width, s.perUnit, s.guards = min(usable/n-1, 30), s.perUnit[:0], hidden<<1
	for k, c := range capacity[:n] {
		largest := int64(1)
		for i := k; i < len(sizes); i += len(capacity) {
			largest = max(largest, sizes[i])
		}
		s.perUnit = append(s.perUnit, float64(uint64(1)<<s.width-1)/float64(min(c, 2*min(c, largest))))
		s.guards |= 1 << (k*(s.width+1) + s.width)
	}
}

// sign returns the signature of a vector times a factor. No field of it is above that of a
// vector that is no smaller.
func (s *signer) sign(units []int64, factor float64) (word uint64) {
	full := float64(uint64(1)<<s.width - 1)
	for k, perUnit := range s.perUnit {
		field := float64(units[k]) * perUnit * factor
		if field > full {
			field = full
		}
		word |= uint64(int64(field)) << (k * (s.width + 1) & 63)
	}
	return word
}

// room returns the signature of a space times a factor, with its guards. Taking off that of a
// piece that fits gives the room that is left, but for rounding.
func (s *signer) room(space []int64, factor float64) uint64 { return s.sign(space, factor) | s.guards }

// last returns the index of the last signature that may fit a room, or -1.
func (s *signer) last(signatures []uint64, room uint64) int {
	guards, n := s.guards, len(signatures)
	// Four at a time. Each term is the guards that a piece clears, less 1, so it is negative just if the piece fits.
	for ; n >= 4; n -= 4 {
		four := signatures[n-4 : n : n]
		a, b := (guards&^(room-four[0]))>>1-1, (guards&^(room-four[1]))>>1-1
		c, d := (guards&^(room-four[2]))>>1-1, (guards&^(room-four[3]))>>1-1
		if int64(a|b|c|d) < 0 {
			break
		}
	}
	for n--; n >= 0 && (room-signatures[n])&guards != guards; n-- {
	}
	return n
}
