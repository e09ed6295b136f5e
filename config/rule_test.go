package config

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

const everyKeyOfARule = `
streams:
  - match: "vm-*"
    capacity: {memory: 128, cpu: 40}
    machines: 16
    epsilon: 0.02
    pack_method: max-norm
    schedule_method: auto
    budget: 500
    time_limit: 3s
    plan: true
    fields: {cpu: requests.cpu, memory: requests.memory}
    max_items: 110
    removals: false
    window: {size: 1h, slide: 5m, max_ahead: 10s}
    idle_expiry: 720h
    candidates:
      - {name: large, capacity: {cpu: 64, memory: 256}, price: 3.07, max_items: 250}
`

func TestEveryKeyOfARuleReachesItsField(t *testing.T) {
	want := Rule{
		Match: "vm-*", Fields: map[string]string{"cpu": "requests.cpu", "memory": "requests.memory"},
		Rule: stream.Rule{
			Dimensions: []string{"memory", "cpu"}, Capacity: []quantity.Quantity{quantity.New(128, 0), quantity.New(40, 0)},
			Machines: 16, Epsilon: 0.02, PackMethod: "max-norm", ScheduleMethod: "auto", Budget: 500,
			TimeLimit: 3 * time.Second, Plan: true, MaxItems: 110, IdleExpiry: 720 * time.Hour,
			Window: stream.Window{Size: time.Hour, Slide: 5 * time.Minute, MaxAhead: 10 * time.Second},
			Candidates: []stream.Candidate{{
				Name: "large", Dimensions: []string{"cpu", "memory"}, Price: 3.07, MaxItems: 250,
				Capacity: []quantity.Quantity{quantity.New(64, 0), quantity.New(256, 0)},
			}},
		},
	}
	if got := parse(t, everyKeyOfARule).Streams[0]; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestCapacityIsExactAndKeepsItsWrittenOrder(t *testing.T) {
	for rule, want := range map[string]string{
		"capacity: 0.1":                              "[] [0.1] map[]",
		"capacity: 9007199254740993":                 "[] [9007199254740993] map[]",
		"capacity: [500m, 1Ki]":                      "[] [0.5 1024] map[]",
		"capacity: {z: 1, a: 2, m: 3}":               "[z a m] [1 2 3] map[]",
		"capacity: [{z: 1}, {a: 2}]":                 "[z a] [1 2] map[]",
		"capacity: 'z=1, a = 2'":                     "[z a] [1 2] map[]",
		"fields: {z: p, a: q}":                       "[z a] [] map[a:q z:p]",
		"fields: {z: p, a: q}, capacity: [1, 2]":     "[z a] [1 2] map[a:q z:p]",
		"fields: {z: p, a: q}, capacity: 'a=1,z=2'":  "[a z] [1 2] map[a:q z:p]",
		"fields: p, capacity: 8":                     "[size] [8] map[size:p]",
		"fields: p, capacity: {tokens: 8}":           "[tokens] [8] map[tokens:p]",
		"capacity: {<<: {z: 1, a: 2}, z: 5, b: 0.3}": "[z a b] [5 2 0.3] map[]",
	} {
		r := parse(t, "streams: [{"+rule+"}]").Streams[0]
		if got := fmt.Sprint(r.Dimensions, r.Capacity, r.Fields); got != want {
			t.Errorf("%s: got %s, want %s", rule, got, want)
		}
	}
}

func TestTheFirstRuleThatMatchesApplies(t *testing.T) {
	c := parse(t, `
streams:
  - &gpu {match: "vm-*/gpu", machines: 1, plan: true}
  - {<<: *gpu, match: "vm-*", machines: 2}`)
	for name, want := range map[string]int64{"vm-eu/west/gpu": 1, "vm-eu/west": 2, "other": 8} {
		r := c.RuleFor(name)
		if r.WithDefaults().Machines != want || r.Plan != (name != "other") || r != c.RuleFor(name) {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}
