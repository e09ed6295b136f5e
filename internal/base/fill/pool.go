package fill

import (
	"math"
	"math/bits"
)

// A pool is the pieces that have no bin yet, in ascending order of weight.
//
// A piece's weight is the mean of its shares of a bin, each counting as much as its dimension
// is likely to be the bottleneck. So an empty bin weighs 1, and what a full one lacks is its waste.
type pool struct {
	capacity   []int64
	sizes      []int64   // by class
	perUnit    []float64 // the share of one unit
	dimWeights []float64 // of each dimension; they sum to 1
	signer     signer
	lots

	rows       []row
	signatures []uint64 // of each row; hidden while it has no piece left
	spare      []row
	live       int // rows with pieces
	lightest   int // no row before it has any
	heaviest   int // no row after it has any
	median     float64

	// Rows are sorted only by the leading bits of their weights, which number their buckets.
	bucketShift uint
	leastBits   int64   // of the first bucket, shifted
	ends        []int32 // the rows in each bucket and those before it
}

type row struct {
	weight float64
	count  int64
	left   int64 // count, less the pieces in the bin being filled
	class  int32
	bucket int32
}

const (
	// bucketOctaves is the range of weights that buckets tell apart. Lighter pieces fit almost anywhere.
	bucketOctaves = 12
	// leastDimWeight keeps a dimension with much room to spare from being left to the last bins.
	leastDimWeight = 0.01
	// arrangeCost is the work of arranging one value of a row.
	arrangeCost = 12
)

func (p *pool) start(capacity, sizes, counts []int64) (work int) {
	p.capacity, p.sizes = capacity, sizes
	p.perUnit, p.dimWeights = Scratch(p.perUnit, len(capacity)), Scratch(p.dimWeights, len(capacity))
	for k, c := range capacity {
		p.perUnit[k] = 1 / float64(c)
	}
	p.signer.measure(capacity, sizes)
	p.list(counts)
	return p.arrange()
}

func (p *pool) list(counts []int64) {
	p.rows, p.lots = p.rows[:0], lots{repeat: 1}
	for class, count := range counts {
		p.rows = append(p.rows, row{count: count, left: count, class: int32(class)})
	}
}

func (p *pool) size(r *row) []int64 { return p.sizes[int(r.class)*len(p.capacity):][:len(p.capacity)] }

// stale reports whether so many rows are empty that searches waste their time, and the weights are out of date.
func (p *pool) stale() bool {
	return p.live < len(p.rows)*4/9 || p.repeat > 1 && (p.live == 0 || p.volume < fewestBins)
}

// trim moves lightest and heaviest in to rows that have pieces, of which there must be one.
func (p *pool) trim() {
	for p.rows[p.lightest].count == 0 {
		p.lightest++
	}
	for p.rows[p.heaviest].count == 0 {
		p.heaviest--
	}
}

// arrange drops the empty rows, weighs the others and sorts them.
func (p *pool) arrange() (work int) {
	if p.repeat > 1 {
		p.partLots()
	}
	unsorted := p.rows[:0]
	for _, r := range p.rows {
		if r.count > 0 {
			unsorted = append(unsorted, r)
		}
	}
	if p.live = len(unsorted); p.live == 0 {
		return 0
	}
	p.weighDimensions(unsorted)
	var most float64
	for i := range unsorted {
		unsorted[i].weight = p.weigh(p.size(&unsorted[i]))
		if unsorted[i].weight > most {
			most = unsorted[i].weight
		}
	}
	unsorted = p.joinLots(unsorted)
	p.live, p.lightest, p.heaviest = len(unsorted), 0, len(unsorted)-1

	// An octave has a bucket for every eight rows or so.
	octaveBits := uint(min(max(bits.Len(uint(p.live))-4, 2), 12))
	p.bucketShift = 52 - octaveBits
	p.ends = Scratch(p.ends, bucketOctaves<<octaveBits)
	p.leastBits = int64(math.Float64bits(most)>>p.bucketShift) - int64(len(p.ends)-1)
	clear(p.ends)
	for i := range unsorted {
		unsorted[i].bucket = int32(p.bucket(unsorted[i].weight))
		p.ends[unsorted[i].bucket]++
	}
	var start int32
	for i, n := range p.ends {
		p.ends[i] = start
		start += n
	}
	p.rows, p.spare, p.signatures = Scratch(p.spare, p.live), unsorted, Scratch(p.signatures, p.live)
	for i := range unsorted {
		r := &unsorted[i]
		at := p.ends[r.bucket]
		p.ends[r.bucket]++
		p.rows[at], p.signatures[at] = *r, p.signer.sign(p.size(r), 1)
	}
	p.median = p.rows[p.live/2].weight
	return arrangeCost * p.live * (1 + len(p.capacity))
}

// weighDimensions weighs each dimension by its volume among the rows. One that the bins leave behind
// gains volume there, and so is served better.
func (p *pool) weighDimensions(rows []row) {
	clear(p.dimWeights)
	for i := range rows {
		count := float64(rows[i].count)
		for k, units := range p.size(&rows[i]) {
			p.dimWeights[k] += count * float64(units)
		}
	}
	most, sum := math.SmallestNonzeroFloat64, 0.0
	for k := range p.dimWeights {
		p.dimWeights[k] *= p.perUnit[k]
		most = max(most, p.dimWeights[k])
	}
	for k, volume := range p.dimWeights {
		p.dimWeights[k] = math.Pow(volume/most, 4) + leastDimWeight // at half the volume there is room to spare
		sum += p.dimWeights[k]
	}
	for k := range p.dimWeights {
		p.dimWeights[k] /= sum
	}
}

func (p *pool) weigh(size []int64) (weight float64) {
	for k, units := range size {
		weight += float64(units) * p.perUnit[k] * p.dimWeights[k]
	}
	return weight
}

func (p *pool) bucket(weight float64) int {
	at := int64(math.Float64bits(weight))>>(p.bucketShift&63) - p.leastBits // negative for a negative weight
	return int(min(max(at, 0), int64(len(p.ends)-1)))
}

// upTo returns a number of rows that include all those of at most a weight, and few others.
func (p *pool) upTo(weight float64) int {
	const rounding = 1e-12 // a piece that fills a space exactly may weigh a little more than it
	return min(int(p.ends[p.bucket(weight+rounding)]), p.heaviest+1)
}

// below returns a number of rows that are all empty or lighter than a weight.
func (p *pool) below(weight float64) int {
	if at := p.bucket(weight); at > 0 {
		return max(int(p.ends[at-1]), p.lightest)
	}
	return p.lightest
}

// offer sets how many pieces a row has to give, and hides it from searches while that is none.
func (p *pool) offer(row int, left int64) {
	p.rows[row].left = left
	if left == 0 {
		p.signatures[row] |= hidden
	} else {
		p.signatures[row] &^= hidden
	}
}

// consume takes pieces of a row out of the pool.
func (p *pool) consume(row int, n int64) {
	r := &p.rows[row]
	r.count -= n
	p.volume -= float64(n) * r.weight
	if r.count == 0 {
		p.live--
	}
	p.offer(row, r.count)
}
