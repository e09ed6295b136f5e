package wire_test

import (
	"encoding/json"
	"strings"
	"testing"

	"stowage/internal/input/wire"
	"stowage/stream"
)

// rulesOf returns the rules of a record as JSON, or its rejection.
func rulesOf(t testing.TB, p *wire.Parser, value string) string {
	r := stream.Record{Placement: &stream.ItemRules{Group: "of the last record"}}
	if err := p.Parse([]byte(value), &r); err != nil {
		if stream.ReasonOf(err) == "" {
			t.Fatalf("%s: %v is no rejection", value, err)
		}
		return err.Error()
	}
	text, err := json.Marshal(r.Placement)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func placing(t testing.TB, fields map[string]string) *wire.Parser {
	p, err := wire.NewParser(wire.Options{Dimensions: []string{"cpu"}, Fields: fields, Placement: true})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const allRules = `{"requires":{"arch":["amd64"],"model":["A10","T4"]},"tolerates":["gpu"],"group":"db","per_bin":1,"avoids":["cache"],"spread":"zone"}`

func TestPlacementIsReadOrRefusedByName(t *testing.T) {
	on := placing(t, nil)
	off, _ := wire.NewParser(wire.Options{})
	for rules, want := range map[string]string{
		allRules:                                 allRules,
		`null`:                                   `null`,
		`{"group":null,"requires":{"zone":[1]}}`: `{"requires":{"zone":["1"]}}`,
		`{"group":"\u0064b","per_bin":2.0}`:      `{"group":"db","per_bin":2}`,
		`"db"`:                                   `placement must be an object, not a string`,
		`{"perBin":1}`:                           `placement has no member "perBin"; did you mean "per_bin"?`,
		`{"tolerations":null}`:                   `did you mean "tolerates"?`,
		`{"affinity":1}`:                         `it has requires, tolerates, group, per_bin, avoids, spread`,
		`{"per_bin":0}`:                          `placement.per_bin must be a whole number of at least 1, not "0"`,
		`{"group":5}`:                            `placement.group must be a string, not a number`,
		`{"avoids":"db"}`:                        `placement.avoids must be an array of strings, not a string`,
		`{"requires":{"arch":"arm"}}`:            `"arch" of placement.requires must be an array of strings`,
		`{"group":"a","group":"b"}`:              `placement has "group" twice`,
		`{},"placement":{}`:                      `"placement" is given twice`,
	} {
		value := `{"size":1,"placement":` + rules + `}`
		for range 2 { // the second time it is remembered
			if got := rulesOf(t, on, value); !strings.Contains(got, want) {
				t.Errorf("%s: got %s, want %s", rules, got, want)
			}
		}
		if got := rulesOf(t, off, value); got != "null" {
			t.Errorf("%s without the setting: got %s", rules, got)
		}
	}
}

var mappedRules = map[string]string{"cpu": "vm.cpu", "placement.group": "vm.app", "placement.per_bin": "limit", "placement.avoids": "foes",
	"placement.requires.arch": "vm.arch", "placement.requires.k8s.io/zone": "zone", "placement.tolerates": "ok"}

func TestFieldsFindPlacementInAnEvent(t *testing.T) {
	for _, c := range []struct {
		fields      map[string]string
		value, want string
	}{
		{mappedRules, `{"vm":{"cpu":1,"app":7,"arch":"arm"},"zone":["a",2],"limit":2,"foes":"web","ok":["x"],"placement":"theirs"}`,
			`{"requires":{"arch":["arm"],"k8s.io/zone":["a","2"]},"tolerates":["x"],"group":"7","per_bin":2,"avoids":["web"]}`},
		{mappedRules, `{"vm":{"cpu":1,"arch":""},"zone":1,"limit":null}`, `{"requires":{"k8s.io/zone":["1"]}}`},
		{mappedRules, `{"vm":{"cpu":1},"placement":"theirs"}`, `null`},
		{mappedRules, `{"size":1,"placement":{"group":"db"}}`, `{"group":"db"}`},
		{map[string]string{"cpu": "c"}, `{"c":1,"placement":{"group":"db"}}`, `{"group":"db"}`},
		{map[string]string{"cpu": "c", "placement": "spec.rules"}, `{"c":1,"spec":{"rules":` + allRules + `}}`, allRules},
		{map[string]string{"placement.group": "app"}, `{"size":1,"app":"db"}`, `{"group":"db"}`},
	} {
		if got := rulesOf(t, placing(t, c.fields), c.value); got != c.want {
			t.Errorf("%s: got %s, want %s", c.value, got, c.want)
		}
	}
	for key, want := range map[string]string{"placement.grop": `"group"`, "placement.group.x": "only requires", "placement.requires": "both"} {
		_, err := wire.NewParser(wire.Options{Placement: true, Fields: map[string]string{key: "a", "placement.requires.arch": "b"}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", key, err, want)
		}
	}
}

func TestAPathToARuleIsNeverDroppedInSilence(t *testing.T) {
	p := placing(t, map[string]string{"cpu": "cpu", "placement.group": "tags.app", "placement.avoids": "foes"})
	for value, want := range map[string]string{
		`{"cpu":1,"tags":[{"app":"db"}]}`:           `the path "tags.app" leads into an array`,
		`{"cpu":1,"tags":[ ],"foes":["a"],"x":[1]}`: `{"avoids":["a"]}`,
		`{"cpu":1,"tags":[1],"tags.app":"db"}`:      `{"group":"db"}`,
	} {
		if got := rulesOf(t, p, value); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", value, got, want)
		}
	}
}

func FuzzPlacement(f *testing.F) {
	f.Add(`{"size":1,"placement":` + allRules + `}`)
	f.Add(`{"vm":{"cpu":1,"app":7,"arch":"arm"},"zone":["a",2],"limit":2,"foes":"web"}`)
	plain, mapped := placing(f, nil), placing(f, mappedRules)
	f.Fuzz(func(t *testing.T, value string) {
		for _, p := range []*wire.Parser{plain, mapped} {
			rules := rulesOf(t, p, value)
			if !strings.HasPrefix(rules, "{") || strings.Contains(rules, `\ufffd`) || strings.Contains(rules, ":null") {
				continue // a rejection, or rules that JSON cannot write as they were read
			}
			if again := rulesOf(t, plain, `{"size":1,"placement":`+rules+`}`); again != rules {
				t.Errorf("%s reads back as %s", rules, again)
			}
		}
	})
}
