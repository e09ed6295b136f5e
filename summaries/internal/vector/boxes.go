package vector

import (
	"iter"
	"math"
	"slices"

	"stowage/internal/codec"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/shapes"
)

// Boxes rounds vectors into a bounded number of boxes, each the least one around its
// members. A vector's box is chosen by the octave of its norm and by its cell in that
// octave's grid, so small vectors are rounded as finely, for their size, as large ones.
// Over the limit, the grid that costs least for the boxes that it saves is made coarser.
type Boxes struct {
	scale   Scale
	limit   int
	stage   Stage
	trace   *place.Trace
	corners []float64 // low, then high, of each box
	boxes   []box
	index   []int32          // by open addressing: a row plus 1, or 0 when free
	levels  [octaves]uint8   // the bits of a cell's number, for new members
	idle    bool             // the last coarsening freed next to no box
	added   int              // since the grids were last reviewed
	spread  [halfAxis]uint64 // half a coordinate, with its bits a dimension apart from the top of the word down
}

type box struct {
	cell         cell
	count, holds int64
}

// A cell is an octave, a level and a number of as many bits, from high bits to low.
// The number interleaves the coordinates' bits, so dropping one gives the parent cell.
type cell uint64

const (
	octaves  = 128 // each norm beyond these joins the first or the last
	maxLevel = 48
	axisBits = 12 // of a coordinate, in the finest grid
	halfAxis = 1 << (axisBits / 2)
)

func newCell(octave int, level uint8, number uint64) cell {
	return cell(octave)<<56 | cell(level)<<maxLevel | cell(number)
}
func (c cell) octave() int  { return int(c >> 56) }
func (c cell) level() uint8 { return uint8(c >> maxLevel) }

func (c cell) coarsenedTo(level uint8) cell {
	if c.level() <= level {
		return c
	}
	return newCell(c.octave(), level, uint64(c)&(1<<maxLevel-1)>>(c.level()-level))
}

// NewBoxes returns at most limit boxes, or one for each octave in use if that is more.
func NewBoxes(scale Scale, limit int, stage Stage, trace *place.Trace) *Boxes {
	b := &Boxes{scale: scale, limit: limit, stage: stage, trace: trace, index: make([]int32, 8)}
	for digits := range b.spread {
		for bit := range axisBits / 2 {
			b.spread[digits] |= uint64(digits) << (64 - axisBits/2 + bit) & (1 << 63) >> (bit * len(scale))
		}
	}
	for octave := range b.levels {
		b.levels[octave] = b.finest()
	}
	return b
}

func (b *Boxes) finest() uint8 { return uint8(min(maxLevel, axisBits*len(b.scale))) }

func (b *Boxes) low(row int) []float64  { return b.corners[2*row*len(b.scale):][:len(b.scale)] }
func (b *Boxes) high(row int) []float64 { return b.corners[(2*row+1)*len(b.scale):][:len(b.scale)] }

// locate returns the cell of a vector, at its octave's level or a coarser one.
func (b *Boxes) locate(size []float64, atMost uint8) cell {
	const below = 1 - 0x1p-40 // cells include their upper ends: half a bin lies with what is less
	norm, _ := b.scale.Norm(size)
	if norm == 0 {
		return 0
	}
	// The norm is below 2^exponent. No norm of sizes is so extreme that either power is out of range.
	exponent := max(int(math.Float64bits(norm*below)>>52)-1022, -900)
	factor := below * math.Float64frombits(uint64(1023+axisBits-exponent)<<52)
	var word uint64
	for k, x := range size {
		digits := uint64(int64(x*b.scale[k]*factor)) % (1 << axisBits)
		word |= (b.spread[digits/halfAxis] | b.spread[digits%halfAxis]>>(axisBits/2*uint(len(size)))) >> uint(k)
	}
	octave := min(max(exponent+octaves/2, 1), octaves-1)
	level := min(atMost, b.levels[octave])
	return newCell(octave, level, word>>(64-level))
}

