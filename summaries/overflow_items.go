package summaries

import (
	"iter"
	"sync"

	"stowage/internal/codec"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/vector"
)

// itemOverflow gives each vector to four summaries, of which the solver takes the best.
// Boxes give the easy side, and hold for any capacity. Bundles lose least, for a steady
// stream and the capacity that they were packed for. Parcels serve streams that drift,
// and other capacities. The max-norm projection keeps the paper's ratio of d + ε where all fail.
type itemOverflow struct {
	spec    *settings
	boxes   *vector.Boxes
	bundles *vector.Bundler
	parcels *vector.Bundler
	maxNorm *projection
	helper  sync.WaitGroup // must have ended before the boxes or the parcels are used
}

func newItemOverflow(spec *settings) *itemOverflow {
	half := max(1, spec.budget()/2)
	bundler := func(kind vector.BundleKind) *vector.Bundler {
		return vector.NewBundler(vector.BundleSpec{Kind: kind, Capacity: spec.Capacity, MaxItems: spec.MaxItems, Epsilon: spec.Epsilon, Pool: half}, spec.trace)
	}
	return &itemOverflow{
		spec:    spec,
		boxes:   vector.NewBoxes(vector.NewScale(spec.Capacity), half, vector.StageBoxes, spec.trace),
		bundles: bundler(vector.WholeBins),
		parcels: bundler(vector.Parcels),
		maxNorm: newProjection(kindMaxNorm, 1, spec.Capacity, func(scale float64) rank.Policy {
			return volumePolicy(scale, spec.Epsilon/float64(spec.Dims), spec.budget()*spec.Dims)
		}),
	}
}

// leastShared is the fewest pieces that repay waking another processor.
const leastShared = 512

// batches holds the copies of pieces that helpers work on.
var batches = sync.Pool{New: func() any { return new(vector.List) }}

// add leaves the boxes and the parcels, which are half of the work, to a helper on another
// processor. The four summaries share nothing but the trace, so the result is the same.
func (o *itemOverflow) add(rare rareShapes) {
	shared := o.spec.trace == nil && rare.table.Len() >= leastShared
	if shared {
		o.delegate(rare)
	} else {
		o.helper.Wait()
	}
	for p := range rare.all {
		if !shared {
			o.addForAnyCapacity(p)
		}
		o.bundles.Add(p)
		o.maxNorm.addFrom(p.Size, p.Count, o.spec.trace, p.Pile)
	}
}

func (o *itemOverflow) delegate(rare rareShapes) {
	batch, _ := batches.Get().(*vector.List)
	batch.Reset(o.spec.Dims)
	for p := range rare.all {
		batch.Add(p)
	}
	o.helper.Wait()
	o.helper.Go(func() {
		for p := range batch.All() {
			o.addForAnyCapacity(p)
		}
		batches.Put(batch)
	})
}

func (o *itemOverflow) addForAnyCapacity(p vector.Piece) {
	o.boxes.Add(p)
	o.parcels.Add(p)
}

func (o *itemOverflow) enclose(e *enclosure, exact iter.Seq[vector.Piece]) {
	o.helper.Wait()
	raise(e.Largest, o.maxNorm.largest)
	if e.wants(kindBoxes) {
		e.between(boxSides(o.boxes, exact))
	}
	if e.wants(kindBundles) {
		e.hard(instanceOf(kindBundles, exact, o.bundles.All()))
	}
	if e.wants(kindParcels) {
		e.hard(instanceOf(kindParcels, exact, o.parcels.All()))
	}
	if e.wants(kindMaxNorm) {
		e.hard(o.shares(e.question.smallest(), exact))
	}
}

// shares returns the max-norm projection of all the items.
func (o *itemOverflow) shares(bin Bin, exact iter.Seq[vector.Piece]) *instance {
	p := o.maxNorm
	var sandUpTo float64
	if bin.MaxItems == 0 {
		shrunk, _ := vector.NewScale(bin.Capacity).Norm(p.capacity)
		sandUpTo = float64(p.scale) / shrunk * o.spec.Epsilon / float64(o.spec.Dims) * sandShare
	}
	shares := p.instance(p.groups[0], sandUpTo)
	for piece := range exact {
		share, _ := p.share(piece.Size)
		shares.add(vector.Piece{Size: []float64{share}, Count: piece.Count, Pile: piece.Pile})
	}
	return shares
}

func (o *itemOverflow) appendBinary(b []byte) []byte {
	o.helper.Wait()
	return o.maxNorm.appendBinary(o.parcels.AppendBinary(o.bundles.AppendBinary(o.boxes.AppendBinary(b))))
}

func (o *itemOverflow) decode(r *codec.Reader) {
	o.boxes.Decode(r)
	o.bundles.Decode(r)
	o.parcels.Decode(r)
	o.maxNorm.decode(r)
}

func (o *itemOverflow) memoryBytes() int {
	o.helper.Wait()
	return o.boxes.MemoryBytes() + o.bundles.MemoryBytes() + o.parcels.MemoryBytes() + o.maxNorm.memoryBytes()
}
