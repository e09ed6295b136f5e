package rank

import (
	"math"
	"slices"
	"sync"

	"stowage/bracket"
	"stowage/summaries/internal/outward"
)

// A Policy sets how Bands divides sizes and how closely it keeps them.
type Policy struct {
	// Origin is the top of one band; the others' are Origin times the powers of two.
	// At 0 there is a single band.
	Origin float64
	// Sand is the size up to which items are only added up.
	Sand float64
	// Limit bounds the entries of all bands together, though each may keep two.
	// Beyond it Precision gives way. 0 is no limit.
	Limit     int
	NewSketch func() Sketch
	Precision func(Weights) Precision
}

// Weights describe a band within its stream.
type Weights struct {
	Count   int64   // of the band's items
	Top     float64 // of the band
	Volume  float64 // of all the bands, with each item taken at its band's top
	Largest float64 // of all items
}

// Bands summarizes scalar sizes. It buffers them and inserts them in sorted batches.
type Bands struct {
	policy   Policy
	singles  []uint64 // the bits of buffered sizes of count 1
	weighted []Entry  // the other buffered sizes
	batch    int      // the length at which singles is flushed
	bands    []band   // ascending
	sand     subtotal
	largest  float64
}

type band struct {
	exponent int // the band is (top/2, top], where top is Origin × 2^exponent
	subtotal
	sketch Sketch
}

// A subtotal is the count, the sum and the largest of some items.
type subtotal struct {
	count   int64
	total   outward.Sum
	largest float64
}

func (h subtotal) asSand() bracket.Sand {
	return bracket.Sand{Count: h.count, Total: h.total.Total(), Largest: h.largest}
}

// minBatch is the fewest sizes that are buffered. More make an insert quicker, and take memory.
const minBatch = 4096

func NewBands(policy Policy) *Bands { return &Bands{policy: policy, batch: minBatch} }

// Add adds count items of a size. count is positive.
func (b *Bands) Add(size float64, count int64) {
	switch {
	case size <= b.policy.Sand:
		b.sand.count += count
		b.sand.total.Add(size * float64(count))
		b.sand.largest = max(b.sand.largest, size)
	case count == 1:
		if b.singles = append(b.singles, math.Float64bits(size)); len(b.singles) >= b.batch {
			b.flush()
		}
	default:
		if b.weighted = append(b.weighted, Entry{size, count, count}); len(b.weighted) >= b.batch/4 {
			b.flush()
		}
	}
}

