// Package api_test holds the published schemas against the code that reads and writes records.
package api_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"stowage/internal/base/caveat"
	"stowage/internal/input/wire"
	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// validator compiles a schema. Its result says why a JSON text breaks it.
func validator(schema []byte) func(text []byte) error {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	must(0, compiler.AddResource("schema.json", must(jsonschema.UnmarshalJSON(bytes.NewReader(schema)))))
	compiled := must(compiler.Compile("schema.json"))
	return func(text []byte) error {
		return compiled.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(text))))
	}
}

func newParser() *wire.Parser {
	return must(wire.NewParser(wire.Options{Dimensions: []string{"cpu", "memory"}}))
}

// randomRecord draws a value that is right or wrong only in ways that a schema can tell.
func randomRecord(random *rand.Rand) string {
	oneOf := func(good, bad string) string {
		choices := strings.Fields(good)
		if random.IntN(8) == 0 {
			choices = strings.Fields(bad)
		}
		return choices[random.IntN(len(choices))]
	}
	amount := func() string {
		return oneOf(`0 2 0.35 1e-3 9e99 "7" ".5" "5." "+1e3" "500m" "2Gi" "1.5G" "1E"`, `-1 1e100 "-1" "" "2gi" "1K" "1,5" "1e" "m" true [1]`)
	}
	size := func() string {
		if random.IntN(2) == 0 {
			return `{"cpu":` + amount() + oneOf(`} ,"memory":null} ,"memory":1}`, `,"memory":{}}`)
		}
		return oneOf("["+amount()+","+amount()+"]", "[] [null,1] false [0"+strings.Repeat(",0", 32)+"]")
	}
	var members []string
	for _, member := range []string{
		`"size":` + oneOf(size()+" null", amount()),
		`"sizes":` + oneOf("["+size()+","+size()+"] null", "[] 1 [null]"),
		`"count":` + oneOf(`1 1000 1e12 2.0 "12" null`, `0 -1 1.5 1000000000001 "0" "x" []`),
		`"op":` + oneOf(`"add" "remove" "reset" null`, `"Add" 1`),
		`"id":` + size(),
	} {
		if random.IntN(2) == 0 {
			members = append(members, member)
		}
	}
	return oneOf("{"+strings.Join(members, ",")+"}", amount()+" ["+amount()+"] null")
}

func TestTheInputSchemaAllowsWhatTheParserTakesAndNoMore(t *testing.T) {
	validate, parser := validator(must(os.ReadFile("input.schema.json"))), newParser()
	random, taken := rand.New(rand.NewPCG(1, 2)), 0
	const records = 4000
	for range records {
		value := []byte(randomRecord(random))
		schemaErr, parserErr := validate(value), parser.Parse(value, new(stream.Record))
		if (schemaErr == nil) != (parserErr == nil) {
			t.Fatalf("%s\nschema: %v\nparser: %v", value, schemaErr, parserErr)
		}
		if parserErr == nil {
			taken++
		}
	}
	if taken < records/5 || taken > records*4/5 {
		t.Errorf("%d of %d records were taken, which tests one side too little", taken, records)
	}
}

func TestTheSchemaOfPlacementAllowsWhatTheParserTakesAndNoMore(t *testing.T) {
	var schema map[string]json.RawMessage
	must(0, json.Unmarshal(must(os.ReadFile("input.schema.json")), &schema))
	validate := validator(must(json.Marshal(map[string]json.RawMessage{"$defs": schema["$defs"], "$ref": json.RawMessage(`"#/$defs/placement"`)})))
	parser := must(wire.NewParser(wire.Options{Placement: true}))
	for _, member := range strings.Fields("requires tolerates group per_bin avoids spread perbin") {
		for _, value := range strings.Fields(`null 0 2 2.0 1.5 -1 true "" "a" [] ["a"] [1] [null] {} {"a":null} {"a":"b"} {"a":["b",1]} {"a":[-1]} {"a":[[]]}`) {
			rules := `{"` + member + `":` + value + `}`
			schemaErr, parserErr := validate([]byte(rules)), parser.Parse([]byte(`{"size":1,"placement":`+rules+`}`), new(stream.Record))
			if (schemaErr == nil) != (parserErr == nil) {
				t.Errorf("%s\nschema: %v\nparser: %v", rules, schemaErr, parserErr)
			}
		}
	}
}

