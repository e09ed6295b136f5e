package summaries

import (
	"math"
	"slices"

	"stowage/bracket"
	"stowage/internal/codec"
	"stowage/internal/place"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/shapes"
)

// scalars is Auto in one dimension: exact counts while the sizes are few, then GK bands.
type scalars struct {
	spec   *Spec
	budget int
	table  shapes.Table
	bands  *rank.Bands // nil while the table holds all
}

func (s *scalars) add(size []float64, count int64) {
	s.spec.Trace.Rank(place.Arrivals, size[0], count)
	if s.bands != nil {
		s.bands.Add(size[0], count)
		return
	}
	if s.table.Add(size, count); s.table.Len() > s.budget {
		s.bands = s.newBands()
		for row := range s.table.Len() {
			s.bands.Add(s.table.Size(row)[0], s.table.Count(row))
		}
		s.table = shapes.New(1)
	}
}

func (s *scalars) newBands() *rank.Bands {
	if s.spec.Jobs {
		return rank.NewBands(cellPolicy(s.spec.Epsilon, s.budget))
	}
	return rank.NewBands(volumePolicy(s.spec.Capacity[0], s.spec.Epsilon, s.budget))
}

// Sand costs up to its largest item in each bin or machine. These are the shares of
// epsilon that it may take.
const (
	sandShare    = 1.0 / 16
	jobSandShare = 1.0 / 4 // of the largest job, which is mostly far below the makespan
)

func newGK() rank.Sketch { return new(rank.GK) }

// volumePolicy shares the rank error among the bands by the square root of their
// volume, which gives the fewest entries for a given loss. The paper gives each band
// the same relative error, and so as many entries to one that holds next to nothing.
//
// No band is given up as sand when it is stored, so any capacity or limit on items can
// be asked later. Those that are sand for every capacity are kept only roughly.
func volumePolicy(capacity, epsilon float64, limit int) rank.Policy {
	affordable := max(epsilon, budgetTimesEpsilon/float64(limit))
	return rank.Policy{Origin: capacity, Limit: limit, NewSketch: newGK, Precision: func(w rank.Weights) rank.Precision {
		slack := affordable / 8 * math.Sqrt(float64(w.Count)*w.Volume/w.Top)
		if w.Top <= w.Largest*epsilon*sandShare {
			slack *= 4
		}
		return rank.Precision{Slack: int64(min(slack, 1<<62))}
	}}
}

// cellPolicy rounds jobs by value, to within half of epsilon. An error in rank would
// not do: a single job too many can raise a makespan by half.
func cellPolicy(epsilon float64, budget int) rank.Policy {
	fine := uint(max(1, 52+math.Floor(math.Log2(epsilon/2))))
	return rank.Policy{Origin: 1, Limit: budget + budget/4, NewSketch: newGK, Precision: func(w rank.Weights) rank.Precision {
		if w.Top <= w.Largest*epsilon*jobSandShare {
			return rank.Precision{Cell: 63}
		}
		return rank.Precision{Cell: fine}
	}}
}

func (s *scalars) enclose(e *enclosure) {
	if s.bands == nil {
		all := newSide("", s.table.Len())
		for row := range s.table.Len() {
			all.items(s.table.Size(row), s.table.Count(row))
		}
		e.exact(all)
		return
	}
	largest, sum, _ := s.bands.Totals()
	var sandUpTo float64
	switch {
	case s.spec.Jobs && e.ask.Machines > 0:
		sandUpTo = s.spec.Epsilon * max(largest*jobSandShare, sum/float64(e.ask.Machines)*sandShare)
	case s.spec.Jobs:
		sandUpTo = s.spec.Epsilon * largest * jobSandShare
	case e.ask.MaxItems == 0:
		sandUpTo = s.spec.Epsilon * e.ask.Capacity[0] * sandShare
	}
	e.ranks(s.bands, sandUpTo)
}

// ranks makes the bracket of scalar sizes from their bands.
func (e *enclosure) ranks(bands *rank.Bands, sandUpTo float64) {
	const kind = "ranks"
	entries, sand := bands.Read(sandUpTo)
	hard, easy := newSide(kind, len(entries)), newSide(kind, len(entries)+1)
	sizes := make([]float64, len(entries))           // both sides share them
	for i, entry := range slices.Backward(entries) { // the order that the solver wants
		sizes[i] = entry.Size
		if entry.Hard > 0 {
			hard.Classes = append(hard.Classes, bracket.Class{Size: sizes[i : i+1 : i+1], Count: entry.Hard})
		}
		if entry.Easy > 0 {
			easy.Classes = append(easy.Classes, bracket.Class{Size: sizes[i : i+1 : i+1], Count: entry.Easy})
		}
	}
	if hard.Sand = sand; sand.Count > 0 {
		easy.items([]float64{sand.Largest}, 1)
	}
	e.Largest[0], _, _ = bands.Totals()
	e.hard(hard)
	e.easy(easy)
}

func (s *scalars) appendBinary(b []byte) []byte {
	if b = codec.AppendBool(b, s.bands != nil); s.bands != nil {
		return s.bands.AppendBinary(b)
	}
	return s.table.AppendBinary(b)
}

func (s *scalars) decode(r *codec.Reader) {
	if r.Bool() {
		s.bands = s.newBands()
		s.bands.Decode(r)
	} else {
		s.table.Decode(r, false)
	}
}

func (s *scalars) memoryBytes() int {
	if s.bands != nil {
		return s.bands.MemoryBytes()
	}
	return s.table.MemoryBytes()
}
