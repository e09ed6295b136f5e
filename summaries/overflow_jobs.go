package summaries

import (
	"iter"

	"stowage/internal/codec"
	"stowage/summaries/internal/vector"
)

// jobOverflow keeps big jobs and containers, which lose nothing to rounding, and boxes
// for the question of so many machines that a container is too large a share of one.
type jobOverflow struct {
	containers *vector.Containers
	boxes      *vector.Boxes
	longest    largestJobs
}

func newJobOverflow(spec *settings) *jobOverflow {
	scale := vector.NewScale(spec.Capacity)
	return &jobOverflow{
		containers: vector.NewContainers(scale, spec.containerBudget(), spec.trace),
		boxes:      vector.NewBoxes(scale, max(1, spec.containerBudget()/4), vector.StageBoxes, spec.trace),
		longest:    newLargestJobs(spec.Dims),
	}
}

func (o *jobOverflow) add(rare rareShapes) {
	for p := range rare.all {
		o.containers.Add(p)
		o.boxes.Add(p)
		o.longest.add(p.Size)
	}
}

func (o *jobOverflow) enclose(e *enclosure, exact iter.Seq[vector.Piece]) {
	pieces := instanceOf(kindContainers, exact, o.containers.All())
	if !hasContainer(pieces) {
		e.exact(pieces)
		return
	}
	o.longest.raise(e.Largest)
	if e.coarse(pieces) {
		e.between(boxSides(o.boxes, exact))
	}
	e.between(pieces, wholeJobs(exact, o.containers.All()))
	o.longest.enclose(e)
}

// fineContainers is how many of the largest container must fit in the makespan for boxes
// to be left out. With fewer, the containers may not add up to even loads.
const fineContainers = 10

// coarse reports whether some container may be too large a share of the makespan.
func (e *enclosure) coarse(pieces *instance) bool {
	if e.question.Machines == 0 {
		return true
	}
	scale := vector.NewScale(e.question.Capacity)
	mean := make([]float64, e.Dims)
	var container float64
	for _, c := range pieces.Classes {
		for k, x := range c.Size {
			mean[k] += x * float64(c.Count) / float64(e.question.Machines)
		}
		if norm, _ := scale.Norm(c.Size); c.Holds > 0 {
			container = max(container, norm)
		}
	}
	raise(mean, e.Largest)
	makespan, _ := scale.Norm(mean)
	return container > makespan/fineContainers
}

// wholeJobs returns the pieces that are single jobs. Containers are no part of an easy
// instance: their jobs could have been spread out.
func wholeJobs(lists ...iter.Seq[vector.Piece]) *instance {
	easy := newInstance(kindWholeJobs, 0)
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
	return o.longest.appendBinary(o.boxes.AppendBinary(o.containers.AppendBinary(b)))
}

func (o *jobOverflow) decode(r *codec.Reader) {
	o.containers.Decode(r)
	o.boxes.Decode(r)
	o.longest.decode(r)
}

func (o *jobOverflow) memoryBytes() int {
	return o.containers.MemoryBytes() + o.boxes.MemoryBytes() + o.longest.memoryBytes()
}