func TestTheExamplesOfInputAreValidAndTaken(t *testing.T) {
	schema := must(os.ReadFile("input.schema.json"))
	var listed struct{ Examples []json.RawMessage }
	must(0, json.Unmarshal(schema, &listed))
	inSchema := len(listed.Examples)
	for _, row := range regexp.MustCompile("(?m)^\\| `([{[\\d].*?)`").FindAllSubmatch(must(os.ReadFile("../docs/reference/records.md")), -1) {
		listed.Examples = append(listed.Examples, row[1])
	}
	if inSchema == 0 || len(listed.Examples) == inSchema {
		t.Fatal("the schema or the page has no examples")
	}
	validate := validator(schema)
	for _, value := range listed.Examples {
		if schemaErr, parserErr := validate(value), newParser().Parse(value, new(stream.Record)); schemaErr != nil || parserErr != nil {
			t.Errorf("%s\nschema: %v\nparser: %v", value, schemaErr, parserErr)
		}
	}
}

func TestEveryKindOfEstimateKeepsToItsSchema(t *testing.T) {
	// The published schema lets later releases add members; here, each must be described.
	schema := must(os.ReadFile("estimate.schema.json"))
	validate := validator(bytes.ReplaceAll(schema, []byte(`"properties":`), []byte(`"additionalProperties": false, "properties":`)))
	vms, tokens := must(workload.Named("vms")), must(workload.Named("tokens"))
	small := []quantity.Quantity{quantity.New(1, 0), quantity.New(1, 0)}
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	seen := map[string]json.RawMessage{}
	for _, c := range []struct {
		kind  stream.Kind
		w     workload.Workload
		items int64
		rule  stream.Rule
		query stream.Query
	}{
		{stream.Items, tokens, 0, stream.Rule{Plan: true}, stream.Query{}},
		{stream.Jobs, tokens, 0, stream.Rule{Plan: true}, stream.Query{}},
		{stream.Items, tokens, 300, stream.Rule{Capacity: tokens.Capacity, PackMethod: "kll", Epsilon: 0.1, Plan: true}, stream.Query{Distribution: true}},
		{stream.Items, vms, 300, stream.Rule{Dimensions: vms.Dimensions, MaxItems: 20, Removals: true, Candidates: []stream.Candidate{
			{Name: "a", Capacity: vms.Capacity, Price: 1}, {Name: "b", Capacity: vms.Capacity, Price: 1}, {Name: "tiny", Capacity: small},
		}, Budget: 2}, stream.Query{}},
		{stream.Items, vms, 300, stream.Rule{Dimensions: vms.Dimensions, Fleet: true, Plan: true, Headroom: 0.01, Reserve: stream.Reserve{Size: small}, Candidates: []stream.Candidate{
			{Name: "a", Capacity: []quantity.Quantity{quantity.New(1, 3), quantity.New(1, 3)}, Price: 1},
		}}, stream.Query{}},
		{stream.Items, tokens, 300, stream.Rule{Capacity: tokens.Capacity, Placement: true, Plan: true}, stream.Query{}},
		{stream.Jobs, vms, 300, stream.Rule{Plan: true, Window: stream.Window{Size: time.Hour}}, stream.Query{}},
		{stream.Jobs, tokens, 300, stream.Rule{}, stream.Query{Deadline: quantity.New(1, 5)}},
	} {
		c.rule.TimeLimit = 20 * time.Millisecond
		s := must(stream.New(c.kind, c.rule))
		for item := range c.w.Items(c.items, 1) {
			must(0, s.Apply(stream.Record{Sizes: item, Time: now, Placement: &stream.ItemRules{Group: "db", PerBin: 1}}))
		}
		e := must(stream.Solve(t.Context(), c.query, s))
		e.Stream, e.Time, e.Offsets = "eu-west", now, map[int32]int64{3: 300}
		if c.rule.Removals { // these depend on the draw
			e.UnmatchedRemovals, e.TooCloseToTell, e.CutShort, e.Behind = 1, []string{"b"}, true, true
			caveat.Add(&e.Caveats, &e.Complete, caveat.StaleIDs.Of(2, "no size"))
		}
		if c.rule.Fleet { // as of a cluster
			e.Today, e.Saving, e.Changes = &stream.Today{Bins: 2, Cost: 3}, &stream.Interval{Lower: -1}, &stream.Changes{Keep: []string{"a"}, Drain: []string{}, Add: e.Fleet}
		}
		e.Since, e.SourceOffsets = now, map[string]int64{"k8s.pods:0": 7}
		record := must(json.Marshal(stream.Published(e)))
		if err := validate(record); err != nil {
			t.Errorf("%s\n%v", record, err)
		}
		must(0, json.Unmarshal(record, &seen))
	}
	page := must(os.ReadFile("../docs/reference/records.md"))
	for field := range reflect.TypeFor[stream.Estimate]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "-" && (seen[name] == nil || !bytes.Contains(page, []byte("`"+name+"`"))) {
			t.Errorf("the member %s is in no case above, or not in docs/reference/records.md", name)
		}
	}
	if err := validate(regexp.MustCompile(`(?s)\{"version".*?"\}\n`).Find(page)); err != nil {
		t.Errorf("the example in docs/reference/records.md: %v", err)
	}
}
