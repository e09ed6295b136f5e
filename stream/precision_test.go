package stream_test

import (
	"fmt"
	"strings"
	"testing"

	"stowage/quantity"
	"stowage/stream"
)

func codesOf(e stream.Estimate) string {
	var codes []string
	for _, c := range e.Caveats {
		codes = append(codes, c.Code)
	}
	return strings.Join(codes, " ")
}

// Items of one size fill a bin by division, which gives the optimum under any capacity.
func TestAnAnswerForASmallerCapacityIsRightOrSaysThatTheSizesAreCoarse(t *testing.T) {
	marked := 0
	for seed := range 400 {
		r := seeded(seed)
		mantissa, exponent := int64(1+r.IntN(999)), r.IntN(6)-4
		item, small := quantity.New(uint64(mantissa), exponent), quantity.New(1600, exponent)
		large := stream.Rule{Capacity: []quantity.Quantity{quantity.New(1, exponent+4+r.IntN(15))}}
		record := pick(r,
			stream.Record{Sizes: []quantity.Quantity{item}}, stream.Record{Sizes: []quantity.Quantity{item, item}, Dims: 1},
			stream.Record{Sizes: []quantity.Quantity{item}, Count: 3})
		s := newStream(t, stream.Items, large, add(1, "0"))
		for range 50 {
			apply(t, s, record)
		}
		perBin, items := 1600/mantissa, 50*int64(len(record.Sizes))*max(1, record.Count)
		optimum, whole := float64((items+perBin-1)/perBin), item.Truncate(large.Capacity[0].Unit()).Cmp(item) == 0

		whatIf := stream.Query{Capacity: []quantity.Quantity{small}}
		pooled, err := stream.RollUp(t.Context(), whatIf, []*stream.Stream{s})
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range []stream.Estimate{
			solve(t, whatIf, restore(t, s, large)), solve(t, stream.Query{}, restore(t, s, stream.Rule{Capacity: whatIf.Capacity})), pooled.Pooled,
		} {
			if e.Complete != whole || e.Complete && (e.LowerBound > optimum || e.Estimate < optimum) || !e.Complete && codesOf(e) != "coarse_sizes" {
				t.Fatalf("%v under %v, then %v: the optimum is %v, and the answer %s", item, large.Capacity, small, optimum, asJSON(t, e))
			}
		}
		if own := solve(t, stream.Query{}, s); !own.Complete {
			t.Fatalf("%v under its own capacity %v has %v", item, large.Capacity, own.Caveats)
		}
		if !whole {
			marked++
		}
	}
	if marked == 0 {
		t.Error("no size has lost digits")
	}
}

func TestTheNoiseOfAFloatMarksNoWhatIf(t *testing.T) {
	s := newStream(t, stream.Items, stream.Rule{Capacity: size("100")}, add(5, "0.30000000000000004"))
	if e := solve(t, stream.Query{Capacity: size("1")}, s); !e.Complete {
		t.Errorf("it has %v", e.Caveats)
	}
}

func TestAStreamOfFormat1IsDoubtedOnlyUnderAFarSmallerCapacity(t *testing.T) {
	s, err := stream.Decode(fixtures[4].read(t), stream.Rule{})
	if err != nil || !solve(t, stream.Query{Capacity: size("1e-12", "1e-12")}, s).Complete {
		t.Errorf("jobs are doubted (%v)", err)
	}
	if s, err = stream.Decode(fixtures[len(fixtures)-1].read(t), stream.Rule{Capacity: size("1e15")}); err != nil {
		t.Fatal(err)
	}
	for capacity, want := range map[string]string{"1e15": "", "1e9": "", "16": "coarse_sizes"} {
		if got := codesOf(solve(t, stream.Query{Capacity: size(capacity)}, s)); got != want {
			t.Errorf("under %s: %q, want %q", capacity, got, want)
		}
	}
}

// A program that keeps a stream for each of many keys checks their rule once.
func ExampleStream_Fresh() {
	blank, err := stream.New(stream.Items, lastHour)
	check(err)
	streams := map[string]*stream.Stream{"eu": blank.Fresh(), "us": blank.Fresh()}
	check(streams["eu"].Apply(stream.Record{Sizes: size("0.5"), Time: noon}))
	fmt.Println(streams["eu"].Window().End.Format("15:04"), streams["us"].Window())
	// Output: 12:05 <nil>
}
