package vector

import (
	"iter"
	"math"

	"stowage/internal/codec"
	"stowage/summaries/internal/outward"
	"stowage/summaries/internal/place"
)

// A nextFit adds small vectors up into containers, by Next Fit. It keeps an open container for
// each direction, because a sum of unlike vectors loads every dimension, and can no
// longer go where just one is free.
type nextFit struct {
	scale   Scale
	perAxis int // open containers for each dimension that can be the largest
	steps   int // into which each other coordinate is divided, as a share of the largest
	sizes   []float64
	holds   []int64 // of each open container; 0 when it is empty
	closed  []float64
	stage   Stage
	trace   *place.Trace
}

// newNextFit returns a nextFit of about so many open containers, and at least one a dimension.
func newNextFit(scale Scale, open int, stage Stage, trace *place.Trace) nextFit {
	c := nextFit{scale: scale, stage: stage, trace: trace, closed: make([]float64, len(scale))}
	c.divide(max(1, open/len(scale)))
	return c
}

func (c *nextFit) divide(perAxis int) {
	const maxSteps = 16 // more keep directions further apart, and leave more containers part full
	directions := func(steps int) float64 { return math.Pow(float64(steps), float64(len(c.scale)-1)) }
	c.perAxis = int(min(float64(perAxis), directions(maxSteps)))
	c.steps = 2
	for c.steps < maxSteps && directions(c.steps+1) <= float64(c.perAxis) {
		c.steps++
	}
}

// direction returns the row of the open container for a vector. In many dimensions
// there are more directions than rows, and some share one.
func (c *nextFit) direction(size []float64) int {
	norm, axis := c.scale.Norm(size)
	if norm == 0 {
		return 0
	}
	row, factor := 0, float64(c.steps)/norm
	for k, x := range size {
		if k != axis {
			row = row*c.steps + min(c.steps-1, int(x*c.scale[k]*factor))
			if row >= c.perAxis {
				row = int(uint64(row) * 0x9e3779b97f4a7c15 >> 33 % uint64(c.perAxis))
			}
		}
	}
	return axis*c.perAxis + row
}

func (c *nextFit) size(row int) []float64 { return c.sizes[row*len(c.scale):][:len(c.scale)] }

func (c *nextFit) allocate() {
	if c.holds == nil {
		c.holds = make([]int64, c.perAxis*len(c.scale))
		c.sizes = make([]float64, len(c.holds)*len(c.scale))
	}
}

// A limit bounds a container: its norm, and the number of its items.
type limit struct {
	norm  float64
	items int64
}

// takes reports whether a container can take two such pieces, of the given norm.
func (l limit) takes(norm float64, p Piece) bool {
	return norm <= l.norm/2 && (l.items == math.MaxInt64 || p.items() <= l.items/2)
}

// room returns how many of p, up to its count, fit beside a load.
func (c *nextFit) room(p Piece, load []float64, holds int64, l limit) int64 {
	n := p.Count
	if l.items != math.MaxInt64 {
		n = min(n, (l.items-holds)/p.items())
	}
	for k, x := range p.Size {
		if free := l.norm - load[k]*c.scale[k]; x > 0 && float64(n)*x*c.scale[k] > free {
			n = min(n, int64(min(max(0, free/(x*c.scale[k])), 1<<62)))
		}
	}
	return max(n, 0)
}

// add puts small pieces in containers, and passes on those that close. Its cost does
// not depend on the count.
func (c *nextFit) add(p Piece, l limit, out *List) {
	c.allocate()
	row := c.direction(p.Size)
	open, pile := c.size(row), c.stage.Pile(row)
	p.Count -= c.fill(row, p, c.room(p, open, c.holds[row], l))
	if p.Count == 0 {
		return
	}
	if c.holds[row] > 0 {
		out.Add(Piece{open, 1, c.holds[row], pile})
	}
	clear(open)
	c.holds[row] = 0
	c.trace.Open(pile)
	if each := max(1, c.room(p, open, 0, l)); p.Count > each {
		full := Piece{c.closed, (p.Count - 1) / each, each * p.items(), stageInTransit.Pile(0)}
		for k, x := range p.Size {
			full.Size[k] = outward.Times(x, each)
		}
		c.trace.Open(full.Pile)
		c.trace.Fill(p.Pile, full.Pile, each)
		out.Add(full)
		p.Count -= full.Count * each
	}
	c.fill(row, p, p.Count)
}

// fill puts n of p in an open container, and returns n.
func (c *nextFit) fill(row int, p Piece, n int64) int64 {
	if n > 0 {
		open := c.size(row)
		for k, x := range p.Size {
			open[k] = outward.Add(open[k], outward.Times(x, n))
		}
		c.holds[row] += n * p.items()
		c.trace.Fill(p.Pile, c.stage.Pile(row), n)
	}
	return n
}

// all yields the open containers that hold something.
func (c *nextFit) all() iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for row, holds := range c.holds {
			if holds > 0 && !yield(Piece{c.size(row), 1, holds, c.stage.Pile(row)}) {
				return
			}
		}
	}
}

func (c *nextFit) memoryBytes() int { return 8 * (len(c.sizes) + len(c.holds) + len(c.closed)) }

func (c *nextFit) appendBinary(b []byte) []byte {
	b = codec.AppendBool(codec.AppendVarint(b, int64(c.perAxis)), c.holds != nil)
	for row, holds := range c.holds {
		if b = codec.AppendCount(b, holds); holds > 0 {
			b = codec.AppendVector(b, c.size(row))
		}
	}
	return b
}

func (c *nextFit) decode(r *codec.Reader) {
	c.divide(r.Int(1, max(1, maxOpen/len(c.scale))))
	if !r.Bool() {
		return
	}
	c.allocate()
	for row := range c.holds {
		if c.holds[row] = r.Count(); c.holds[row] > 0 {
			r.Vector(c.size(row))
		}
	}
}

// maxOpen bounds the open containers, but for one a dimension. More keep more directions apart, in more bytes.
const maxOpen = 256
