// Package refill packs a fleet by its types' rates, and improves it by ruin and recreate.
//
// The rates give each piece a price, and no bin holds more worth than its type charges. The
// difference is the bin's waste, and a fleet's waste is its gap to the bound. So each bin can be
// judged alone, whatever its type.
package refill

import (
	"math"
	"math/rand/v2"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// A Search is a fleet and a pool of pieces.
type Search struct {
	pool
	in      *model.Instance
	rates   colgen.Rates
	charges []float64 // for a whole bin of each type
	needed  []float64 // by dimension: the share of the classes that take any of it
	bought  []bool    // by type: whether the program behind the rates buys it
	all     []int     // every type
	usual   []int     // those that bins are made of, while one of them holds the piece
	random  *rand.Rand
	// thrift is the share of its price that is counted against the cheapest piece of the pool, and
	// less against more expensive ones. Much of it saves small pieces for the ends of bins, and little
	// keeps each piece in the type that suits it.
	thrift float64

	types  []model.BinType // with what is left of their limits
	fleet  []placed
	worths []float64 // the prices that its waste is measured by
	cost   float64
	spent  [levels]int64 // the work of the tries of each size
	scores []float64     // of the types that were last ranked
	spare  [2]bin
}

const (
	// poolClasses are on offer at once while a fleet is built. More end bins better, and fit no cache.
	poolClasses = 2000
	// shortlisted types are kept beside those that are bought, and half as many again, to make up for waste.
	shortlisted = 256
	// triedTypes are filled for one piece, and the best bin is kept.
	triedTypes = 4
	// A type that the program does not buy may charge one piece little, and have nothing to fill up
	// with. It ranks as if it charged about unboughtMarkup more, and all by up to jitter more.
	unboughtMarkup, jitter = 0.05, 0.005
	// usualWaste is what the other pieces of a bin would waste elsewhere, for their worth. Without
	// it a large bin would never compare well with a small one.
	usualWaste = 0.005
	// haste, times the classes, is the share of its charge that another type must promise to save, to be
	// tried. Without it 40,000 classes take most of the default time limit to build.
	haste = 1e-7
)

// New returns a search of a canonical instance with types.
func New(in *model.Instance, rates colgen.Rates, prices []float64, bought []int, random *rand.Rand) *Search {
	s := &Search{
		pool: pool{prices: prices, left: make([]int64, len(prices)), listed: make([]bool, len(prices))},
		in:   in, rates: rates, charges: rates.Charges(in.Types), random: random,
		bought: make([]bool, len(rates)), scores: make([]float64, len(rates)), spare: [2]bin{{Room: in.Room(0)}, {Room: in.Room(0)}},
	}
	for _, t := range bought {
		s.bought[t] = true
	}
	s.needed = make([]float64, in.Dims())
	for i, size := range in.Sizes {
		s.needed[i%in.Dims()] += float64(min(size, 1)) / float64(len(prices))
	}
	s.all = model.Indices(len(rates))
	s.usual = s.shortlist(bought)
	return s
}

// shortlist returns the types that are worth ranking for every bin. Where limits call for many
// types, most bins use one up, and those that charge least for the whole volume are enough.
func (s *Search) shortlist(bought []int) []int {
	n := shortlisted + len(bought) + len(bought)/2
	if s.in.Limited(bought) < shortlisted/8 || len(s.all) <= n {
		return s.all
	}
	merits := make([]float64, len(s.all))
	for k := range s.in.Dims() {
		volume := s.in.Volume(k).Float64()
		for t, rates := range s.rates {
			merits[t] -= rates[k] * volume
		}
	}
	for _, t := range bought {
		merits[t] = 1
	}
	s.steps += model.SortCost / 4 * len(merits)
	return slices.Sorted(slices.Values(model.Descending(merits)[:n]))
}

// Build packs the pieces in left into new bins beside a fleet's, and takes them out of left. It stops
// early if m is done or the limits run out. It leaves the fleet that is being improved alone.
func (s *Search) Build(m work.Meter, thrift float64, fleet []model.Pattern, left []int64) []model.Pattern {
	defer func(types []model.BinType) { s.types = types }(s.types)
	s.types, s.thrift = s.in.TypesLeft(fleet...), thrift
	for order := slices.DeleteFunc(s.random.Perm(len(left)), func(class int) bool { return left[class] == 0 }); !m.Done(); s.charge(m) {
		for low := s.live < poolClasses/2; low && len(order) > 0 && (s.live < poolClasses || len(order) < poolClasses); order = order[1:] {
			s.add(order[0], left[order[0]])
		}
		p, ok := s.next()
		if !ok {
			break
		}
		model.Repeat(p.Slots, left, p.Count)
		fleet = append(fleet, p)
	}
	s.empty()
	return fleet
}

func (s *Search) charge(m work.Meter) {
	m.Spend(max(4, s.in.Dims()/6) * s.steps) // the work of one step
	s.steps = 0
}

// next takes out of the pool the best bin that it finds for the most expensive piece, as often as it
// repeats. It reports false if there is no piece, or no type left that holds it.
func (s *Search) next() (model.Pattern, bool) {
	if s.tidy(); s.live == 0 {
		return model.Pattern{}, false
	}
	top := len(s.entries) - 1
	for s.left[s.entries[top].class] == 0 {
		top--
	}
	seed := s.entries[top]
	ranked := s.usual
	if !s.rank(ranked, seed.class) && len(ranked) < len(s.all) {
		ranked = s.all
		s.rank(ranked, seed.class)
	}
	best, b, least := &s.spare[0], &s.spare[1], math.Inf(1)
	for range triedTypes {
		i := slices.Index(s.scores, slices.Min(s.scores))
		t := ranked[i]
		surcharge := model.Dot(s.rates[t], s.in.Size(seed.class)) - seed.price
		if math.IsInf(s.scores[i], 1) || surcharge+haste*float64(len(s.prices))*s.charges[t] >= least {
			break
		}
		s.scores[i], s.steps = math.Inf(1), s.steps+len(s.scores)/2
		b.Reset(t)
		b.slots, b.worth = b.slots[:0], 0
		s.move(b, seed.class, 1)
		s.fill(b, 1)
		s.addBins(b.slots, 1)
		s.downsize(b)
		if waste := s.charges[b.Type] - b.worth - usualWaste*(b.worth-seed.price); waste < least {
			best, b, least = b, best, waste
		}
	}
	if math.IsInf(least, 1) {
		return model.Pattern{}, false
	}
	p := model.Pattern{Count: s.types[best.Type].Limit, Slots: slices.Clone(best.slots), Type: best.Type}
	for _, slot := range p.Slots {
		p.Count = min(p.Count, s.left[slot.Class]/slot.Count)
	}
	s.addBins(p.Slots, -p.Count)
	s.types[p.Type].Take(p.Count)
	return p, true
}

// rank scores some types by what they charge for a piece, and by how much of a bin the pool cannot
// fill. It reports whether any that is left holds the piece.
func (s *Search) rank(types []int, class int) (held bool) {
	markup := unboughtMarkup * (0.5 + s.random.Float64())
	s.scores = s.scores[:len(types)]
	for i, t := range types {
		if s.scores[i] = math.Inf(1); s.types[t].Limit > 0 && s.in.Holds(t, class) {
			factor := 1 + jitter*s.random.Float64()
			if !s.bought[t] {
				factor += markup * (0.5 + s.random.Float64())
			}
			s.scores[i], held = factor*model.Dot(s.rates[t], s.in.Size(class))+max(0, s.charges[t]-s.worth), true
		}
	}
	s.steps += 4 * len(s.scores)
	return held
}

// downsize moves a bin to the type that charges least, of the cheaper ones that hold its contents.
func (s *Search) downsize(b *bin) {
	best := b.Type
	cheaper, _ := slices.BinarySearch(s.usual, b.Type)
	for _, t := range s.usual[:cheaper] {
		if s.charges[t] < s.charges[best] && s.charges[t] >= b.worth*(1-negligible) && s.types[t].Limit > 0 && b.MovesTo(t, b.slots) {
			best = t
		}
	}
	s.steps += 8 + cheaper/2
	b.Reset(best, b.slots...)
}
