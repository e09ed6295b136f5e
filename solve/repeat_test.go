package solve

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"stowage/bracket"
)

// hardBrackets returns instances on which every tactic gets turns, and none ends the search.
func hardBrackets() (brackets []bracket.Bracket) {
	r := rand.New(rand.NewPCG(11, 11))
	for _, c := range []struct{ dims, ways, pieces int }{{1, 40, 3}, {1, 2000, 3}, {3, 40, 3}, {2, 400, 4}} {
		classes := planted(r, slices.Repeat([]int64{1e6}, c.dims), c.ways, c.pieces, 1)
		brackets = append(brackets, exactBracket(classes, 0), blurredBracket(classes, 0, 1000))
	}
	return brackets
}

func TestASolveIsTheSameEveryTime(t *testing.T) {
	o := Options{Epsilon: 1e-4, Effort: 60 * time.Millisecond}
	for i, b := range hardBrackets() {
		capacity := decimals(slices.Repeat([]int64{1e6}, b.Dims), 0)
		first, again := mustPack(t.Context(), t, b, capacity, o), mustPack(t.Context(), t, b, capacity, o)
		if !reflect.DeepEqual(first, again) || first.CutShort {
			t.Errorf("bracket %d: [%d, %d] after %v, then [%d, %d] after %v", i, first.Lower, first.Bins, first.Spent, again.Lower, again.Bins, again.Spent)
		}
		machines := b.Items / 3
		if !reflect.DeepEqual(mustSchedule(t.Context(), t, b, machines, nil, o), mustSchedule(t.Context(), t, b, machines, nil, o)) {
			t.Errorf("bracket %d has two schedules", i)
		}
	}
}

func TestASolveStopsNearItsEffortAndSaysIfTheContextStoppedIt(t *testing.T) {
	o := Options{Epsilon: 1e-6, Effort: 60 * time.Millisecond}
	for i, b := range hardBrackets() {
		capacity := decimals(slices.Repeat([]int64{1e6}, b.Dims), 0)
		packed, scheduled := mustPack(t.Context(), t, b, capacity, o), mustSchedule(t.Context(), t, b, b.Items/3, nil, o)
		if most := o.Effort + o.Effort/5; packed.Spent > most || scheduled.Spent > most {
			t.Errorf("bracket %d: packing took %v and scheduling %v of %v", i, packed.Spent, scheduled.Spent, o.Effort)
		}
		if p, m := mustPack(ended(), t, b, capacity, o), mustSchedule(ended(), t, b, b.Items/3, nil, o); !p.CutShort || !m.CutShort {
			t.Errorf("bracket %d: with no time, packing was cut short: %v, and scheduling: %v", i, p.CutShort, m.CutShort)
		}
	}
}

func TestMoreEffortOrASmallerEpsilonNeverWidensAPacking(t *testing.T) {
	for i, b := range hardBrackets() {
		capacity := decimals(slices.Repeat([]int64{1e6}, b.Dims), 0)
		var last Packing
		for _, o := range []Options{
			{Epsilon: 0.01, Effort: 40 * time.Millisecond}, {Epsilon: 0.0005, Effort: 40 * time.Millisecond}, {Epsilon: 0.0005, Effort: 120 * time.Millisecond},
		} {
			p := mustPack(t.Context(), t, b, capacity, o)
			if last.Bins > 0 && (p.Bins > last.Bins || p.Lower < last.Lower) {
				t.Errorf("bracket %d: [%d, %d] became [%d, %d] at %+v", i, last.Lower, last.Bins, p.Lower, p.Bins, o)
			}
			last = p
		}
	}
}
