package summaries

import (
	"math"
	"slices"

	"stowage/bracket"
	"stowage/internal/codec"
	"stowage/summaries/internal/outward"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// rounding is the paper's 1 + ε summary for scheduling in few dimensions. It does not
// depend on the machines. A big job is counted by its type: its coordinates as powers
// of 1 + ε, with those below δ = ε/d of its norm taken as 0. For small jobs it adds up the
// norms of each type of direction.
//
// Each type also keeps the corners of what it has met, which lie within its powers.
// The bracket is made of those, and so holds without trust in the logarithms.
type rounding struct {
	epsilon float64
	// capacity is the one at the start: the sums of norms cannot follow another.
	capacity   []float64
	scale      vector.Scale
	largest    float64 // of the norms
	swept      float64 // largest, when big types were last checked for having become small
	big        shapes.Table
	corners    []float64 // low, then high, of each big type
	small      shapes.Table
	smallTypes []smallType
	longest    largestJobs
	key        []float64 // scratch
	shape      []float64 // scratch
}

// A smallType is the small jobs of one type. Each is at most its norm times direction.
type smallType struct {
	direction []float64
	norms     outward.Sum
	largest   float64
}

// roundingBytes counts the types: a largest dimension, its power, and each other's power or none.
func roundingBytes(s Spec) float64 {
	d := float64(s.Dims)
	powers := func(share float64) float64 { return math.Log(1/share)/math.Log1p(s.Epsilon) + 2 }
	return d * powers(smallShare(s.Epsilon, s.Dims)) * math.Pow(powers(s.Epsilon/d), d-1) * (24*d + 16)
}

// sweepGrowth is the growth of the largest norm after which big types are checked again.
// A check visits them all, and a type that stays big too long only takes memory.
const sweepGrowth = 1.25

func newRounding(spec *settings) summarizer {
	d := spec.Dims
	return &rounding{
		epsilon: spec.Epsilon, capacity: spec.Capacity, scale: vector.NewScale(spec.Capacity),
		big: shapes.New(d), small: shapes.New(d), longest: newLargestJobs(d),
		key: make([]float64, d), shape: make([]float64, d),
	}
}

// smallShare returns the share of the largest norm up to which a job is small. For
// vectors it is ε times the paper's δ, so that cutting a type into containers of δ wastes only ε.
func smallShare(epsilon float64, dims int) float64 {
	if dims == 1 {
		return epsilon
	}
	return epsilon * epsilon / float64(dims)
}

func (r *rounding) isSmall(size []float64) bool {
	norm, _ := r.scale.Norm(size)
	return norm <= r.largest*smallShare(r.epsilon, len(size))
}

// typeOf returns the powers of a vector's coordinates.
func (r *rounding) typeOf(size []float64) []float64 {
	norm, _ := r.scale.Norm(size)
	negligible, step := norm*r.epsilon/float64(len(size)), math.Log1p(r.epsilon)
	for k, x := range size {
		if share := x * r.scale[k]; share > negligible || share == norm && norm > 0 {
			r.key[k] = math.Ceil(math.Log(share)/step-1e-9) + 0.5 // never -0, whose bits differ from 0's
		} else {
			r.key[k] = math.Inf(-1)
		}
	}
	return r.key
}

func (r *rounding) add(size []float64, count int64) {
	r.longest.add(size)
	norm, _ := r.scale.Norm(size)
	r.largest = max(r.largest, norm)
	if r.largest > r.swept*sweepGrowth {
		r.sweep()
	}
	if r.isSmall(size) {
		r.addSmall(size, count)
	} else {
		r.addBig(size, size, count)
	}
}

func (r *rounding) box(row int) (low, high []float64) {
	d := len(r.key)
	return r.corners[2*row*d:][:d], r.corners[(2*row+1)*d:][:d]
}

func (r *rounding) addBig(low, high []float64, count int64) {
	known := r.big.Len()
	row := r.big.Add(r.typeOf(high), count)
	if row == known {
		r.corners = append(append(r.corners, low...), high...)
	}
	oldLow, oldHigh := r.box(row)
	raise(oldHigh, high)
	for k, x := range low {
		oldLow[k] = min(oldLow[k], x)
	}
}

func (r *rounding) addSmall(size []float64, count int64) {
	norm, _ := r.scale.Norm(size)
	clear(r.shape)
	switch {
	case len(size) == 1:
		norm, r.shape[0] = size[0], 1 // sand is in the user's units
	case norm > 0:
		norm = min(max(norm, 1e-120), 1e120) // any factor will do, and this one is storable
		for k, x := range size {
			r.shape[k] = outward.Div(x, norm)
		}
	}
	small := r.countSmall(r.shape, count)
	small.norms.Add(norm * float64(count))
	small.largest = max(small.largest, norm)
}

// countSmall counts jobs in the type of a direction, and returns that.
func (r *rounding) countSmall(direction []float64, count int64) *smallType {
	row := r.small.Add(r.typeOf(direction), count)
	if row == len(r.smallTypes) {
		r.smallTypes = append(r.smallTypes, smallType{direction: slices.Clone(direction)})
	}
	raise(r.smallTypes[row].direction, direction)
	return &r.smallTypes[row]
}

// sweep moves the big types that have become small.
func (r *rounding) sweep() {
	r.swept = r.largest
	r.big.Filter(func(row, renumbered int) bool {
		low, high := r.box(row)
		if r.isSmall(high) {
			r.addSmall(high, r.big.Count(row))
			return false
		}
		newLow, newHigh := r.box(renumbered)
		copy(newLow, low)
		copy(newHigh, high)
		return true
	})
	r.corners = r.corners[:2*r.big.Len()*len(r.key)]
}

func (r *rounding) enclose(e *enclosure) {
	const kind = "rounding"
	hard, easy := newInstance(kind, r.big.Len()+len(r.smallTypes)), newInstance(kind, r.big.Len())
	for row := range r.big.Len() {
		low, high := r.box(row)
		hard.items(high, r.big.Count(row))
		easy.items(low, r.big.Count(row))
	}
	for row, small := range r.smallTypes {
		if count := r.small.Count(row); e.Dims == 1 {
			hard.Sand.Merge(bracket.Sand{Count: count, Total: small.norms.Total(), Largest: small.largest})
		} else {
			hard.add(r.cut(small, count))
		}
	}
	e.between(hard, easy)
	r.longest.enclose(e)
}

// cut returns containers that hold a small type's jobs. Next Fit gives each its share of
// the norms, and so passes that share by less than the largest.
func (r *rounding) cut(small smallType, count int64) vector.Piece {
	norm, n := small.norms.Float64(), 1.0
	if container := r.largest * r.epsilon / float64(len(r.key)); norm >= 2*container && container > 0 {
		n = min(math.Floor(norm/container), float64(count/2+1))
		norm = outward.Add(outward.Div(norm, n), small.largest)
	}
	size := make([]float64, len(r.key))
	for k, x := range small.direction {
		size[k] = outward.Mul(x, norm)
	}
	return vector.Piece{Size: size, Count: int64(n), Holds: count}
}

func (r *rounding) appendBinary(b []byte) []byte {
	b = codec.AppendLen(r.longest.appendBinary(codec.AppendVector(b, r.capacity)), r.big.Len())
	for row := range r.big.Len() {
		low, high := r.box(row)
		b = codec.AppendCount(codec.AppendVector(codec.AppendVector(b, low), high), r.big.Count(row))
	}
	b = codec.AppendLen(b, len(r.smallTypes))
	for row, small := range r.smallTypes {
		b = codec.AppendCount(codec.AppendVector(b, small.direction), r.small.Count(row))
		b = codec.AppendSize(small.norms.AppendBinary(b), small.largest)
	}
	return b
}

func (r *rounding) decode(reader *codec.Reader) {
	dims := len(r.key)
	r.capacity = decodeCapacity(reader, dims)
	r.longest.decode(reader)
	if reader.Err() != nil {
		return
	}
	r.scale = vector.NewScale(r.capacity)
	for _, job := range r.longest {
		norm, _ := r.scale.Norm(job)
		r.largest = max(r.largest, norm)
	}
	low, high := make([]float64, dims), make([]float64, dims)
	var jobs int64
	count := func() int64 {
		n := reader.Count()
		jobs += n
		reader.Check(n > 0 && jobs > 0, "bad count of a type")
		return n
	}
	for range reader.Len(2*dims + 1) {
		reader.Check(vector.Within(reader.Vector(low), reader.Vector(high)), "bad corners of a type")
		r.addBig(low, high, count())
	}
	for range reader.Len(dims + 1) {
		small := r.countSmall(reader.Vector(high), count())
		small.norms.Merge(outward.DecodeSum(reader))
		small.largest = max(small.largest, reader.Size())
	}
}

func (r *rounding) memoryBytes() int {
	return r.big.MemoryBytes() + 8*cap(r.corners) + r.small.MemoryBytes() + (48+8*len(r.key))*cap(r.smallTypes) + r.longest.memoryBytes()
}
