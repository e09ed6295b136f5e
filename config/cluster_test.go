package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWhatMeansNothingForAClusterIsRefused(t *testing.T) {
	const prod = "{topic: c, format: kubernetes, stream: prod"
	for key, settings := range map[string]string{
		"sources[0].stream":      "sources: [{topic: c, format: kubernetes}]",
		"sources[0].kind":        "sources: [" + prod + ", kind: jobs}]",
		"sources[0].id":          "sources: [" + prod + ", id: key}]",
		"sources[0].jq":          "sources: [" + prod + ", jq: .}]",
		"sources[0].start":       "sources: [" + prod + ", start: latest}]",
		"sources[1].stream":      "sources: [" + prod + "}, {topic: d, stream: prod}]",
		"streams[0].window":      "streams: [{window: {size: 1h}}]",
		"streams[0].removals":    "streams: [{removals: true}]",
		"streams[0].fields":      "streams: [{fields: {cpu: a, memory: b}}]",
		"streams[0].idle_expiry": "streams: [{match: 'p*', idle_expiry: 1h}]",
		"streams[0].pack_method": "streams: [{pack_method: gk}]",
		"streams[0].capacity":    "streams: [{capacity: {cores: 4}}]",
		"streams[1].headroom":    "streams: [{match: prod, headroom: 10%}, {headroom: 10%}]",
	} {
		if strings.HasPrefix(settings, "streams") {
			settings += "\nsources: [" + prod + "}]"
		}
		if _, err := Parse("test.yaml", []byte(settings), nil); err == nil || !strings.Contains(err.Error(), key+":") {
			t.Errorf("%s gives %v, want a fault in %s", settings, err, key)
		}
	}
}

func TestOnlyAClusterReadsASharedCatalogueInBytes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "types.csv")
	if err := os.WriteFile(path, []byte("name,price,cpu,memory (GiB),gpu,disks\nsmall,1,2,4,0,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Parse("test.yaml", fmt.Appendf(nil, "streams: [{catalog: %q}]\nsources: [{topic: c, format: kubernetes, stream: 'prod*'}]", path), nil)
	if err == nil {
		err = c.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"prod*": "[2 4294967296 0]", "production": "[2 4 0 1]"} {
		if got := fmt.Sprint(c.RuleFor(name).Candidates[0].Capacity); got != want {
			t.Errorf("the type holds %s in the stream %s, want %s", got, name, want)
		}
	}
}
