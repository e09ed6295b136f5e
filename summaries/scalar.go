package summaries

import (
	"math"
	"slices"

	"stowage/bracket"
	"stowage/internal/codec"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// scalars is Auto in one dimension: exact counts while the sizes are few, then GK bands.
type scalars struct {
	spec   *settings
	budget int
	table  shapes.Table
	bands  *rank.Bands // nil while the table holds all
}

func newScalars(s *settings) *scalars {
	return &scalars{spec: s, budget: s.budget(), table: shapes.New(1)}
}

func (s *scalars) exactShapes() *shapes.Table {
	if s.bands != nil {
		return nil
	}
	return &s.table
}

func (s *scalars) add(size []float64, count int64) {
	if s.bands != nil {
		s.spec.trace.Rank(place.Arrivals, size[0], count)
		s.bands.Add(size[0], count)
		return
	}
	s.spec.trace.Move(place.Arrivals, vector.StageShapes.Pile(s.table.Add(size, count)), count)
	if s.table.Len() > s.budget {
		s.bands = rank.NewBands(s.spec.rankPolicy())
		for p := range rowsOf(&s.table) {
			s.spec.trace.Rank(p.Pile, p.Size[0], p.Count)
			s.bands.Add(p.Size[0], p.Count)
		}
		s.table = shapes.New(1)
	}
}

// rankPolicy returns how Auto keeps the bands of scalars.
func (s Spec) rankPolicy() rank.Policy {
	if s.Jobs {
		return cellPolicy(s.Epsilon, s.budget())
	}
	return volumePolicy(s.Capacity[0], s.Epsilon, s.budget())
}

// Sand costs up to its largest item in each bin or machine. These are the shares of
// epsilon that it may take. Larger ones leave the solver fewer sizes, and a wider gap.
const (
	sandShare    = 1.0 / 16
	jobSandShare = 1.0 / 4 // of the largest job, which is mostly far below the makespan
)

const (
	// rankShare is the share of epsilon that the ranks of a band may lose, as in the paper.
	rankShare = 1.0 / 8
	// sandSlack is how much looser a band is kept that is sand for every capacity. More saves
	// bytes, and widens the answer under a limit on items, where nothing is sand.
	sandSlack = 4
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
		slack := affordable * rankShare * math.Sqrt(float64(w.Count)*w.Volume/w.Top)
		if w.Top <= w.Largest*epsilon*sandShare {
			slack *= sandSlack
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
			return rank.Precision{CellBits: 63}
		}
		return rank.Precision{CellBits: fine}
	}}
}

func (s *scalars) enclose(e *enclosure) {
	if s.bands == nil {
		e.exact(instanceOf(kindExact, rowsOf(&s.table)))
		return
	}
	e.ranks(s.bands, s.spec.sandLimit(e.question, s.bands))
}

// sandLimit returns the size up to which the items of some bands may be given as sand.
func (s Spec) sandLimit(q Question, bands *rank.Bands) float64 {
	largest, sum, _ := bands.Totals()
	switch bin := q.smallest(); {
	case s.Jobs && q.Machines > 0:
		return s.Epsilon * max(largest*jobSandShare, sum/float64(q.Machines)*sandShare)
	case s.Jobs:
		return s.Epsilon * largest * jobSandShare
	case bin.MaxItems > 0:
		return 0 // sand does not say how many of its items a bin gets
	default:
		return s.Epsilon * bin.Capacity[0] * sandShare
	}
}

// ranks makes the bracket of scalar sizes from their bands.
func (e *enclosure) ranks(bands *rank.Bands, sandUpTo float64) {
	e.Largest[0], _, _ = bands.Totals()
	e.between(rankSides(bands, sandUpTo))
}

// rankSides returns instances whose i-th largest pieces lie above and below the i-th largest item.
func rankSides(bands *rank.Bands, sandUpTo float64) (hard, easy *instance) {
	entries, sand := bands.Read(sandUpTo)
	hard, easy = newInstance(kindRanks, len(entries)), newInstance(kindRanks, len(entries)+1)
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
	hard.Sand = sand
	if sand.Count > 0 {
		easy.items([]float64{sand.Largest}, 1) // some item has just that size
	}
	return hard, easy
}

func (s *scalars) appendBinary(b []byte) []byte {
	b = codec.AppendBool(b, s.bands != nil)
	if s.bands != nil {
		return s.bands.AppendBinary(b)
	}
	return s.table.AppendBinary(b)
}

func (s *scalars) decode(r *codec.Reader) {
	if r.Bool() {
		s.bands = rank.NewBands(s.spec.rankPolicy())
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
