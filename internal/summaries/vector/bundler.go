package vector

import (
	"iter"
	"math"

	"stowage/internal/codec"
	"stowage/internal/place"
	"stowage/internal/summaries/outward"
)

// A Bundler packs a stream as it passes. Items wait in a pool; when that is full, half
// of it is packed into bins, and each bin becomes one container, a bundle. Bundles are
// all close to the capacity, so a few boxes count them with next to no loss, where
// rounding the items themselves would lose a share of each.
//
// Tiny items are first combined by direction, so that the pool is worth many bins.
type Bundler struct {
	scale    Scale
	grids    []outward.Grid
	capacity []float64
	maxItems int64
	budget   int
	volume   []float64 // of all items, in bins: for each dimension, and then for their number
	tiny     combiner
	pool     List
	retired  *Boxes
	bundle   []float64 // scratch
	trace    *place.Trace
}

// tinyShare is the most of a bin that a container of tiny items takes.
const tinyShare = 1.0 / 64

// NewBundler returns a Bundler whose pool has at most budget rows. maxItems is 0 for no limit.
func NewBundler(capacity []float64, maxItems int64, budget int, trace *place.Trace) *Bundler {
	scale := NewScale(capacity)
	b := &Bundler{
		scale: scale, capacity: capacity, maxItems: maxItems, budget: budget, trace: trace,
		volume:  make([]float64, len(scale)+1),
		tiny:    newCombiner(scale, min(maxOpen, budget/16), trace),
		pool:    NewList(len(scale), trace),
		retired: NewBoxes(scale, max(1, budget/8), stageRetired, trace),
		bundle:  make([]float64, len(scale)),
	}
	if maxItems == 0 {
		b.maxItems = math.MaxInt64
	}
	for _, c := range capacity {
		b.grids = append(b.grids, outward.NewGrid(c))
	}
	return b
}

// Add adds items.
func (b *Bundler) Add(p Piece) {
	for k, x := range p.Size {
		b.volume[k] += x * float64(p.Count)
	}
	b.volume[len(p.Size)] += float64(p.Count)
	l := limit{tinyShare, b.maxItems}
	if l.items != math.MaxInt64 {
		l.items /= 32
	}
	if l.small(p, b.scale) {
		b.tiny.add(p, l, &b.pool)
	} else {
		b.pool.Add(p)
	}
	if b.pool.Len() > b.budget {
		b.pack()
	}
}

// pack retires bundles until half of the pool's rows are free.
func (b *Bundler) pack() {
	p, _ := packers.Get().(*packer)
	defer packers.Put(p)
	for row := range b.pool.Len() {
		if piece := b.pool.At(row); !Within(piece.Size, b.capacity) || piece.Holds > b.maxItems {
			b.retired.Add(b.pool.Take(row)) // the capacity has been lowered
		}
	}
	b.pool.Compact()
	p.load(b)
	for p.live > b.budget/2 {
		b.retire(p, p.nextBin())
	}
	b.pool.Compact()
}

// retire makes as many bundles of a bin's contents as the pool has pieces for.
func (b *Bundler) retire(p *packer, contents []portion) {
	bundle := Piece{Size: b.bundle, Count: math.MaxInt64, Pile: stageBundle.Pile(0)}
	for _, c := range contents {
		bundle.Count = min(bundle.Count, p.rows[c.row].count/c.each)
	}
	b.trace.Open(bundle.Pile)
	for _, c := range contents {
		source := p.rows[c.row].source
		bundle.Holds += c.each * b.pool.At(source).items()
		b.trace.Fill(stagePool.Pile(source), bundle.Pile, c.each)
		b.pool.counts[source] -= c.each * bundle.Count
		p.consume(c.row, c.each*bundle.Count)
	}
	for k, grid := range b.grids {
		bundle.Size[k] = grid.Size(p.capacity[k] - p.free[k])
	}
	b.retired.Add(bundle)
}

// All yields the bundles, rounded up to their boxes, and all that waits.
func (b *Bundler) All() iter.Seq[Piece] {
	return concat(b.pool.All(), b.tiny.all(), func(yield func(Piece) bool) {
		for _, p := range b.retired.All() {
			if !yield(p) {
				return
			}
		}
	})
}

// MemoryBytes returns the size of the arrays.
func (b *Bundler) MemoryBytes() int {
	return b.tiny.memoryBytes() + b.pool.MemoryBytes() + b.retired.MemoryBytes() + 40*len(b.scale)
}

// AppendBinary appends the pool, the open containers and the bundles.
func (b *Bundler) AppendBinary(out []byte) []byte {
	return b.retired.AppendBinary(b.tiny.appendBinary(b.pool.AppendBinary(codec.AppendVector(out, b.volume))))
}

// Decode fills an empty Bundler.
func (b *Bundler) Decode(r *codec.Reader) {
	r.Vector(b.volume)
	b.pool.Decode(r)
	b.tiny.decode(r)
	b.retired.Decode(r)
}
