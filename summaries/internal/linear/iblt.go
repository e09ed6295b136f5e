package linear

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"sync"

	"stowage/internal/codec"
	"stowage/summaries/internal/shapes"
)

// An iblt is an invertible Bloom lookup table (Goodrich and Mitzenmacher, 2011). It gives
// back the exact net count of every shape as long as few of those counts are not 0, however
// many shapes have passed through it.
//
// Each shape is added to one bucket in each of three rows. A bucket holds the sum of its
// shapes' counts and, modulo a prime and weighted by those counts, the sums of their hashes
// and of the bits of each coordinate. A bucket of one shape gives that shape away, and taking
// it out of its other buckets uncovers more. That is called peeling.
//
// A result is accepted only if taking it out leaves every bucket 0. A wrong one would have to
// match all the counts and sums, which no error in just one or two shapes can, and a 64-bit
// hash in each of the three rows: a chance of about 2^-190. The hashes are fixed, so that
// tables can be added, and are not proof against sizes chosen to defeat them.
type iblt struct {
	dims  int
	width int      // buckets in a row; a power of two
	words []uint64 // of each bucket in turn
}

const (
	hashRows = 3
	prime    = 1<<64 - 59 // above every count, and the bits of every size

	// The words of a bucket.
	countWord, hashWord, sizeWords = 0, 1, 2
)

// widthFor returns a width that can give back so many shapes. Peeling needs 1.23 buckets for each.
func widthFor(capacity int) int { return 1 << bits.Len(uint(capacity*42/100)|1) }

func newIBLT(dims, width int) *iblt {
	return &iblt{dims, width, make([]uint64, hashRows*width*(sizeWords+dims))}
}

func (t *iblt) buckets() int { return hashRows * t.width }

func (t *iblt) bucket(i int) []uint64 { return t.words[i*(sizeWords+t.dims):][:sizeWords+t.dims] }

func isEmpty(bucket []uint64) bool { return slices.Max(bucket) == 0 }

// locate returns the bucket of a shape in a row, and its hash there. Stored tables depend on both.
func (t *iblt) locate(row int, size []float64) (bucket int, hash uint64) {
	h := uint64(row+1) * goldenRatio
	for _, x := range size {
		h = mix(h ^ math.Float64bits(x))
	}
	return row*t.width + int(h&uint64(t.width-1)), mix(h+goldenRatio) % prime
}

const goldenRatio = 0x9e3779b97f4a7c15

// mix is the finalizer of SplitMix64 (Steele, Lea and Flood, 2014).
func mix(h uint64) uint64 {
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// add returns the buckets that it changed.
func (t *iblt) add(size []float64, count int64) (changed [hashRows]int) {
	for row := range hashRows {
		i, hash := t.locate(row, size)
		changed[row] = i
		b := t.bucket(i)
		b[countWord] += uint64(count)
		b[hashWord] = plus(b[hashWord], times(hash, count))
		for k, x := range size {
			b[sizeWords+k] = plus(b[sizeWords+k], times(math.Float64bits(x), count))
		}
	}
	return changed
}

// merge adds a table that is no narrower. A bucket's number is the low bits of a hash, so
// the wider table folds onto this one.
func (t *iblt) merge(other *iblt) {
	for i := range other.buckets() {
		from, to := other.bucket(i), t.bucket(i/other.width*t.width+i&(t.width-1))
		to[countWord] += from[countWord]
		for w := hashWord; w < len(to); w++ {
			to[w] = plus(to[w], from[w])
		}
	}
}

// overloaded reports whether peeling is hopeless. At the most shapes that it can give back, a
// twelfth of the buckets are still empty.
func (t *iblt) overloaded() bool {
	empty := 0
	for i := range t.buckets() {
		if t.bucket(i)[hashWord] == 0 {
			empty++
		}
	}
	return empty < t.buckets()/16
}

// A peeling is the memory of one recovery, which all tables share.
type peeling struct {
	iblt    // a copy
	found   shapes.Table
	size    []float64
	waiting []int // buckets
}

var peelings = sync.Pool{New: func() any { return new(peeling) }}

// peel finds the shapes of a table, and reports whether it got them all. It looks at each
// bucket once, and again whenever a shape has left it.
func (p *peeling) peel(t *iblt) bool {
	if p.dims != t.dims {
		p.found, p.size = shapes.New(t.dims), make([]float64, t.dims)
	}
	p.found.Clear()
	p.iblt, p.waiting = iblt{t.dims, t.width, append(p.words[:0], t.words...)}, p.waiting[:0]
	for i := range p.buckets() {
		p.waiting = append(p.waiting, i)
	}
	for steps := p.buckets(); len(p.waiting) > 0 && steps > 0; { // each true step empties a bucket for good
		i := p.waiting[len(p.waiting)-1]
		p.waiting = p.waiting[:len(p.waiting)-1]
		if count := int64(p.bucket(i)[countWord]); count != 0 && p.single(i, p.size) {
			p.found.Tally(p.size, count)
			changed := p.add(p.size, -count)
			p.waiting = append(p.waiting, changed[:]...)
			steps--
		}
	}
	return isEmpty(p.words)
}

// single reports whether a bucket of a count other than 0 holds one shape, which it puts in size.
func (t *iblt) single(i int, size []float64) bool {
	b := t.bucket(i)
	count := int64(b[countWord])
	reciprocal := times(inverse(uint64(max(count, -count))), int64(cmp.Compare(count, 0)))
	for k := range size {
		size[k] = math.Float64frombits(product(b[sizeWords+k], reciprocal))
		if !codec.IsSize(size[k]) {
			return false
		}
	}
	home, hash := t.locate(i/t.width, size)
	return home == i && times(hash, count) == b[hashWord]
}

// provesNegative reports whether some bucket cannot be a sum of positive counts.
func (t *iblt) provesNegative() bool {
	for i := range t.buckets() {
		if b := t.bucket(i); int64(b[countWord]) <= 0 && !isEmpty(b) {
			return true
		}
	}
	return false
}

func (t *iblt) appendBinary(out []byte) []byte {
	out = codec.AppendLen(out, t.width)
	for i := range t.buckets() {
		b := t.bucket(i)
		out = codec.AppendBool(out, !isEmpty(b))
		if !isEmpty(b) {
			out = codec.AppendVarint(out, int64(b[countWord]))
			for _, sum := range b[hashWord:] {
				out = binary.LittleEndian.AppendUint64(out, sum)
			}
		}
	}
	return out
}

func decodeIBLT(r *codec.Reader, dims int) *iblt {
	width := r.Len(hashRows)
	if !r.Check(bits.OnesCount(uint(width)) == 1 && width <= widthFor(mostRecovered(dims)), "bad width of a lookup table") {
		return nil
	}
	t := newIBLT(dims, width)
	for i := range t.buckets() {
		if b := t.bucket(i); r.Bool() {
			b[countWord] = uint64(r.Varint())
			for w := hashWord; w < len(b); w++ {
				b[w] = r.Uint64()
				r.Check(b[w] < prime, "bad sum in a lookup table")
			}
		}
	}
	return t
}