// Add puts the pieces in their box.
func (b *Boxes) Add(p Piece) {
	row := b.join(box{b.locate(p.Size, maxLevel), p.Count, p.Holds}, p.Size, p.Size)
	b.trace.Move(p.Pile, b.stage.Pile(row), p.Count)
	b.added++
	if b.added >= 4*b.limit {
		b.refine()
	}
	for len(b.boxes) > b.limit && b.coarsen() {
	}
}

// indexSlack is the fewest slots for each box. With fewer, probes would often go on.
const indexSlack = 3

// slot returns where the index has a cell, or where it would go. Each coarsening indexes every box
// again, so a shapes.Table would slow the ingest of a young stream by a fifth.
func (b *Boxes) slot(c cell) *int32 {
	mask := len(b.index) - 1
	i := int(shapes.Hash(uint64(c))) & mask
	for b.index[i] != 0 && b.boxes[b.index[i]-1].cell != c {
		i = (i + 1) & mask
	}
	return &b.index[i]
}

// join merges a box into that of its cell, or appends it, and returns the row.
func (b *Boxes) join(in box, low, high []float64) int {
	slot := b.slot(in.cell)
	if *slot == 0 {
		b.boxes, b.corners = append(b.boxes, in), shapes.Append(shapes.Append(b.corners, low), high)
		*slot = int32(len(b.boxes))
		if indexSlack*len(b.boxes) > len(b.index) {
			b.index = make([]int32, 2*len(b.index))
			for row, x := range b.boxes {
				*b.slot(x.cell) = int32(row + 1)
			}
		}
		return len(b.boxes) - 1
	}
	row := int(*slot - 1)
	b.boxes[row].count += in.count
	b.boxes[row].holds = max(b.boxes[row].holds, in.holds)
	oldLow, oldHigh := b.low(row), b.high(row)
	for k := range oldLow {
		if low[k] < oldLow[k] {
			oldLow[k] = low[k]
		}
		if high[k] > oldHigh[k] {
			oldHigh[k] = high[k]
		}
	}
	return row
}

// costs returns for each octave about the volume that it loses to rounding for each of
// its boxes, or 0 if it has none, and the number of those.
func (b *Boxes) costs() (costs, boxes [octaves]float64) {
	for _, x := range b.boxes {
		costs[x.cell.octave()] += float64(x.count)
		boxes[x.cell.octave()]++
	}
	for octave, level := range b.levels {
		if boxes[octave] > 0 {
			costs[octave] *= math.Exp2(float64(octave)-float64(level)/float64(len(b.scale))) / boxes[octave]
		}
	}
	return costs, boxes
}

// cheapest returns the octave of least cost among those that can be coarsened, or -1.
func (b *Boxes) cheapest(costs, boxes *[octaves]float64) int {
	cheapest := -1
	for octave, level := range b.levels {
		if boxes[octave] > 1 && level > 0 && (cheapest < 0 || costs[octave] < costs[cheapest]) {
			cheapest = octave
		}
	}
	return cheapest
}

// coarsen halves the cells of the cheapest octave, and reports whether there was one. While grids
// are so fine that this joins next to nothing, it takes several such steps at once.
func (b *Boxes) coarsen() bool {
	const (
		// After a pass that freed under one box in idleShare, the next takes up to idleSteps steps,
		// while there are sparse cells for each box. Bolder values save passes, and may join too much.
		idleSteps, idleShare, sparse = 8, 128, 32
	)
	costs, counts := b.costs()
	octave := b.cheapest(&costs, &counts)
	if octave < 0 {
		return false
	}
	for range idleSteps {
		b.levels[octave]--
		costs[octave] *= math.Exp2(1 / float64(len(b.scale)))
		if octave = b.cheapest(&costs, &counts); !b.idle || octave < 0 || math.Exp2(float64(b.levels[octave])) < sparse*counts[octave] {
			break
		}
	}
	boxes, corners, dims := b.boxes, b.corners, len(b.scale)
	b.boxes, b.corners = boxes[:0], corners[:0] // rows only move down
	clear(b.index)
	for row, x := range boxes {
		x.cell = x.cell.coarsenedTo(b.levels[x.cell.octave()])
		to := b.join(x, corners[2*row*dims:][:dims], corners[(2*row+1)*dims:][:dims])
		b.trace.Move(b.stage.Pile(row), b.stage.Pile(to), x.count)
	}
	b.idle = len(boxes)-len(b.boxes) < len(boxes)/idleShare
	return true
}

