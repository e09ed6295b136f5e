package vector

import (
	"iter"
	"math"
	"sync"

	"stowage/internal/base/decimal"
	"stowage/internal/base/fill"
	"stowage/internal/codec"
	"stowage/summaries/internal/place"
)

// A Bundler packs a stream as it passes. Items wait in a pool; when that is full, half
// of it is packed, and each bin becomes one container, a bundle. Bundles all lie close to
// their bin's size, so a few boxes count them with next to no loss, where rounding the items
// themselves would lose a share of each.
//
// Tiny items are first combined by direction, so that the pool is worth many bins. So are most
// small ones, since that takes constant time and a place in the pool takes a search.
type Bundler struct {
	BundleSpec
	scale   Scale
	grids   []decimal.Grid
	search  fill.Options
	tiny    combination
	small   combination
	smalls  int // the small pieces so far, of which some are left single
	pool    List
	retired *Boxes
	bundle  []float64 // scratch
	mix     mix
	trace   *place.Trace
	work    int
	pace    int // the work that a piece may take, or 0 for no limit
	// Of the pieces added since the last round, some were combined.
	added, combined int
}

// A combination is Next Fit under a limit.
type combination struct {
	nextFit
	limit
}

// A BundleSpec says what a Bundler packs for.
type BundleSpec struct {
	Kind     BundleKind
	Capacity []float64
	MaxItems int64 // 0 is no limit
	Epsilon  float64
	Pool     int // the most rows that wait
}

// A BundleKind says how large bundles are.
type BundleKind Stage

const (
	// WholeBins lose least while the stream's mix holds still. When it drifts, a bin
	// that is full in one dimension cannot take the items that would have filled the others.
	WholeBins = BundleKind(stageWholeBins)
	// Parcels are little larger than items; see lattice. They leave the solver free to join
	// early ones with late ones, or to pack them in other bins.
	Parcels = BundleKind(stageParcels)
)

const (
	// tinyShare is the most of a bin that a container of tiny items takes. Larger ones would
	// leave no small pieces to end a bin with.
	tinyShare = 1.0 / 64
	// singleEvery is how often a small piece is left single, to end a bin or a parcel with. More often
	// is tighter, and slower.
	singleEvery = 6
	// mostParcelBoxes bounds the classes that the solver gets.
	mostParcelBoxes = 1 << 15
)

// containerLimit returns the limit on a container that may take a share of a bin. Of a limit on
// items it may take twice that share, up to a quarter: few streams are held up by their number.
func (s BundleSpec) containerLimit(share float64) limit {
	if s.MaxItems == 0 {
		return limit{share, math.MaxInt64}
	}
	return limit{share, s.MaxItems / int64(max(4, 1/(2*share)))}
}

// NewBundler returns an empty Bundler. trace may be nil.
func NewBundler(spec BundleSpec, trace *place.Trace) *Bundler {
	scale, first, boxes := NewScale(spec.Capacity), Stage(spec.Kind), max(1, spec.Pool/8)
	if spec.Kind == Parcels {
		boxes = min(4*spec.Pool, mostParcelBoxes)
	}
	open := min(maxOpen, spec.Pool/16)
	b := &Bundler{
		BundleSpec: spec, scale: scale, search: spec.fullSearch(), trace: trace,
		tiny:    combination{newNextFit(scale, open, first+stepOpen, trace), spec.containerLimit(tinyShare)},
		small:   combination{newNextFit(scale, open, first+stepSmall, trace), spec.containerLimit(spec.smallShare())},
		pool:    NewList(len(scale), first+stepPool, trace),
		retired: NewBoxes(scale, boxes, first+stepRetired, trace),
		bundle:  fill.Scratch([]float64(nil), len(scale)),
		mix:     make(mix, len(scale)),
	}
	for _, c := range spec.Capacity {
		b.grids = append(b.grids, decimal.GridFor(decimal.Rat(c), decimal.Digits))
	}
	return b
}

// Add adds items, or containers.
func (b *Bundler) Add(p Piece) {
	b.added++
	switch norm, _ := b.scale.Norm(p.Size); {
	case b.tiny.takes(norm, p):
		b.combine(&b.tiny, p)
	case p.Count == 1 && b.small.takes(norm, p) && !b.leavesSingle():
		b.combine(&b.small, p)
	default:
		b.pool.Add(p)
	}
	if b.pool.Len() > b.Pool {
		b.pack()
	}
}

func (b *Bundler) leavesSingle() bool {
	b.smalls++
	return b.smalls%singleEvery == 0
}

func (b *Bundler) combine(c *combination, p Piece) {
	c.add(p, c.limit, &b.pool)
	b.combined++
	b.work += RoundingCost(len(p.Size))
}

