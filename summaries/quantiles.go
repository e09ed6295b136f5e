package summaries

import (
	"stowage/internal/codec"
	"stowage/summaries/internal/rank"
)

// quantiles is the paper's summary for bin packing: a total of the items up to epsilon
// times the capacity, and quantile sketches of the others.
type quantiles struct {
	bands      *rank.Bands
	randomized bool
}

func newQuantiles(spec *Spec) *quantiles {
	policy := paperPolicy(spec.Method, spec.Capacity[0], spec.Epsilon, spec.MaxItems)
	return &quantiles{rank.NewBands(policy), spec.Method == KLL}
}

// rankSlack returns how far apart a method lets its rank bounds lie, as a share of a
// sketch's items. It is 2δ, where the paper's precision δ is ε/8 for each band, or ε²/4
// for a single sketch. KLL errs to both sides, and takes all of the 4δ that the proof allows.
func rankSlack(method string, epsilon float64) float64 {
	switch method {
	case GKSimple:
		return epsilon * epsilon / 2
	case KLL:
		return epsilon / 2
	default:
		return epsilon / 4
	}
}

func paperPolicy(method string, capacity, epsilon float64, maxItems int64) rank.Policy {
	slack := rankSlack(method, epsilon)
	policy := rank.Policy{
		Origin:    capacity,
		Sand:      capacity * min(epsilon, 1.0/3) / float64(max(1, maxItems)),
		NewSketch: newGK,
		Precision: func(w rank.Weights) rank.Precision { return rank.Precision{Slack: int64(slack * float64(w.Count))} },
	}
	switch method {
	case GKSimple:
		policy.Origin = 0
	case QDigest:
		policy.NewSketch = func() rank.Sketch { return new(rank.QDigest) }
	case KLL:
		policy.NewSketch = func() rank.Sketch { return rank.NewKLL(slack) }
	}
	return policy
}

func (q *quantiles) add(size []float64, count int64) { q.bands.Add(size[0], count) }
func (q *quantiles) appendBinary(b []byte) []byte    { return q.bands.AppendBinary(b) }
func (q *quantiles) decode(r *codec.Reader)          { q.bands.Decode(r) }
func (q *quantiles) memoryBytes() int                { return q.bands.MemoryBytes() }

func (q *quantiles) enclose(e *enclosure) {
	e.ranks(q.bands, 0)
	if q.randomized {
		_, _, sketches := q.bands.Totals()
		e.risk = rank.KLLRisk * float64(max(1, sketches))
	}
}