// refine gives finer cells to the new members of an octave that has gained much
// weight since it was coarsened, as when a stream drifts. Its old boxes stay as they are.
func (b *Boxes) refine() {
	const imbalance = 8 // well over the factor by which one level changes a cost
	b.added = 0
	costs, boxes := b.costs()
	cheapest := b.cheapest(&costs, &boxes)
	for octave, cost := range costs {
		if (cheapest < 0 && cost > 0 || cheapest >= 0 && cost > imbalance*costs[cheapest]) && b.levels[octave] < b.finest() {
			b.levels[octave]++
		}
	}
}

// Highs yields the members of each box, rounded up to its high corner.
func (b *Boxes) Highs() iter.Seq[Piece] {
	return rows(len(b.boxes), func(row int) Piece {
		return Piece{b.high(row), b.boxes[row].count, b.boxes[row].holds, b.stage.Pile(row)}
	})
}

// Lows yields the members of each box, rounded down to its low corner. It is for boxes of single items.
func (b *Boxes) Lows() iter.Seq[Piece] {
	return rows(len(b.boxes), func(row int) Piece { return Piece{Size: b.low(row), Count: b.boxes[row].count} })
}

// RoundingCost returns the work of adding a piece to boxes.
func RoundingCost(dims int) int { return 25 + 10*dims }

func (b *Boxes) MemoryBytes() int {
	return 2*octaves + 8*cap(b.corners) + 24*cap(b.boxes) + 4*len(b.index)
}

// AppendBinary appends the boxes. A box's cell is found again from its high corner. Later
// stages hold containers and give no easy side, so their low corners are left out.
func (b *Boxes) AppendBinary(out []byte) []byte {
	out = codec.AppendLen(codec.AppendBytes(out, b.levels[:]), len(b.boxes))
	for row, x := range b.boxes {
		if b.stage == StageBoxes {
			out = codec.AppendVector(out, b.low(row))
		}
		out = codec.AppendVector(out, b.high(row))
		out = codec.AppendCount(codec.AppendCount(out, x.count), x.holds)
		out = codec.AppendVarint(out, int64(x.cell.level()))
	}
	return out
}

func (b *Boxes) Decode(r *codec.Reader) {
	levels := r.Bytes()
	if !r.Check(len(levels) == octaves && slices.Max(levels) <= b.finest(), "bad levels of the boxes") {
		return
	}
	copy(b.levels[:], levels)
	low, high := make([]float64, len(b.scale)), make([]float64, len(b.scale))
	var pieces int64
	for range r.Len(len(low) + 3) {
		if b.stage == StageBoxes {
			r.Vector(low)
		}
		r.Vector(high)
		x := box{count: r.Count(), holds: r.Count()}
		pieces += x.count
		if !r.Check(x.count > 0 && pieces > 0 && Within(low, high), "bad box") {
			return
		}
		x.cell = b.locate(high, uint8(r.Int(0, maxLevel)))
		b.join(x, low, high)
	}
}

// Within reports whether no coordinate of size is above that of bound.
func Within(size, bound []float64) bool {
	for k, x := range size {
		if x > bound[k] {
			return false
		}
	}
	return true
}
