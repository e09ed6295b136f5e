package stream_test

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

func wantSettingError(t *testing.T, err error, key string) {
	t.Helper()
	if fault, ok := errors.AsType[*stream.SettingError](err); !ok || fault.Key != key {
		t.Errorf("got %v, want a fault in %s", err, key)
	}
}

func TestABadRuleNamesItsSetting(t *testing.T) {
	large := stream.Candidate{Name: "large", Capacity: size("2")}
	for _, test := range []struct {
		key  string
		rule stream.Rule
	}{
		{"capacity", stream.Rule{Capacity: size("1", "0")}},
		{"capacity", stream.Rule{Capacity: size("1e-101")}},
		{"capacity", stream.Rule{Dimensions: []string{"cpu"}, Capacity: size("1", "2")}},
		{"capacity", stream.Rule{Dimensions: []string{"cpu", "cpu"}}},
		{"capacity", stream.Rule{Dimensions: []string{""}}},
		{"machines", stream.Rule{Machines: -1}},
		{"epsilon", stream.Rule{Epsilon: math.NaN()}},
		{"epsilon", stream.Rule{Epsilon: 1.5}},
		{"pack_method", stream.Rule{PackMethod: "best"}},
		{"pack_method", stream.Rule{PackMethod: "gk", Capacity: size("1", "1")}},
		{"pack_method", stream.Rule{PackMethod: "gk", Removals: true}},
		{"schedule_method", stream.Rule{ScheduleMethod: "gk"}},
		{"budget", stream.Rule{Budget: -1}},
		{"time_limit", stream.Rule{TimeLimit: -1}},
		{"max_items", stream.Rule{MaxItems: -1}},
		{"idle_expiry", stream.Rule{IdleExpiry: -1}},
		{"removals", stream.Rule{Removals: true, Window: lastHour.Window}},
		{"window.size", stream.Rule{Window: stream.Window{Slide: time.Minute}}},
		{"window.size", stream.Rule{Window: stream.Window{Size: time.Microsecond}}},
		{"window.slide", stream.Rule{Window: stream.Window{Size: time.Minute, Slide: time.Hour}}},
		{"window.slide", stream.Rule{Window: stream.Window{Size: time.Hour, Slide: time.Second}}},
		{"window.max_ahead", stream.Rule{Window: stream.Window{Size: time.Hour, MaxAhead: -1}}},
		{"candidates[1].name", stream.Rule{Candidates: []stream.Candidate{large, large}}},
		{"candidates[0].capacity", stream.Rule{Candidates: []stream.Candidate{{Name: "a"}}}},
		{"candidates[0].capacity", stream.Rule{Capacity: size("1", "1"), Candidates: []stream.Candidate{large}}},
		{"candidates[0].capacity", stream.Rule{Dimensions: []string{"cpu"}, Candidates: []stream.Candidate{{Name: "a", Dimensions: []string{"gpu"}, Capacity: size("1")}}}},
		{"candidates[0].price", stream.Rule{Candidates: []stream.Candidate{{Name: "a", Capacity: size("1"), Price: math.Inf(1)}}}},
	} {
		wantSettingError(t, test.rule.Validate(), test.key)
	}
}

func TestABadQueryNamesItsSetting(t *testing.T) {
	items, jobs, one := newStream(t, stream.Items, node), newStream(t, stream.Jobs, stream.Rule{}), size("1")[0]
	for _, test := range []struct {
		key string
		s   *stream.Stream
		q   stream.Query
	}{
		{"capacity", items, stream.Query{Capacity: size("64")}},
		{"capacity", items, stream.Query{Capacity: size("64", "0")}},
		{"capacity", items, stream.Query{Capacity: size("64"), Dimensions: []string{"gpu"}}},
		{"machines", items, stream.Query{Machines: 4}},
		{"deadline", items, stream.Query{Deadline: one}},
		{"deadline", jobs, stream.Query{Deadline: one, Machines: 4}},
		{"machines", jobs, stream.Query{Machines: 1 << 60}},
		{"max_items", jobs, stream.Query{MaxItems: 4}},
	} {
		_, err := stream.Solve(t.Context(), test.q, test.s)
		wantSettingError(t, err, test.key)
	}
}

func warningKeys(s *stream.Stream) string {
	var keys []string
	for _, warning := range s.Warnings() {
		keys = append(keys, warning.Key)
	}
	return strings.Join(keys, " ")
}

func TestReorderedDimensionsAreNotMixedUp(t *testing.T) {
	swapped := stream.Rule{Dimensions: []string{"memory", "cpu"}, Capacity: size("256", "40")}
	old := restore(t, newStream(t, stream.Items, node, add(10, "4", "100")), swapped)
	apply(t, old, add(1, "100", "4"))
	e := wantExactly(t, 12, 6, old, newStream(t, stream.Items, swapped, add(1, "100", "4")))
	wantJSON(t, e.Total, "[1200,48]")
	if keys := warningKeys(old); keys != "" {
		t.Errorf("warnings for %s", keys)
	}
}

