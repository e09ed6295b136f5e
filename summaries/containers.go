package summaries

import (
	"math"

	"stowage/internal/codec"
	"stowage/summaries/internal/outward"
	"stowage/summaries/internal/vector"
)

// containers is the paper's summary for vector scheduling. A job is big while its norm
// is above γ times the mean load of a machine. Big jobs are kept, and small ones go by Next
// Fit into containers, which close once they are big. Pieces that the growing load has
// made small are combined whenever the list has grown by half, and before it is read.
type containers struct {
	spec    *settings
	scale   vector.Scale
	gamma   float64
	loads   []float64 // of all jobs
	pieces  vector.List
	open    vector.Piece // its Holds is 0 while it is empty
	settled int          // the number of pieces after they were last combined
	stale   bool         // whether the load has grown since
	longest largestJobs
	scratch [2][]float64
}

// gamma returns the paper's γ. Its constant is that of the proof, where
// exp(-ε²/(12γ)) must not exceed ε/d².
func gamma(epsilon float64, dims int) float64 {
	return epsilon * epsilon / (12 * max(1, math.Log(float64(dims*dims)/epsilon)))
}

// containersBytes allows for d·m/γ big jobs.
func containersBytes(s Spec) float64 {
	d := float64(s.Dims)
	return d * float64(s.Machines) / gamma(s.Epsilon, s.Dims) * 8 * (d + 2)
}

func newContainers(spec *settings) summarizer {
	d := spec.Dims
	return &containers{
		spec: spec, scale: vector.NewScale(spec.Capacity), gamma: gamma(spec.Epsilon, d),
		loads: make([]float64, d), pieces: vector.NewList(d, 0, nil), longest: newLargestJobs(d),
		open:    vector.Piece{Size: make([]float64, d), Count: 1},
		scratch: [2][]float64{make([]float64, d), make([]float64, d)},
	}
}

// threshold returns the norm up to which a piece is small.
func (c *containers) threshold() float64 {
	load, _ := c.scale.Norm(c.loads)
	return c.gamma * load / float64(c.spec.Machines)
}

func (c *containers) add(size []float64, count int64) {
	for k, x := range size {
		c.loads[k] += x * float64(count)
	}
	c.longest.add(size)
	job, threshold := vector.Piece{Size: size, Count: count}, c.threshold()
	if norm, _ := c.scale.Norm(size); norm <= threshold {
		c.combine(job, threshold)
	} else {
		c.pieces.Add(job)
	}
	c.stale = true
	if c.pieces.Len() > c.settled+c.settled/2+16 {
		c.settle()
	}
}

// settle combines the pieces that have become small.
func (c *containers) settle() {
	if !c.stale {
		return
	}
	threshold := c.threshold()
	for row := range c.pieces.Len() {
		if norm, _ := c.scale.Norm(c.pieces.At(row).Size); norm <= threshold {
			p := c.pieces.Take(row)
			p.Size = append(c.scratch[0][:0], p.Size...) // closing a container may move the list
			c.combine(p, threshold)
		}
	}
	c.pieces.Compact()
	c.settled, c.stale = c.pieces.Len(), false
}

// combine adds small pieces to the open container, at a cost that does not depend on their count.
func (c *containers) combine(p vector.Piece, threshold float64) {
	items := max(1, p.Holds)
	for p.Count > 0 {
		n, closes := c.toClose(p, threshold)
		if closes && c.open.Holds == 0 {
			full := vector.Piece{Size: c.scratch[1], Count: p.Count / n, Holds: n * items}
			for k, x := range p.Size {
				full.Size[k] = outward.Times(x, n)
			}
			c.pieces.Add(full)
			p.Count %= n
			continue
		}
		for k, x := range p.Size {
			c.open.Size[k] = outward.Add(c.open.Size[k], outward.Times(x, n))
		}
		c.open.Holds += n * items
		p.Count -= n
		if closes {
			c.pieces.Add(c.open)
			clear(c.open.Size)
			c.open.Holds = 0
		}
	}
}

// toClose returns how many of p make the open container big, or all if they do not.
func (c *containers) toClose(p vector.Piece, threshold float64) (n int64, closes bool) {
	fit := math.Inf(1)
	for k, x := range p.Size {
		if x > 0 {
			fit = min(fit, max(0, threshold-c.open.Size[k]*c.scale[k])/(x*c.scale[k]))
		}
	}
	if fit >= float64(p.Count) {
		return p.Count, false
	}
	return min(p.Count, int64(fit)+1), true
}

func (c *containers) enclose(e *enclosure) {
	c.settle()
	hard := instanceOf(kindContainers, c.pieces.All())
	if c.open.Holds > 0 {
		hard.add(c.open)
	}
	if !hasContainer(hard) {
		e.exact(hard)
		return
	}
	e.between(hard, wholeJobs(c.pieces.All()))
	c.longest.enclose(e)
}

func (c *containers) appendBinary(b []byte) []byte {
	c.settle()
	b = codec.AppendCount(codec.AppendVector(codec.AppendVector(b, c.loads), c.open.Size), c.open.Holds)
	return c.longest.appendBinary(c.pieces.AppendBinary(b))
}

func (c *containers) decode(r *codec.Reader) {
	r.Vector(c.loads)
	r.Vector(c.open.Size)
	c.open.Holds = r.Count()
	c.pieces.Decode(r)
	c.longest.decode(r)
	c.settled = c.pieces.Len()
}

func (c *containers) memoryBytes() int {
	return c.pieces.MemoryBytes() + c.longest.memoryBytes() + 40*len(c.loads)
}
