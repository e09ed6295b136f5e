package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func loadBesideCatalog(t *testing.T, rule string) (Config, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"c.yaml":    "streams:\n  - " + rule,
		"types.csv": "name;arch;price;cpu;memory;gpu\nsmall;arm64;0,5;2;8;0\nlarge;amd64;3;8;32;1\n",
		"gib.csv":   "name,price,Memory (GiB)\na,1,2\n",
		"milli.csv": "name,price,cpu (millicores)\na,1,4000\n",
		"bad.csv":   "name,price,cpu\na,1,2\na,1,2\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "c.yaml"), nil)
}

func TestARuleTakesItsTypesFromACatalogueBesideTheFile(t *testing.T) {
	for rule, want := range map[string]string{
		"{catalog: types.csv}":                                               "true [cpu memory gpu] [8 32 1] 2 map[] {[] [] 0} 0, 0 warnings",
		"{catalog: types.csv, dimensions: [memory, cpu]}":                    "true [memory cpu] [32 8] 2 map[] {[] [] 0} 0, 0 warnings",
		"{catalog: types.csv, fields: {cpu: a.b}}":                           "true [cpu] [8] 2 map[] {[] [] 0} 0, 1 warnings",
		"{catalog: types.csv, capacity: [8, 30], fleet: false}":              "false [cpu memory] [8 30] 2 map[] {[] [] 0} 0, 1 warnings",
		"{catalog: types.csv, types: {arch: [arm*, x]}}":                     "true [cpu memory gpu] [8 32 1] 2 map[arch:[arm* x]] {[] [] 0} 0, 0 warnings",
		"{catalog: types.csv, types: arch=arm64, reserve: {cpu: 1}}":         "true [cpu memory gpu] [8 32 1] 2 map[arch:[arm64]] {[cpu] [1] 0} 0, 0 warnings",
		"{catalog: gib.csv}":                                                 "true [Memory (GiB)] [2] 1 map[] {[] [] 0} 0, 0 warnings",
		"{catalog: gib.csv, dimensions: [memory]}":                           "true [memory] [2] 1 map[] {[] [] 0} 0, 1 warnings",
		"{catalog: gib.csv, dimensions: [memory in bytes]}":                  "true [memory] [2147483648] 1 map[] {[] [] 0} 0, 0 warnings",
		"{catalog: gib.csv, dimensions: [memory], reserve: {memory: 1 MiB}}": "true [memory] [2147483648] 1 map[] {[memory] [1048576] 0} 0, 1 warnings",
		"{catalog: gib.csv, dimensions: [memory], reserve: {memory: 0Gi}}":   "true [memory] [2] 1 map[] {[memory] [0] 0} 0, 1 warnings",
		"{catalog: gib.csv, dimensions: [Memory (MiB)]}":                     "true [Memory (MiB)] [2048] 1 map[] {[] [] 0} 0, 0 warnings",
		"{catalog: milli.csv, reserve: 200m}":                                "true [cpu (millicores)] [4000] 1 map[] {[] [0.2] 0} 0, 1 warnings",
		"{catalog: milli.csv, dimensions: [cpu]}":                            "true [cpu] [4000] 1 map[] {[] [] 0} 0, 1 warnings",
		"{catalog: milli.csv, dimensions: [cpu in cores]}":                   "true [cpu] [4] 1 map[] {[] [] 0} 0, 0 warnings",
		"{capacity: 10, headroom: 7%, reserve: 1, reserve_items: 2}":         "false [] [10] 0 map[] {[] [1] 2} 0.07, 0 warnings",
		"{fleet: true, candidates: [{name: a, capacity: [1, 0], limit: 2}]}": "true [] [1 1] 1 map[] {[] [] 0} 0, 0 warnings",
	} {
		c, err := loadBesideCatalog(t, rule)
		if err != nil {
			t.Fatalf("%s: %v", rule, err)
		}
		r := c.Streams[0].WithDefaults()
		got := fmt.Sprintf("%v %v %v %d %v %v %v, %d warnings", r.Fleet, r.Dimensions, r.Capacity, len(r.Candidates), r.Types, r.Reserve, r.Headroom, len(c.Warnings))
		if got != want || c.Validate() != nil {
			t.Errorf("%s: got %s and %v", rule, got, c.Validate())
		}
	}
}

func TestACapacityWithAUnitLeavesTheCatalogueAsItIsWritten(t *testing.T) {
	c, err := loadBesideCatalog(t, "{catalog: gib.csv, capacity: {memory: 2Gi}, fleet: false}")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(c.Streams[0].Candidates[0].Capacity); got != "[2]" || len(c.Warnings) != 1 {
		t.Errorf("got %s and the warnings %v", got, c.Warnings)
	}
}

func TestAFaultOfAFleetNamesItsKeyAndTheCataloguesLine(t *testing.T) {
	for rule, want := range map[string]string{
		"{catalog: bad.csv}":                               `bad.csv:3: the name "a"`,
		"{catalog: none.csv}":                              "streams[0].catalog: open",
		"{catalog: types.csv, capacity: {disk: 1}}":        `types.csv:1: there is no column for the dimension "disk"`,
		"{catalog: types.csv, types: {zone: a}}":           `streams[0].types: no type has the label "zone"`,
		"{catalog: gib.csv, reserve: [1Gi]}":               `streams[0].reserve: is in bytes, but the dimension "Memory (GiB)" is in GiB`,
		"{dimensions: [cpu]}":                              "streams[0].dimensions: picks among",
		"{capacity: 1, headroom: 10}":                      "streams[0].headroom:",
		"{candidates: [{name: a, capacity: 1, limit: 0}]}": "streams[0].candidates[0].limit: it is for a fleet",
	} {
		if _, err := loadBesideCatalog(t, rule); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", rule, err)
		}
	}
}
