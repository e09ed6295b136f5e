package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestARuleTakesPathsToPlacementAndLabelsOfCandidates(t *testing.T) {
	r := parse(t, `streams:
  - placement: true
    fields: {cpu: c, placement: {group: app, requires: {k8s.io/arch: spec.arch}}}
    candidates: [{name: a, capacity: 8, labels: {zone: 1, taints: [gpu, spot]}}]`).Streams[0]
	const want = "[cpu] map[cpu:c placement.group:app placement.requires.k8s.io/arch:spec.arch] map[taints:gpu,spot zone:1]"
	if got := fmt.Sprint(r.Dimensions, r.Fields, r.Candidates[0].Labels); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for rule, want := range map[string]string{
		"{capacity: {cpu: 8}, fields: {cpu: c, placement: p}}":                  "needs placement: true",
		"{placement: true, fields: {cpu: c, placement: {perbin: n}}}":           `did you mean "per_bin"`,
		"{placement: true, fields: {cpu: c, placement: p, placement.group: g}}": "both placement and a part",
	} {
		if _, err := Parse("f.yaml", []byte("streams: ["+rule+"]"), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", rule, err, want)
		}
	}
}
