package stream_test

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"stowage/stream"
)

var writeFixtures = flag.Bool("write-fixtures", false, "store the fixtures that are missing from testdata")

// A fixture is a stream as a release stored it. Its file is never written again: every
// later release must read it. A new format adds files.
type fixture struct {
	file    string
	kind    stream.Kind
	rule    stream.Rule
	records []stream.Record
	items   int64
	optimum float64
	total   string
}

var fixtures = []fixture{
	{"v1-empty", stream.Jobs, node, nil, 0, 0, "[0,0]"},
	{"v1-scalar", stream.Items, stream.Rule{}, []stream.Record{add(10, "0.1"), add(3, "0.6")}, 13, 3, "[2.8]"},
	{
		"v1-named-removals", stream.Items, stream.Rule{Dimensions: []string{"memory", "cpu"}, Capacity: size("128Gi", "40"), Removals: true},
		[]stream.Record{add(9, "64Gi", "500m"), remove(2, "64Gi", "500m")}, 7, 4, "[481036337152,3.5]",
	},
	{"v1-window", stream.Items, lastHour, []stream.Record{at(0), at(20 * time.Minute), at(21 * time.Minute), at(65 * time.Minute)}, 3, 3, "[1.8]"},
	{"v1-jobs", stream.Jobs, stream.Rule{Machines: 2}, []stream.Record{add(2, "30", "1"), add(3, "20", "2")}, 5, 60, "[120,8]"},
	{"v2-dropped", stream.Items, stream.Rule{Capacity: size("1e14")}, []stream.Record{add(4, "2.5")}, 4, 1, "[8]"},
	{"v3-rules", stream.Items, zones, []stream.Record{
		under(stream.ItemRules{Group: "db", PerBin: 1, Spread: "zone"}, add(4, "1")),
		under(stream.ItemRules{Requires: requires{"arch": {"amd64"}}, Tolerates: []string{"gpu"}, Avoids: []string{"db"}}, add(1, "9")),
	}, 5, 9, "[13]"},
	{"v3-merged-rules", stream.Items, stream.Rule{Placement: true, Removals: true, Budget: 1}, []stream.Record{
		under(stream.ItemRules{Group: "db", PerBin: 1}, add(2, "0.6")), under(stream.ItemRules{Group: "web", PerBin: 1}, add(2, "0.61")),
	}, 4, 4, "[2.42]"},
	{"v1-coarse", stream.Items, stream.Rule{Capacity: size("1e15")}, []stream.Record{add(1000, "0.5")}, 1000, 1, "[0]"},
}

func (f fixture) read(t testing.TB) []byte {
	path := filepath.Join("testdata", f.file+".bin")
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) && *writeFixtures {
		data = encode(t, newStream(t, f.kind, f.rule, f.records...))
		err = os.WriteFile(path, data, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStreamsStoredByEarlierReleasesOpen(t *testing.T) {
	for _, f := range fixtures {
		s, err := stream.Decode(f.read(t), f.rule)
		if err != nil || s.Kind() != f.kind || s.Warnings() != nil {
			t.Fatalf("%s: %v", f.file, err)
		}
		wantJSON(t, wantExactly(t, f.items, f.optimum, s).Total, f.total)
	}
}

func TestDamagedAndNewerDataAreToldApart(t *testing.T) {
	for _, f := range fixtures {
		data := f.read(t)
		for n := range data {
			if _, err := stream.Decode(data[:n], f.rule); !errors.Is(err, stream.ErrCorrupt) {
				t.Errorf("%s cut to %d bytes: %v", f.file, n, err)
			}
		}
		if _, err := stream.Decode(append(data, 0), f.rule); !errors.Is(err, stream.ErrCorrupt) {
			t.Errorf("%s with a byte more: %v", f.file, err)
		}
		if _, err := stream.Decode(append([]byte{100}, data[1:]...), f.rule); !errors.Is(err, stream.ErrNewerFormat) || errors.Is(err, stream.ErrCorrupt) {
			t.Errorf("%s as a later format: %v", f.file, err)
		}
	}
}

// Whatever decodes can be fed, stored again and solved, if only to an error.
func FuzzDecode(f *testing.F) {
	for i, fixture := range fixtures {
		f.Add(fixture.read(f), uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		rule := fixtures[int(choice)%len(fixtures)].rule
		s, err := stream.Decode(data, rule)
		if err != nil {
			if !errors.Is(err, stream.ErrCorrupt) && !errors.Is(err, stream.ErrNewerFormat) {
				t.Fatal(err)
			}
			return
		}
		if stored := encode(t, s); !bytes.Equal(stored, encode(t, restore(t, s, rule))) {
			t.Fatal("the stream changed as it was stored and restored")
		}
		for _, record := range []stream.Record{at(time.Hour), {Sizes: size("0.5", "0.25"), Time: noon}} {
			if err := s.Apply(record); err != nil && stream.ReasonOf(err) == "" {
				t.Fatal(err)
			}
		}
		q := stream.Query{TimeLimit: time.Millisecond, Plan: true, Distribution: true}
		if e, err := stream.Solve(t.Context(), q, restore(t, s, rule)); err == nil && e.LowerBound > e.Estimate {
			t.Fatalf("got %s", asJSON(t, e))
		}
	})
}
