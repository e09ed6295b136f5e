package publish

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/saved"
	"stowage/internal/base/version"
	"stowage/quantity"
	"stowage/stream"
)

func savedOf(summaries ...string) (s saved.Stream) {
	for _, summary := range summaries {
		s.Parts = append(s.Parts, saved.Part{Summary: []byte(summary)})
	}
	return s
}

// vary changes each setting under v in turn, and calls visit after each change.
func vary(t *testing.T, path string, v reflect.Value, visit func(path string)) {
	switch {
	case !v.CanSet():
		t.Fatalf("%s is not exported, so the fingerprint misses it", path)
	case v.Type() == reflect.TypeFor[quantity.Quantity]():
		v.Set(reflect.ValueOf(quantity.New(3, 0)))
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			vary(t, path+"."+field.Name, value, visit)
		}
		return
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		vary(t, path+"[0]", v.Index(0), visit)
		return
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		vary(t, "*"+path, v.Elem(), visit)
		return
	case v.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.Zero(v.Type().Key()), reflect.Zero(v.Type().Elem()))
	case v.Kind() == reflect.String:
		v.SetString("x")
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(3)
	case v.CanFloat():
		v.SetFloat(0.3)
	default:
		t.Fatalf("%s is a %v, which this test has yet to learn to change", path, v.Type())
	}
	visit(path)
}

func TestFingerprintChangesWithEverySettingEveryByteAndTheBuild(t *testing.T) {
	var rule stream.Rule
	seen := map[fingerprint]string{}
	add := func(what string, s saved.Stream) {
		digest, err := digestOf(rule)
		must(t, err)
		f := fingerprintOf(s, digest)
		if seen[f] != "" {
			t.Errorf("%s gives the fingerprint of %s", what, seen[f])
		}
		seen[f] = what
	}
	add("the original", savedOf("ab", "c"))
	add("another byte", savedOf("ab", "d"))
	add("another split", savedOf("a", "bc"))
	add("a part twice", savedOf("ab", "c", "c"))
	add("a part less", savedOf("ab"))
	vary(t, "Rule", reflect.ValueOf(&rule).Elem(), func(path string) { add(path, savedOf("ab", "c")) })

	defer func(was string) { version.Version = was }(version.Version)
	version.Version = "the next release"
	add("another build", savedOf("ab", "c"))
}

// richRecord has a plan, a window, and candidates with and without an error.
func richRecord(t testing.TB) []byte {
	size := func(text string) []quantity.Quantity { return []quantity.Quantity{quantity.MustParse(text)} }
	s, err := stream.New(stream.Items, stream.Rule{
		Capacity: size("1"), Plan: true, Window: stream.Window{Size: time.Hour},
		Candidates: []stream.Candidate{{Name: "tiny", Capacity: size("0.1"), Price: 0.1}, {Name: "large", Capacity: size("3"), Price: 2.7}},
	})
	must(t, err)
	now := time.Now()
	must(t, s.Apply(stream.Record{Sizes: size("0.333333333333333"), Count: 999_999_999_999, Time: now, Received: now}))
	e, err := s.Estimate(t.Context())
	must(t, err)
	record, err := json.Marshal(e)
	must(t, err)
	return record
}

func TestAnswerOpensOnlyWholeAndUnderItsOwnFingerprint(t *testing.T) {
	f, record := fingerprint{1}, richRecord(t)
	for _, final := range []bool{false, true} {
		a := f.open(f.seal(record, final))
		if again, err := json.Marshal(a.estimate); err != nil || !bytes.Equal(again, record) || a.final != final {
			t.Errorf("%s, final %v, came back as %s, final %v", record, final, again, a.final)
		}
	}

	sealed := f.seal(record, true)
	if other := (fingerprint{2}); other.open(sealed) != nil || f.open(record) != nil {
		t.Error("an answer opened under another fingerprint, or with none")
	}
	for i := range sealed {
		flipped := bytes.Clone(sealed)
		flipped[i] ^= 1
		if f.open(flipped) != nil || f.open(sealed[:i]) != nil {
			t.Fatalf("it opened though damaged at byte %d", i)
		}
	}
}

// FuzzOpenAnswer seals its input, or the digest would keep the fuzzer out.
func FuzzOpenAnswer(f *testing.F) {
	f.Add(richRecord(f))
	f.Fuzz(func(t *testing.T, record []byte) {
		var key fingerprint
		if key.open(record) != nil {
			t.Errorf("%q opened with no seal", record)
		}
		if a := key.open(key.seal(record, true)); a != nil && !json.Valid(record) {
			t.Errorf("%q opened as %+v", record, a)
		}
	})
}

func TestNarrowestHoldsTheOptimumNeverWidensAndKeepsFieldsTogether(t *testing.T) {
	const optimum = 10
	random := rand.New(rand.NewPCG(1, 1))
	interval := func() (lower, upper float64) {
		return float64(optimum - random.IntN(3)), float64(optimum + random.IntN(3))
	}
	for trial := range 2000 {
		draw := func() *answer {
			var e stream.Estimate
			e.LowerBound, e.Estimate = interval()
			e.Gap, e.Utilization, e.Plan = e.Estimate/e.LowerBound-1, []float64{1 / e.Estimate}, &stream.Plan{Omitted: int64(e.Estimate)}
			for range trial % 3 {
				c := stream.CandidateEstimate{Error: "it holds nothing"}
				if random.IntN(4) > 0 {
					c.Error = ""
					c.LowerBound, c.Estimate = interval()
				}
				e.Candidates = append(e.Candidates, c)
			}
			return &answer{e, random.IntN(2) == 0}
		}
		earlier, later := draw(), draw()
		best := narrowest(earlier, later)
		was, next, e := earlier.estimate, later.estimate, best.estimate

		ok := map[string]bool{
			"holds the optimum": e.LowerBound <= optimum && optimum <= e.Estimate,
			"is no wider":       e.LowerBound >= was.LowerBound && e.Estimate <= was.Estimate,
			"has its own gap":   math.Abs(e.Gap-(e.Estimate/e.LowerBound-1)) < 1e-12,
			"has its own plan":  float64(e.Plan.Omitted) == e.Estimate && e.Utilization[0] == 1/e.Estimate,
			"stays final":       best.final == (earlier.final || later.final),
		}
		if len(e.Candidates) == 0 {
			ok["is the intersection"] = e.LowerBound == max(was.LowerBound, next.LowerBound) && e.Estimate == min(was.Estimate, next.Estimate)
		} else {
			ok["is one of the two, whole"] = reflect.DeepEqual(e, was) || reflect.DeepEqual(e, next)
		}
		for claim, holds := range ok {
			if !holds {
				t.Fatalf("not true that it %s: %+v from %+v and %+v", claim, e, was, next)
			}
		}
		for i, c := range e.Candidates {
			if old := was.Candidates[i]; old.Error == "" && (c.Error != "" || c.LowerBound < old.LowerBound || c.Estimate > old.Estimate) {
				t.Fatalf("the candidate %+v became %+v", old, c)
			}
		}
	}
}

func TestARefusedRecordLosesItsPlanAndThenTheNamesOfItsNodes(t *testing.T) {
	record := &kgo.Record{Value: []byte(`{"changes":{"keep":["a"]},"estimate":1,"plan":{}}`)}
	for _, want := range []string{`{"changes":{"keep":["a"]},"estimate":1}`, `{"estimate":1}`} {
		if record = Shrink(record); string(record.Value) != want {
			t.Fatalf("got %s, want %s", record.Value, want)
		}
	}
	if Shrink(record) != nil {
		t.Error("a record with neither shrinks further")
	}
}
