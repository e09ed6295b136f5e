package vector

import (
	"iter"
	"math"

	"stowage/internal/codec"
	"stowage/internal/decimal"
	"stowage/internal/place"
	"stowage/quantity"
)

// A Bundler packs a stream as it passes. Items wait in a pool; when that is full, half
// of it is packed, and each bin becomes one container, a bundle. Bundles all lie close to
// their bin's size, so a few boxes count them with next to no loss, where rounding the items
// themselves would lose a share of each.
//
// Tiny items are first combined by direction, so that the pool is worth many bins.
type Bundler struct {
	kind     BundleKind
	scale    Scale
	grids    []decimal.Grid
	capacity []float64
	maxItems int64
	budget   int
	volume   []float64 // for each dimension, and then the number of items
	tiny     nextFit
	pool     List
	retired  *Boxes
	bundle   []float64 // scratch
	trace    *place.Trace
	work     int
}

// A BundleKind says how large bundles are.
type BundleKind Stage

const (
	// WholeBins lose least while the stream's mix holds still. When it drifts, a bin
	// that is full in one dimension cannot take the items that would have filled the others.
	WholeBins = BundleKind(stageWholeBins)
	// Parcels are a small part of a bin, and leave the solver free to join early ones with
	// late ones, or to pack them in other bins. Items too large for one are only rounded.
	Parcels = BundleKind(stageParcels)
)

// tinyShare is the most of a bin that a container of tiny items takes.
const tinyShare = 1.0 / 64

// leastVolume is far below any size. A volume that fades past it counts as 0, since it
// would soon be too small for the stored form.
const leastVolume = 1e-200

// NewBundler returns a Bundler whose pool has at most budget rows. maxItems is 0 for no limit.
func NewBundler(kind BundleKind, capacity []float64, maxItems int64, budget int, trace *place.Trace) *Bundler {
	scale, first, boxes := NewScale(capacity), Stage(kind), max(1, budget/8)
	if kind == Parcels {
		boxes = 2 * budget
	}
	b := &Bundler{
		kind: kind, scale: scale, capacity: capacity, maxItems: maxItems, budget: budget, trace: trace,
		volume:  make([]float64, len(scale)+1),
		tiny:    newNextFit(scale, min(maxOpen, budget/16), first+stepOpen, trace),
		pool:    NewList(len(scale), first+stepPool, trace),
		retired: NewBoxes(scale, boxes, first+stepRetired, trace),
		bundle:  make([]float64, len(scale)),
	}
	if maxItems == 0 {
		b.maxItems = math.MaxInt64
	}
	for _, c := range capacity {
		b.grids = append(b.grids, decimal.GridFor(decimal.Rat(c), quantity.Digits))
	}
	return b
}

// Add adds items.
func (b *Bundler) Add(p Piece) {
	b.work += RoundingCost(len(b.scale))
	norm, _ := b.scale.Norm(p.Size)
	if b.kind == Parcels && norm > 1/float64(b.fewestParts()) {
		b.retired.Add(p)
		return
	}
	for k, x := range p.Size {
		b.volume[k] += x * float64(p.Count)
	}
	b.volume[len(p.Size)] += float64(p.Count)
	l := limit{tinyShare, b.maxItems}
	if l.items != math.MaxInt64 {
		l.items /= 32
	}
	if l.small(norm, p) {
		b.tiny.add(p, l, &b.pool)
	} else {
		b.pool.Add(p)
	}
	if b.pool.Len() > b.budget {
		b.pack()
	}
}

// fewestParts returns how many of the largest parcels make a bin. Rounding loses more in
// more dimensions, so there it pays to take in larger items.
func (b *Bundler) fewestParts() int64 {
	if len(b.scale) > 2 {
		return 3
	}
	return 4
}

// parts returns how many bundles make a bin. Parcels are as small as leaves room
// for two of most pieces, by volume.
func (b *Bundler) parts() int64 {
	if b.kind == WholeBins {
		return 1
	}
	for _, parts := range [...]int64{4 * b.fewestParts(), 2 * b.fewestParts()} {
		var small, large float64
		for row := range b.pool.Len() {
			if norm, _ := b.scale.Norm(b.pool.size(row)); norm*float64(2*parts) <= 1 {
				small += norm * float64(b.pool.counts[row])
			} else {
				large += norm * float64(b.pool.counts[row])
			}
		}
		if small >= 4*large && b.maxItems >= 4*parts {
			return parts
		}
	}
	return b.fewestParts()
}

// pack retires bundles until half of the pool's rows are free.
func (b *Bundler) pack() {
	p, _ := fillers.Get().(*filler)
	defer fillers.Put(p)
	p.measure(b, b.parts())
	for row := range b.pool.Len() {
		if !p.offer(b, row) {
			b.retired.Add(b.pool.Take(row))
		}
	}
	for p.arrange(); p.live > b.budget/2; {
		b.retire(p, p.nextBin())
	}
	b.work += p.work
	b.pool.Compact()
	if b.kind == Parcels { // they follow the mix of the moment
		for k := range b.volume {
			if b.volume[k] /= 8; b.volume[k] < leastVolume {
				b.volume[k] = 0
			}
		}
	}
}

// retire makes as many bundles of a bin's contents as the pool has pieces for.
func (b *Bundler) retire(p *filler, contents []portion) {
	bundle := Piece{Size: b.bundle, Count: math.MaxInt64, Pile: stageInHand.Pile(0)}
	for _, c := range contents {
		bundle.Count = min(bundle.Count, p.rows[c.row].count/c.each)
	}
	b.trace.Open(bundle.Pile)
	for _, c := range contents {
		source := p.rows[c.row].source
		piece := b.pool.At(source)
		bundle.Holds += c.each * piece.items()
		b.trace.Fill(piece.Pile, bundle.Pile, c.each)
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
	return Concat(b.pool.All(), b.tiny.all(), b.retired.Highs())
}

// Work returns the work done since the last call.
func (b *Bundler) Work() int {
	work := b.work
	b.work = 0
	return work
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
