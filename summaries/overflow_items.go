package summaries

import (
	"slices"

	"stowage/internal/codec"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/vector"
)

// itemOverflow gives each vector to four summaries, of which the solver takes the best.
// Boxes give the easy side, and hold for any capacity. Bundles lose least, for a steady
// stream and the capacity that they were packed for. Parcels serve streams that drift,
// and other capacities. The max-norm projection keeps the paper's ratio of d + ε where all fail.
type itemOverflow struct {
	spec    *Spec
	boxes   *vector.Boxes
	bundles *vector.Bundler
	parcels *vector.Bundler
	maxNorm *projection
}

func newItemOverflow(spec *Spec) *itemOverflow {
	half := max(1, spec.budget()/2)
	return &itemOverflow{
		spec:    spec,
		boxes:   vector.NewBoxes(vector.NewScale(spec.Capacity), half, vector.StageBoxes, spec.Trace),
		bundles: vector.NewBundler(vector.WholeBins, spec.Capacity, spec.MaxItems, half, spec.Trace),
		parcels: vector.NewBundler(vector.Parcels, spec.Capacity, spec.MaxItems, half, spec.Trace),
		maxNorm: newProjection(MaxNorm, spec.Capacity, func(scale float64) rank.Policy {
			return volumePolicy(scale, spec.Epsilon/float64(spec.Dims), spec.budget()*spec.Dims)
		}),
	}
}

func (o *itemOverflow) add(p vector.Piece) {
	o.boxes.Add(p)
	o.bundles.Add(p)
	o.parcels.Add(p)
	o.maxNorm.addFrom(p.Size, p.Count, o.spec.Trace, p.Pile)
}

func (o *itemOverflow) enclose(e *enclosure, exact []vector.Piece) {
	hard, easy := e.boxSides(o.boxes, exact)
	e.hard(hard)
	e.easy(easy)
	e.hard(sideOf("bundles", slices.Values(exact), o.bundles.All()))
	e.hard(sideOf("parcels", slices.Values(exact), o.parcels.All()))

	// Every item of the projection must fit, the exact ones too, before a share may be capped.
	if !vector.Within(e.Largest, e.ask.Capacity) {
		return
	}
	var sandUpTo float64
	if e.ask.MaxItems == 0 {
		sandUpTo = o.maxNorm.scaleFor(e.ask.Capacity) * o.spec.Epsilon / float64(e.Dims) * sandShare
	}
	shares := o.maxNorm.hardSide(o.maxNorm.groups[0], e.ask.Capacity, sandUpTo)
	for _, p := range exact {
		share, _ := o.maxNorm.share(p.Size)
		shares.add(vector.Piece{Size: []float64{min(share, shares.Scale)}, Count: p.Count, Pile: p.Pile})
	}
	e.hard(shares)
}

func (o *itemOverflow) appendBinary(b []byte) []byte {
	return o.maxNorm.appendBinary(o.parcels.AppendBinary(o.bundles.AppendBinary(o.boxes.AppendBinary(b))))
}

func (o *itemOverflow) decode(r *codec.Reader) {
	o.boxes.Decode(r)
	o.bundles.Decode(r)
	o.parcels.Decode(r)
	o.maxNorm.decode(r)
}

func (o *itemOverflow) memoryBytes() int {
	return o.boxes.MemoryBytes() + o.bundles.MemoryBytes() + o.parcels.MemoryBytes() + o.maxNorm.memoryBytes()
}