// A workspace is the memory of one flush, which all summaries share.
type workspace struct {
	keys                   []uint64
	singles, batch, merged []Entry
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// drain empties the buffers into one ascending batch.
func (b *Bands) drain(w *workspace) []Entry {
	w.keys = slices.Grow(w.keys[:0], len(b.singles))
	radixSort(b.singles, w.keys[:len(b.singles)])
	batch := w.singles[:0]
	var previous uint64 // no buffered size is 0
	for _, key := range b.singles {
		if key == previous {
			e := &batch[len(batch)-1]
			e.Hard, e.Easy = e.Hard+1, e.Easy+1
		} else {
			batch, previous = append(batch, Entry{math.Float64frombits(key), 1, 1}), key
		}
	}
	w.singles = batch
	if len(b.weighted) > 0 {
		w.batch = merge(w.batch, batch, sorted(b.weighted))
		batch = w.batch
	}
	b.singles, b.weighted = b.singles[:0], b.weighted[:0]
	return batch
}

func (b *Bands) flush() {
	if len(b.singles)+len(b.weighted) == 0 {
		return
	}
	w, _ := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	batch := b.drain(w)
	b.tally(batch)
	// Each round of loosening doubles the slack, so 64 leave two entries a band.
	entries := b.insert(batch, 0, w)
	for looser := uint(1); looser <= 64 && b.policy.Limit > 0 && entries > max(b.policy.Limit, 2*len(b.bands)); looser++ {
		entries = b.insert(nil, looser, w)
	}
	b.batch = max(minBatch, 2*entries)
}

// tally adds a batch to the subtotals of its bands, which it makes as needed.
func (b *Bands) tally(batch []Entry) {
	b.largest = max(b.largest, batch[len(batch)-1].Size)
	for len(batch) > 0 {
		exponent := b.exponent(batch[0].Size)
		i, found := slices.BinarySearchFunc(b.bands, exponent, func(c band, e int) int { return c.exponent - e })
		if !found {
			b.bands = slices.Insert(b.bands, i, band{exponent: exponent, sketch: b.policy.NewSketch()})
		}
		run := batch[:upTo(batch, b.top(exponent))]
		var total float64
		var count int64
		for _, e := range run {
			total += e.Size * float64(e.Hard)
			count += e.Hard
		}
		c := &b.bands[i]
		c.total.Add(total * (1 + float64(len(run)+4)*0x1p-52)) // covers the roundings of the loop
		c.count += count
		c.largest = max(c.largest, run[len(run)-1].Size)
		batch = batch[len(run):]
	}
}

// insert gives each band its part of a batch, and returns the entries that all then hold.
func (b *Bands) insert(batch []Entry, looser uint, w *workspace) (entries int) {
	var volume float64
	for _, c := range b.bands {
		volume += float64(c.count) * b.top(c.exponent)
	}
	for _, c := range b.bands {
		top := b.top(c.exponent)
		p := b.policy.Precision(Weights{Count: c.count, Top: top, Volume: volume, Largest: b.largest})
		n := upTo(batch, top)
		c.sketch.Insert(batch[:n], p.loosened(looser), &w.merged)
		if gk, ok := c.sketch.(*GK); ok && n == 0 && looser == 0 {
			gk.trim() // the stream may have left this band behind
		}
		batch, entries = batch[n:], entries+c.sketch.Len()
	}
	return entries
}

// loosened returns p with 2^steps times the slack, or cells as many times wider.
func (p Precision) loosened(steps uint) Precision {
	switch {
	case steps == 0:
	case p.CellBits > 0:
		p.CellBits += steps
	case steps >= 63 || p.Slack >= math.MaxInt64>>steps:
		p.Slack = math.MaxInt64
	default:
		p.Slack = max(p.Slack, 1) << steps
	}
	return p
}

// upTo returns the number of ascending entries of at most the given size.
func upTo(entries []Entry, size float64) int {
	n, _ := slices.BinarySearchFunc(entries, size, func(e Entry, size float64) int {
		if e.Size <= size {
			return -1
		}
		return 1
	})
	return n
}

func (b *Bands) exponent(size float64) int {
	if b.policy.Origin == 0 {
		return 0
	}
	fraction, exponent := math.Frexp(size)
	originFraction, originExponent := math.Frexp(b.policy.Origin)
	if fraction > originFraction {
		exponent++
	}
	return exponent - originExponent
}

func (b *Bands) top(exponent int) float64 {
	if b.policy.Origin == 0 {
		return b.largest
	}
	return math.Ldexp(b.policy.Origin, exponent)
}

// Read returns the summary as ascending entries and sand. Bands of no item above
// sandUpTo join the sand.
func (b *Bands) Read(sandUpTo float64) ([]Entry, bracket.Sand) {
	b.flush()
	var room int
	for _, c := range b.bands {
		room += c.sketch.Len()
	}
	entries := make([]Entry, 0, room+1)
	sand := b.sand.asSand()
	for _, c := range b.bands {
		if c.largest <= sandUpTo {
			sand.Merge(c.asSand())
		} else {
			entries = append(entries, c.sketch.Entries()...)
		}
	}
	if sand.Largest == 0 && sand.Count > 0 {
		return slices.Insert(entries, 0, Entry{0, sand.Count, sand.Count}), bracket.Sand{}
	}
	return entries, sand
}

// Totals returns the largest size, about the sum of all, and the number of sketches.
func (b *Bands) Totals() (largest, sum float64, sketches int) {
	b.flush()
	sum = b.sand.total.Float64()
	for _, c := range b.bands {
		sum += c.total.Float64()
	}
	return max(b.largest, b.sand.largest), sum, len(b.bands)
}

func (b *Bands) MemoryBytes() int {
	const ownBytes, bandBytes = 176, 96
	bytes := ownBytes + 8*cap(b.singles) + EntryBytes*cap(b.weighted) + bandBytes*cap(b.bands)
	for i := range b.bands {
		bytes += b.bands[i].sketch.MemoryBytes()
	}
	return bytes
}
