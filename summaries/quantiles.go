package summaries

import (
	"math"

	"stowage/internal/codec"
	"stowage/summaries/internal/rank"
)

// quantiles is the paper's summary for bin packing: a total of the items up to epsilon
// times the capacity, and quantile sketches of the others.
type quantiles struct {
	bands *rank.Bands
	risk  float64 // the probability that one sketch is false
}

// A slack is how far apart a sketch lets its rank bounds lie, as a share of its items.
// It is 2δ, where the paper's precision δ is ε/8 for each band, or ε²/4 for a single
// sketch. KLL errs to both sides, and takes all of the 4δ that the proof allows.
func bandSlack(epsilon float64) float64   { return epsilon / 4 }
func singleSlack(epsilon float64) float64 { return epsilon * epsilon / 2 }
func kllSlack(epsilon float64) float64    { return epsilon / 2 }

func newGKBands(s *settings) summarizer {
	return &quantiles{bands: rank.NewBands(paperPolicy(s.Capacity[0], s.Epsilon, s.MaxItems, bandSlack))}
}

func newSingleGK(s *settings) summarizer {
	policy := paperPolicy(s.Capacity[0], s.Epsilon, s.MaxItems, singleSlack)
	policy.Origin = 0
	return &quantiles{bands: rank.NewBands(policy)}
}

func newQDigestBands(s *settings) summarizer {
	policy := paperPolicy(s.Capacity[0], s.Epsilon, s.MaxItems, bandSlack)
	policy.NewSketch = func() rank.Sketch { return new(rank.QDigest) }
	return &quantiles{bands: rank.NewBands(policy)}
}

func newKLLBands(s *settings) summarizer {
	policy := paperPolicy(s.Capacity[0], s.Epsilon, s.MaxItems, kllSlack)
	policy.NewSketch = func() rank.Sketch { return rank.NewKLL(kllSlack(s.Epsilon)) }
	return &quantiles{bands: rank.NewBands(policy), risk: rank.KLLRisk}
}

func paperPolicy(capacity, epsilon float64, maxItems int64, slackOf func(epsilon float64) float64) rank.Policy {
	slack := slackOf(epsilon)
	return rank.Policy{
		Origin:    capacity,
		Sand:      capacity * min(epsilon, 1.0/3) / float64(max(1, maxItems)),
		NewSketch: newGK,
		Precision: func(w rank.Weights) rank.Precision { return rank.Precision{Slack: int64(slack * float64(w.Count))} },
	}
}

// gkGrowth allows for GK's holding about twice the entries of the best summary.
const gkGrowth = 2

// bandCount returns the number of bands between the sand and the capacity.
func bandCount(s Spec) float64 { return math.Log2(float64(max(1, s.MaxItems))/s.Epsilon) + 1 }

func gkBytes(s Spec) float64       { return bandCount(s) * gkGrowth * rank.EntryBytes / bandSlack(s.Epsilon) }
func singleGKBytes(s Spec) float64 { return gkGrowth * rank.EntryBytes / singleSlack(s.Epsilon) }
func kllBytes(s Spec) float64      { return bandCount(s) * 3 * 8 * rank.KLLWidth(kllSlack(s.Epsilon)) }

func qDigestBytes(s Spec) float64 {
	return bandCount(s) * 3 * rank.UniverseBits * rank.EntryBytes / bandSlack(s.Epsilon)
}

func (q *quantiles) add(size []float64, count int64) { q.bands.Add(size[0], count) }
func (q *quantiles) appendBinary(b []byte) []byte    { return q.bands.AppendBinary(b) }
func (q *quantiles) decode(r *codec.Reader)          { q.bands.Decode(r) }
func (q *quantiles) memoryBytes() int                { return q.bands.MemoryBytes() }

func (q *quantiles) enclose(e *enclosure) {
	e.ranks(q.bands, 0)
	_, _, sketches := q.bands.Totals()
	e.risk = q.risk * float64(max(1, sketches))
}
