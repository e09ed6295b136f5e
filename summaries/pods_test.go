package summaries_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/summaries"
)

// podLike draws requests of CPU and memory that rarely repeat, for podNode.
func podLike(n int) []item {
	random, items := seeded(1), make([]item, n)
	for i := range items {
		cpu := math.Exp(5.9 + 1.1*random.NormFloat64())
		memory := 4 * cpu * math.Exp(0.8*random.NormFloat64()-0.2)
		items[i] = item{1000 * int64(min(5+cpu, 15_000)), 1000 * int64(min(16+memory, 60_000))}
	}
	return items
}

var podNode = item{16_000_000, 64_000_000}

// loss returns how much larger an instance is than the stream, in the dimension that fills bins first.
func loss(result summaries.Result, in bracket.Instance) float64 {
	var stream, hard float64
	for k, c := range floats(podNode) {
		stream, hard = max(stream, result.Total[k].Float64()/c), max(hard, volume(in, k)/c)
	}
	return hard/stream - 1
}

func TestPodsLoseUnderOnePercentWhenHalfHaveLeft(t *testing.T) {
	items := podLike(200_000)
	spec := summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01, Removals: true}
	s := feed(mustNew(t, spec), items)
	for _, x := range items[len(items)/2:] {
		s.Add(floats(x), -1)
	}
	result := enclose(t, items[:len(items)/2], summaries.Question{Capacity: spec.Capacity}, s)
	if got := loss(result, alternative(t, result.Bracket, "bundles")); got > 0.007 {
		t.Errorf("the bundles are larger by %.4f", got)
	}
}

func TestParcelsOfPodsLoseUnderOnePercentInAnyOrder(t *testing.T) {
	inEachOrder(t, podLike(100_000), func(t *testing.T, items []item) {
		spec := summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01}
		result := enclose(t, items, summaries.Question{Capacity: spec.Capacity}, feed(mustNew(t, spec), items))
		if got := loss(result, alternative(t, result.Bracket, "parcels")); got > 0.008 {
			t.Errorf("the parcels are larger by %.4f", got)
		}
	})
}

func TestAQuarterOfTheCapacityTakesEveryParcelIfItTakesEveryItem(t *testing.T) {
	spec := summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01, Budget: 256}
	quarter := floats(item{podNode[0] / 4, podNode[1] / 4})
	items := slices.DeleteFunc(podLike(10_000), func(x item) bool { return atLeast(quarter, floats(x)) == 0 })
	result := enclose(t, items, summaries.Question{Capacity: quarter}, feed(mustNew(t, spec), items))
	for _, c := range alternative(t, result.Bracket, "parcels").Classes {
		if atLeast(quarter, c.Size) == 0 {
			t.Fatalf("a parcel of %v exceeds %v", c.Size, quarter)
		}
	}
}

// BenchmarkEnclose reports how long the work of a union takes, as a share of the time that it
// was counted as. That should be about a half.
func BenchmarkEnclose(b *testing.B) {
	items := podLike(600_000)
	spec := summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01}
	signed := spec
	signed.Removals = true
	for name, parts := range map[string][]summaries.Part{
		"exact-panes":   partsOf(items, deal(b, spec, items, 200)...),
		"partitions":    partsOf(items, deal(b, spec, items, 48)...),
		"with-removals": partsOf(items, deal(b, signed, items, 4)...),
	} {
		b.Run(name, func(b *testing.B) {
			var spent float64
			for b.Loop() {
				result, err := summaries.Enclose(b.Context(), summaries.Question{Capacity: spec.Capacity}, parts)
				if err != nil {
					b.Fatal(err)
				}
				spent += result.Spent.Seconds()
			}
			b.ReportMetric(b.Elapsed().Seconds()/spent, "of-counted")
		})
	}
}

// A tracked summary does all its work on the caller's processor.
func TestASecondProcessorChangesNothingInASummary(t *testing.T) {
	items, spec := podLike(30_000), summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01}
	scratch, err := os.Create(filepath.Join(t.TempDir(), "trace"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	alone := mustNew(t, spec)
	if err := alone.Track(scratch); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(stored(feed(alone, items)), stored(feed(mustNew(t, spec), items))) {
		t.Error("the stored forms differ")
	}
}

func TestContainersOfSmallPodsLoseNoneWhenStoredAndHoldToALimitOnItems(t *testing.T) {
	const maxItems = 24
	items, spec := podLike(30_000), summaries.Spec{Dims: 2, Capacity: floats(podNode), Epsilon: 0.01, MaxItems: maxItems}
	s := mustNew(t, spec)
	for batch := range slices.Chunk(items, 7000) {
		s = decode(t, stored(feed(s, batch)), spec)
	}
	result := enclose(t, items, summaries.Question{Capacity: spec.Capacity, MaxItems: maxItems}, s)
	for _, kind := range []string{"bundles", "parcels"} {
		in, held := alternative(t, result.Bracket, kind), int64(0)
		for _, c := range in.Classes {
			if held += c.Count * max(1, c.Holds); c.Holds > maxItems {
				t.Fatalf("one of the %s holds %d items", kind, c.Holds)
			}
		}
		if got := loss(result, in); got < 0 || held < int64(len(items)) {
			t.Errorf("the %s hold %d items, and are larger by %.4f", kind, held, got)
		}
	}
}