func TestDimensionsGainAndLoseNamesByPosition(t *testing.T) {
	listed := stream.Rule{Capacity: size("128", "40")}
	named := stream.Rule{Dimensions: []string{"memory", "cpu"}, Capacity: listed.Capacity}
	for _, rules := range [][2]stream.Rule{{listed, named}, {named, listed}} {
		s := restore(t, newStream(t, stream.Items, rules[0], add(3, "100", "4")), rules[1])
		apply(t, s, add(1, "100", "4"))
		wantJSON(t, wantExactly(t, 4, 4, restore(t, s, rules[1])).Total, "[400,16]")

		// A part begun under the new rule keeps its dimensions in another order.
		_, err := stream.Solve(t.Context(), stream.Query{}, s, newStream(t, stream.Items, rules[1], add(1, "100", "4")))
		if !errors.Is(err, stream.ErrMismatch) {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhatCannotFollowARuleStaysUntilAReset(t *testing.T) {
	for key, change := range map[string]func(*stream.Rule){
		"capacity":    func(r *stream.Rule) { r.Dimensions, r.Capacity = []string{"cpu", "gpu"}, size("80", "8") },
		"pack_method": func(r *stream.Rule) { r.PackMethod = "max-norm" },
		"removals":    func(r *stream.Rule) { r.Removals = true },
		"window":      func(r *stream.Rule) { r.Window = lastHour.Window },
	} {
		changed := node
		change(&changed)
		s := newStream(t, stream.Items, node, add(3, "30", "8"))
		want := asJSON(t, solve(t, stream.Query{}, s))
		s = restore(t, restore(t, s, changed), changed)
		got := solve(t, stream.Query{}, s)
		if otherQuestion := key == "capacity" || key == "window"; got.Complete == otherQuestion || otherQuestion != (codesOf(got) == "rule_not_applied") {
			t.Errorf("%s: complete is %v, with the caveats %v", key, got.Complete, got.Caveats)
		}
		got.Complete, got.Caveats = true, nil
		if wantJSON(t, got, want); warningKeys(s) != key {
			t.Errorf("warnings for %q, want %s", warningKeys(s), key)
		}
		if back := restore(t, s, node); warningKeys(back) != "" {
			t.Errorf("%s: a warning outlasts the change", key)
		}

		record := stream.Record{Sizes: size("30", "8"), Time: noon}
		apply(t, s, stream.Record{Op: stream.OpReset}, record)
		wantJSON(t, solve(t, stream.Query{}, s), asJSON(t, solve(t, stream.Query{}, newStream(t, stream.Items, changed, record))))
		if warningKeys(s) != "" {
			t.Errorf("%s: a warning outlasts the reset", key)
		}
	}
}

func TestACapacityBelowAStoredItemGivesNoInterval(t *testing.T) {
	smaller := stream.Rule{Dimensions: node.Dimensions, Capacity: size("40", "64")}
	s := restore(t, newStream(t, stream.Items, node, add(1, "2", "100")), smaller)
	_, err := s.Estimate(t.Context())
	if !errors.Is(err, stream.ErrOversize) || !strings.Contains(err.Error(), "memory 100 exceeds the capacity 64") || warningKeys(s) != "capacity" {
		t.Errorf("got %v, and warnings for %q", err, warningKeys(s))
	}
	if e := solve(t, stream.Query{Dimensions: []string{"memory"}, Capacity: size("100")}, s); e.Estimate != 1 {
		t.Errorf("a what-if that fits gives %v", e.Estimate)
	}
}

func TestAnItemLeavesAsItArrivedWhateverTheCapacityBecomes(t *testing.T) {
	const third = "33.333333333333333"
	s := newStream(t, stream.Items, stream.Rule{Capacity: size("100"), Removals: true}, add(1, third), add(1, "5"))
	s = restore(t, s, stream.Rule{Capacity: size("1e6"), Removals: true})
	s = restore(t, s, stream.Rule{Capacity: size("9"), Removals: true})
	if _, err := s.Estimate(t.Context()); !errors.Is(err, stream.ErrOversize) {
		t.Errorf("got %v", err)
	}
	wantRejected(t, s, add(1, third), stream.ReasonOversize)
	wantRejected(t, s, remove(1, "2e6"), stream.ReasonOversize)
	apply(t, s, remove(1, third))
	if e := wantExactly(t, 1, 1, s); e.UnmatchedRemovals != 0 {
		t.Error("the removal did not match")
	}
}

func TestPartsThatDisagreeGiveNoInterval(t *testing.T) {
	scalar := newStream(t, stream.Items, stream.Rule{}, at(0))
	for want, other := range map[string]*stream.Stream{
		"1 dimension and another 2 dimensions": newStream(t, stream.Items, stream.Rule{}, add(1, "0.5", "0.5")),
		"the dimensions tokens":                newStream(t, stream.Items, stream.Rule{Dimensions: []string{"tokens"}}, at(0)),
		"no window and another a window":       newStream(t, stream.Items, lastHour, at(0)),
		"removals":                             newStream(t, stream.Items, stream.Rule{Removals: true}, at(0)),
		"items and another jobs":               newStream(t, stream.Jobs, stream.Rule{}, at(0)),
	} {
		_, err := stream.Solve(t.Context(), stream.Query{}, scalar, other)
		if !errors.Is(err, stream.ErrMismatch) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a mismatch that says %q", err, want)
		}
		apply(t, other, stream.Record{Op: stream.OpReset})
		wantExactly(t, 1, 1, other, scalar)
	}
}
