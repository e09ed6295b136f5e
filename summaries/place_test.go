package summaries_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/summaries"
)

func scratchFile(t *testing.T) *os.File {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return file
}

// tracked returns a summary that notes its steps in scratch, unless that is nil.
func tracked(t *testing.T, spec summaries.Spec, scratch *os.File) *summaries.Summary {
	t.Helper()
	s := mustNew(t, spec)
	if scratch != nil {
		if err := s.Track(scratch); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// loadsOf places the items and returns the load of each bin, with its items as a last dimension.
func loadsOf(t *testing.T, result summaries.Result, plans []bracket.Plan, items []item, bins int64) []item {
	t.Helper()
	loads, placed := make([]item, bins), 0
	for bin := range loads {
		loads[bin] = make(item, result.Dims+1)
	}
	err := result.Place(plans, func(bin int64) error {
		for k, x := range append(slices.Clone(items[placed]), 1) {
			loads[bin][k] += x
		}
		placed++
		return nil
	})
	if err != nil || placed != len(items) {
		t.Fatalf("placed %d of %d items: %v", placed, len(items), err)
	}
	return loads
}

// eachAlternative calls check on a bracket of each hard instance alone.
func eachAlternative(whole bracket.Bracket, check func(b bracket.Bracket, index int)) {
	for index := range whole.Hard {
		b := whole
		b.Hard = whole.Hard[index : index+1]
		check(b, index)
	}
}

func TestEveryAlternativePlacesEveryItemWithinItsBins(t *testing.T) {
	kinds, scratch := map[string]bool{}, scratchFile(t)
	for seed := range 60 {
		random := seeded(seed)
		dims := pick(random, 1, 2, 3, 17)
		capacity := cube(1_000_000, dims)
		capacity[0] = pick[int64](random, 1_000_000, 1_200_001, 48_000_000)
		items := mixed(random, pick(random, 5, 300, 1500), dims, pick[int64](random, 1_000_000, 20_000))
		spec := summaries.Spec{
			Dims: dims, Capacity: floats(capacity), MaxItems: pick[int64](random, 0, 0, 5, 200),
			Epsilon: pick(random, 0.01, 0.5), Budget: pick(random, 1, 8, 64),
		}
		result := enclose(t, items, summaries.Question{Capacity: spec.Capacity, MaxItems: spec.MaxItems}, feed(tracked(t, spec, scratch), items))
		eachAlternative(result.Bracket, func(b bracket.Bracket, index int) {
			o := quick
			o.MaxItems = spec.MaxItems
			packing := pack(t, b, capacity, o)
			packing.Plans[0].Instance, kinds[b.Hard[0].Kind] = index, true
			for bin, load := range loadsOf(t, result, packing.Plans, items, packing.Bins) {
				if atLeast(spec.Capacity, floats(load[:dims])) == 0 || spec.MaxItems > 0 && load[dims] > spec.MaxItems {
					t.Fatalf("seed %d, %s: bin %d holds %v", seed, b.Hard[0].Kind, bin, load)
				}
			}
		})
	}
	if len(kinds) != 6 {
		t.Errorf("placed %v, want exact, ranks, boxes, bundles, parcels and max-norm", kinds)
	}
}

func TestEveryAlternativePlacesEveryJobWithinItsMakespan(t *testing.T) {
	kinds, scratch := map[string]bool{}, scratchFile(t)
	for seed := range 60 {
		random := seeded(seed)
		dims, machines := pick(random, 1, 2, 5), pick[int64](random, 1, 3, 40)
		items := mixed(random, pick(random, 5, 300, 1500), dims, 1_000_000)
		spec := summaries.Spec{
			Jobs: true, Dims: dims, Machines: machines,
			Epsilon: pick(random, 0.01, 0.5), Budget: pick(random, 1, 8, 64),
		}
		result := enclose(t, items, summaries.Question{Machines: machines}, feed(tracked(t, spec, scratch), items))
		eachAlternative(result.Bracket, func(b bracket.Bracket, index int) {
			makespan := schedule(t, b, machines, quick)
			makespan.Plan.Instance, kinds[b.Hard[0].Kind] = index, true
			for machine, load := range loadsOf(t, result, []bracket.Plan{makespan.Plan}, items, machines) {
				if !within(slices.Max(floats(load[:dims])), 0, makespan.Upper) {
					t.Fatalf("seed %d, %s: machine %d carries %v, over %v", seed, b.Hard[0].Kind, machine, load, makespan.Upper)
				}
			}
		})
	}
	if len(kinds) != 4 {
		t.Errorf("placed %v, want exact, ranks, boxes and containers", kinds)
	}
}

func TestPlacingCanBeRepeatedAsTheStreamGoesOn(t *testing.T) {
	capacity := cube(1_000_000, 2)
	items := planted(seeded(1), 2000, 6, capacity) // several blocks of trace
	s := tracked(t, summaries.Spec{Dims: 2, Capacity: floats(capacity), Epsilon: 0.1, Budget: 128}, scratchFile(t))
	for _, span := range [][2]int{{0, 5000}, {5000, len(items)}} {
		result := enclose(t, items[:span[1]], summaries.Question{Capacity: floats(capacity)}, feed(s, items[span[0]:span[1]]))
		packing := pack(t, result.Bracket, capacity, quick)
		for bin, load := range loadsOf(t, result, packing.Plans, items[:span[1]], packing.Bins) {
			if max(load[0], load[1]) > capacity[0] {
				t.Fatalf("after %d items, bin %d holds %v", span[1], bin, load)
			}
		}
	}
}

func TestPlacingReportsWhatWentWrong(t *testing.T) {
	items, capacity := []item{{600}, {600}}, item{1000}
	placed := func(scratch *os.File, spoil func(*bracket.Plan), emitted error) error {
		result := enclose(t, items, summaries.Question{}, feed(tracked(t, summaries.Spec{Dims: 1, Epsilon: 0.01}, scratch), items))
		plans := pack(t, result.Bracket, capacity, quick).Plans
		spoil(&plans[0])
		return result.Place(plans, func(int64) error { return emitted })
	}
	intact := func(*bracket.Plan) {}
	closed := scratchFile(t)
	closed.Close()
	if err := placed(closed, intact, nil); !errors.Is(err, os.ErrClosed) {
		t.Errorf("with a closed file: %v", err)
	}
	if err := placed(scratchFile(t), intact, os.ErrPermission); !errors.Is(err, os.ErrPermission) {
		t.Errorf("with an output that fails: %v", err)
	}
	if placed(scratchFile(t), func(p *bracket.Plan) { p.Patterns[0].Count-- }, nil) == nil {
		t.Error("no error with a plan that lacks a bin")
	}
	if placed(nil, intact, nil) == nil {
		t.Error("no error without a trace")
	}
}
