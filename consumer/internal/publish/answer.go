package publish

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"math"
	"slices"

	"stowage/consumer/internal/saved"
	"stowage/internal/base/version"
	"stowage/internal/codec"
	"stowage/stream"
)

// A fingerprint names all that a solve depends on: the items and the question. Two solves
// of one fingerprint bound the same optimum, so what one has proved holds for the other.
type fingerprint [sha256.Size]byte

// fingerprintOf covers the stored bytes and the clocks of the parts, the whole rule, and the
// build. The build counts so that an upgrade solves every stream again: it may mend a false bound.
//
// Whatever else comes to decide a solve, such as the time, must be added here.
func fingerprintOf(s saved.Stream, rule RuleDigest) fingerprint {
	return hashParts(append(codec.AppendString(nil, version.String()), rule[:]...), s)
}

func hashParts(header []byte, s saved.Stream) fingerprint {
	// Each piece follows its length, so no two lists of pieces give the same bytes.
	hash := sha256.New()
	hash.Write(header)
	for _, part := range s.Parts {
		hash.Write(codec.AppendLen(codec.AppendVarint(nil, part.Clock), len(part.Summary)))
		hash.Write(part.Summary)
	}
	return fingerprint(hash.Sum(nil))
}

// An answer is the best that is known for one fingerprint.
type answer struct {
	estimate stream.Estimate
	// final says that a solve has run to its end, so another is not worth its time.
	final bool
}

// seal returns an answer's stored form: a digest, whether it is final, and its record. The
// digest is of the fingerprint and of the rest, so one comparison proves both that the
// answer is to the same question and that it is undamaged.
func (f fingerprint) seal(record []byte, final bool) []byte {
	body := append(codec.AppendBool(nil, final), record...)
	return append(f.digest(body), body...)
}

// open returns the answer that was sealed under f, or nil for any other bytes.
func (f fingerprint) open(sealed []byte) *answer {
	if len(sealed) <= sha256.Size {
		return nil
	}
	digest, body := sealed[:sha256.Size], sealed[sha256.Size:]
	a := &answer{final: body[0] == 1}
	if !bytes.Equal(digest, f.digest(body)) || json.Unmarshal(body[1:], (*stream.Published)(&a.estimate)) != nil {
		return nil
	}
	return a
}

func (f fingerprint) digest(body []byte) []byte {
	hash := sha256.New()
	hash.Write(f[:])
	hash.Write(body)
	return hash.Sum(nil)
}

// narrowest returns an answer none of whose intervals is wider than the earlier's, at
// either end. Both must be of one fingerprint, and either may be nil.
//
// It takes one of the two estimates whole, so that the plan, the utilization and the
// candidates still go with the bounds. Only the lower bound may come from the other.
func narrowest(earlier, later *answer) *answer {
	if earlier == nil {
		return later
	}
	if later == nil {
		return earlier
	}
	a, b := earlier.estimate, later.estimate
	// A candidate may repeat the main interval, and would then disagree with a raised one.
	if len(a.Candidates) == 0 {
		raiseLowerBound(&a, b.LowerBound)
		raiseLowerBound(&b, a.LowerBound)
	}
	best := &answer{estimate: a, final: earlier.final || later.final}
	if within(b, a) {
		best.estimate = b
	}
	return best
}

// raiseLowerBound takes a bound that was proved for the same optimum. Of the other fields,
// only the gap depends on it.
func raiseLowerBound(e *stream.Estimate, lower float64) {
	if lower > e.LowerBound {
		e.LowerBound = lower
		e.Gap = min(max(e.Estimate-lower, 0)/lower, math.MaxFloat64)
	}
}

// within reports whether each interval of inner lies in that of outer. A candidate with an
// error has no interval, which is the widest.
func within(inner, outer stream.Estimate) bool {
	candidates := slices.EqualFunc(inner.Candidates, outer.Candidates, func(in, out stream.CandidateEstimate) bool {
		return out.Error != "" || in.Error == "" && in.LowerBound >= out.LowerBound && in.Estimate <= out.Estimate
	})
	return candidates && inner.LowerBound >= outer.LowerBound && inner.Estimate <= outer.Estimate
}
