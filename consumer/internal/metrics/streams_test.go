package metrics

import (
	"maps"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"stowage/internal/base/caveat"
)

func TestCaveatsAreCountedPastTheLimitOnStreamGaugesAndGoWithTheirCause(t *testing.T) {
	m, registry := New(1), prometheus.NewPedanticRegistry()
	registry.MustRegister(m.Streams)
	stale := Figures{Caveats: []caveat.Caveat{{Code: "stale_ids", Count: 1}, {Code: "stale_ids", Count: 2}}}
	for _, name := range []string{"placed", "omitted", "mended", "gone"} {
		m.ObserveStream("items", name, stale)
	}
	m.ObserveStream("items", "mended", Figures{})
	m.Streams.DeleteFunc("items", func(name string) bool { return name == "gone" })

	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	sums := map[string]float64{}
	for _, family := range families {
		for _, series := range family.GetMetric() {
			sums[family.GetName()] += series.GetGauge().GetValue()
		}
	}
	want := map[string]float64{"stowage_stream_caveat": 1, "stowage_streams_with_caveat": 2, "stowage_stream_gauges_omitted": 2}
	if !maps.Equal(sums, want) {
		t.Errorf("got %v, want %v", sums, want)
	}
}
