package summaries

import (
	"iter"
	"slices"

	"stowage/internal/codec"
	"stowage/summaries/internal/vector"
)

// jobOverflow keeps big jobs and containers, which lose nothing to rounding, and boxes
// for the question of so many machines that a container is too large a share of one.
type jobOverflow struct {
	stacker *vector.Stacker
	boxes   *vector.Boxes
	records records
}

func newJobOverflow(spec *Spec) *jobOverflow {
	scale := vector.NewScale(spec.Capacity)
	return &jobOverflow{
		stacker: vector.NewStacker(scale, spec.containerBudget(), spec.Trace),
		boxes:   vector.NewBoxes(scale, max(1, spec.containerBudget()/4), vector.StageBoxes, spec.Trace),
		records: newRecords(spec.Dims),
	}
}

func (o *jobOverflow) add(p vector.Piece) {
	o.stacker.Add(p)
	o.boxes.Add(p)
	o.records.add(p.Size)
}

func (o *jobOverflow) enclose(e *enclosure, exact []vector.Piece) {
	pieces := sideOf("stacks", slices.Values(exact), o.stacker.All())
	if !slices.ContainsFunc(pieces.Classes, isContainer) {
		e.exact(pieces)
		return
	}
	boxesHigh, boxesLow := e.boxSides(o.boxes, exact)
	if e.coarse(pieces) {
		e.hard(boxesHigh)
		e.easy(boxesLow)
	}
	e.hard(pieces)
	e.easy(wholeJobs(slices.Values(exact), o.stacker.All()))
	o.records.enclose(e)
}

// coarse reports whether some container may be over a tenth of the makespan.
func (e *enclosure) coarse(pieces *side) bool {
	if e.ask.Machines == 0 {
		return true
	}
	scale := vector.NewScale(e.ask.Capacity)
	mean := make([]float64, e.Dims)
	var container float64
	for _, c := range pieces.Classes {
		for k, x := range c.Size {
			mean[k] += x * float64(c.Count) / float64(e.ask.Machines)
		}
		if norm, _ := scale.Norm(c.Size); c.Holds > 0 {
			container = max(container, norm)
		}
	}
	raise(mean, e.Largest)
	makespan, _ := scale.Norm(mean)
	return container > makespan/10
}

// wholeJobs returns the pieces that are single jobs. Containers are no part of an easy
// instance: their jobs could have been spread out.
func wholeJobs(lists ...iter.Seq[vector.Piece]) *side {
	easy := newSide("jobs", 0)
	for _, list := range lists {
		for p := range list {
			if p.Holds == 0 {
				easy.items(p.Size, p.Count)
			}
		}
	}
	return easy
}

func (o *jobOverflow) appendBinary(b []byte) []byte {
	return o.records.appendBinary(o.boxes.AppendBinary(o.stacker.AppendBinary(b)))
}

func (o *jobOverflow) decode(r *codec.Reader) {
	o.stacker.Decode(r)
	o.boxes.Decode(r)
	o.records.decode(r)
}

func (o *jobOverflow) memoryBytes() int {
	return o.stacker.MemoryBytes() + o.boxes.MemoryBytes() + o.records.memoryBytes()
}