// A workspace is the memory of one round of packing, which all bundlers share.
type workspace struct {
	filler                  fill.Filler
	capacity, sizes, counts []int64
	lattice                 lattice
	shrink                  func(first, capacity []int64) // of lattice
}

var workspaces = sync.Pool{New: func() any {
	w := new(workspace)
	w.shrink = w.lattice.shrink
	return w
}}

// poolCost is the work of keeping one value in the pool for a round.
const poolCost = 8

// pack retires bundles until half of the pool's rows are free.
func (b *Bundler) pack() {
	w, _ := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	b.measure(w)
	search := b.search
	// Rounding loses little in two dimensions, or with the many boxes of a small epsilon. A union
	// has a pace, and is shuffled.
	drifts := len(b.scale) > 2 && b.Epsilon > usualEpsilon/2 && b.pace == 0 && b.mix.drifts(w)
	if b.Kind == Parcels {
		w.lattice.measure(b.BundleSpec, w, drifts)
		search.Shrink = w.shrink
	} else if drifts { // the pool then seldom holds what would complete a bin, however long the search
		search.Effort /= 2
	}
	work := poolCost * len(w.sizes)
	w.filler.Start(w.capacity, w.sizes, w.counts, search)
	for w.filler.Classes() > b.Pool/2 {
		pattern, ok := w.filler.Next()
		if !ok {
			break
		}
		b.retire(pattern)
		work += RoundingCost(len(b.scale))
	}
	b.pool.Compact()
	work += w.filler.Work()
	b.work += work
	b.adjustEffort((work + b.combined*RoundingCost(len(b.scale))) / max(b.added, 1))
	b.added, b.combined = 0, 0
}

// measure restates the pool in whole units. Sizes go up and the capacity down, so what fits in
// units fits. A limit on items is one more dimension. Pieces that fit no bin are retired as they are.
func (b *Bundler) measure(w *workspace) {
	w.capacity, w.sizes, w.counts = w.capacity[:0], w.sizes[:0], w.counts[:0]
	for k, grid := range b.grids {
		units, _ := grid.Units(b.Capacity[k], decimal.Down)
		w.capacity = append(w.capacity, units)
	}
	if b.MaxItems > 0 {
		w.capacity = append(w.capacity, min(b.MaxItems, decimal.Huge))
	}
	for row, holds := range b.pool.holds {
		fits := true
		for k, x := range b.pool.size(row) {
			units := b.grids[k].Above(x)
			w.sizes = append(w.sizes, units)
			fits = fits && units <= w.capacity[k]
		}
		if b.MaxItems > 0 {
			w.sizes = append(w.sizes, max(1, holds))
			fits = fits && holds <= w.capacity[len(b.grids)]
		}
		if !fits {
			b.retired.Add(b.pool.Take(row))
		}
		w.counts = append(w.counts, b.pool.counts[row])
	}
}

// retire makes bundles of a pattern, whose classes are rows of the pool. A load is at most the
// capacity, so it has 15 digits, and a size stands for it exactly.
func (b *Bundler) retire(pattern fill.Pattern) {
	bundle := Piece{Size: b.bundle, Count: pattern.Count, Pile: stageInTransit.Pile(0)}
	b.trace.Open(bundle.Pile)
	for _, slot := range pattern.Slots {
		bundle.Holds += slot.Count * max(1, b.pool.holds[slot.Class])
		b.trace.Fill(b.pool.stage.Pile(slot.Class), bundle.Pile, slot.Count)
		b.pool.counts[slot.Class] -= slot.Count * bundle.Count
	}
	for k, grid := range b.grids {
		bundle.Size[k] = grid.Size(pattern.Load[k])
	}
	b.retired.Add(bundle)
}

// All yields the bundles, rounded up to their boxes, and all that waits.
func (b *Bundler) All() iter.Seq[Piece] {
	return Concat(b.pool.All(), b.small.all(), b.tiny.all(), b.retired.Highs())
}

func (b *Bundler) MemoryBytes() int {
	return b.tiny.memoryBytes() + b.small.memoryBytes() + b.pool.MemoryBytes() + b.retired.MemoryBytes() + 32*len(b.scale)
}

// AppendBinary appends the pool, the open containers and the bundles. Before them come a size for
// each dimension and one more. Format 1 guided the packing by those, and they are 0 since.
// Open containers of small pieces are stored as rows of the pool.
func (b *Bundler) AppendBinary(out []byte) []byte {
	for range len(b.scale) + 1 {
		out = codec.AppendSize(out, 0)
	}
	out = appendPieces(out, Concat(b.pool.All(), b.small.all()))
	return b.retired.AppendBinary(b.tiny.appendBinary(out))
}

func (b *Bundler) Decode(r *codec.Reader) {
	for range len(b.scale) + 1 {
		r.Size()
	}
	b.pool.Decode(r)
	b.tiny.decode(r)
	b.retired.Decode(r)
}
