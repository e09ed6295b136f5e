package refill

import (
	"math"

	"stowage/solve/internal/model"
)

// A bin is being filled from the pool.
type bin struct {
	model.Room
	slots []model.Slot
	worth float64
}

const (
	// endingRoom is the space that is kept for a bin's last two pieces, in median pieces. With less
	// few pairs fit, and with more the bin ends on pieces that should have started others.
	endingRoom = 3.5
	// unevenness weighs a dimension that runs short against a piece that is cheaper in another type.
	unevenness = 1.5
	// strideGrowth is how fast the search for a piece thins out down the pool. Less looks at more.
	strideGrowth = 1.4
	// blur is how many places a piece may fall in the order at random. Without it, a pool of few
	// sizes would fill the same bin every time.
	blur = 6
	// negligible is the share of a piece's price, or of a bin's, that is not worth a longer search.
	negligible = 0.001
	// endingSteps bounds the search for a bin's last pieces. More gives fuller bins, and fewer tries.
	endingSteps = 400
	// trades is how often a bin tries to give one or two of its pieces for more expensive ones.
	trades = 4
	// handful is the part of the room that like pieces may take in one step. Tiny pieces then
	// need few steps, and still leave room to even the bin out.
	handful = 8
)

func (s *Search) move(b *bin, class int, n int64) {
	s.add(class, -n)
	b.Add(class, n)
	b.slots, b.worth = model.Adjust(b.slots, class, n), b.worth+float64(n)*s.prices[class]
	s.steps += 8 + len(b.slots)/4
}

func (s *Search) handful(b *bin, class int) int64 {
	return min(s.left[class], max(1, b.Copies(class)/handful))
}

// space returns what a bin's type charges for its free room. No pieces that fit are worth more.
func (s *Search) space(b *bin) float64 { return model.Dot(s.rates[b.Type], b.Free) }

// usableSpace is the space, less a penalty for each dimension that is fuller than the rest.
func (s *Search) usableSpace(b *bin) float64 {
	space, penalty := s.space(b), 0.0
	if space == 0 {
		return 0
	}
	mean := space / s.charges[b.Type]
	for k, c := range s.types[b.Type].Capacity {
		if short := mean - float64(b.Free[k])/float64(c); short > 0 { // NaN, for a capacity of 0, fails
			penalty += short * short * s.needed[k]
		}
	}
	return space - unevenness*s.charges[b.Type]*penalty/mean
}

// fill adds pieces to a bin until none fits, and then trades some, but not the first keep slots, for more expensive ones.
func (s *Search) fill(b *bin, keep int) {
	for len(s.entries) > 0 {
		if class := s.pick(b, s.upTo(s.space(b)-endingRoom*s.entries[len(s.entries)/2].price)); class >= 0 {
			s.move(b, class, s.handful(b, class))
		} else if !s.end(b, 0) {
			break
		}
	}
	for try := 0; try < trades && b.worth < s.charges[b.Type]*(1-negligible); try++ {
		before, out := b.worth, make([]int, 0, 2)
		for n := min(1+s.random.IntN(3), 2); len(out) < n && len(b.slots) > keep; {
			out = append(out, b.slots[keep+s.random.IntN(len(b.slots)-keep)].Class)
			s.move(b, out[len(out)-1], -1)
		}
		if s.end(b, (before-b.worth)*(1+1e-9)) {
			s.end(b, 0)
			continue
		}
		for _, class := range out {
			s.move(b, class, 1)
		}
	}
	// A piece that takes only dimensions with no rate has no price, and goes wherever it fits.
	for i := 0; i < len(s.entries) && s.entries[i].price == 0; i++ {
		if class := s.entries[i].class; s.left[class] > 0 && b.Admits(class) {
			s.move(b, class, min(s.left[class], b.Copies(class)))
		}
		s.steps++
	}
}

// pick returns a piece of the first n entries that takes little more of the usable space than it is
// worth, or -1 if it finds none that fits. It leans to expensive pieces, since cheap ones end bins well.
func (s *Search) pick(b *bin, n int) (best int) {
	before, best, least := s.usableSpace(b), -1, math.Inf(1)
	s.steps += 6
	for i, stride := n-1, 1.0; i >= 0; i -= 1 + int(stride*s.random.Float64()) {
		e, handicap := s.entries[i], s.thrift*float64(n-i)/float64(n)
		if s.steps += 3; least <= handicap+negligible {
			break
		} else if s.left[e.class] == 0 {
			continue
		}
		if stride *= strideGrowth; b.Admits(e.class) {
			s.steps += 8
			b.Add(e.class, 1)
			handicap += s.thrift * blur / float64(n) * s.random.Float64()
			if loss := (before-s.usableSpace(b))/e.price - 1 + handicap; loss < least {
				best, least = e.class, loss
			}
			b.Add(e.class, -1)
		}
	}
	return best
}

// end adds the one or two pieces that are worth most, if that is more than best, and reports whether it did.
func (s *Search) end(b *bin, best float64) bool {
	space, stop := s.space(b)*(1+1e-9), s.steps+endingSteps
	high, first := s.upTo(space), -1
	last := s.highest(b, high, best, endingSteps/2)
	if last >= 0 {
		best = s.prices[last]
	}
	// The more expensive of two pieces is one of these entries. Those that could nearly fill the bin come first.
	low := s.upTo(max(best, 0.8*space) / 2)
	if low >= high {
		low = s.upTo(best / 2)
	}
	for i, start := 0, s.random.IntN(max(high-low, 1)); i < high-low && s.steps < stop && best < space-negligible*s.charges[b.Type]; i++ {
		e := s.entries[high-1-(start+i)%(high-low)]
		if s.steps += 2; s.left[e.class] == 0 || !b.Admits(e.class) {
			continue
		}
		s.steps += 3
		if rest := space - model.Dot(s.rates[b.Type], s.in.Size(e.class)); e.price+rest > best {
			s.steps += 5
			s.left[e.class]--
			b.Add(e.class, 1)
			if second := s.highest(b, s.upTo(rest), best-e.price, endingSteps/8); second >= 0 {
				first, last, best = e.class, second, e.price+s.prices[second]
			}
			b.Add(e.class, -1)
			s.left[e.class]++
		}
	}
	if first >= 0 {
		s.move(b, first, 1)
	}
	if last >= 0 {
		s.move(b, last, s.handful(b, last))
	}
	return last >= 0
}

// highest returns the most expensive piece that a bin admits, of the last so many of the first n entries,
// or -1 if none is worth more than least.
func (s *Search) highest(b *bin, n int, least float64, reach int) int {
	for i := n - 1; i >= max(0, n-reach) && s.entries[i].price > least; i-- {
		if s.steps++; s.left[s.entries[i].class] > 0 && b.Admits(s.entries[i].class) {
			return s.entries[i].class
		}
	}
	return -1
}
