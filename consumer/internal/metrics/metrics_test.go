package metrics

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"stowage/internal/base/caveat"
	"stowage/stream"
)

func TestDocsListExactlyTheMetricsThatAreExported(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	m := New(1)
	registry.MustRegister(m)
	m.ObserveStream("items", "a", Figures{Bounds: &Bounds{Today: new(stream.Today), Saving: new(stream.Interval)}, Caveats: []caveat.Caveat{{Code: "stale_ids"}}})
	m.Skipped.WithLabelValues("cluster")
	m.Partitions.Watch(func() []Partition { return []Partition{{Topic: "items", State: Running}} })
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile("../../../docs/reference/metrics.md")
	if err != nil {
		t.Fatal(err)
	}

	var exported, documented []string
	for _, family := range families {
		exported = append(exported, family.GetName())
	}
	for _, row := range regexp.MustCompile("(?m)^\\| `(stowage_\\w+)`").FindAllSubmatch(page, -1) {
		if name := string(row[1]); !strings.HasPrefix(name, "stowage_watcher_") {
			documented = append(documented, name)
		}
	}
	if slices.Sort(documented); !slices.Equal(exported, documented) {
		t.Errorf("exported:   %v\ndocumented: %v", exported, documented)
	}
	if problems, err := testutil.GatherAndLint(registry); err != nil || len(problems) > 0 {
		t.Errorf("against Prometheus's conventions: %v, %v", problems, err)
	}
}

func TestStreamGaugesAreCappedAndAFreedPlaceIsTaken(t *testing.T) {
	m := New(2)
	streams := m.Streams
	for _, name := range []string{"a", "b", "c", "\"d\"\n"} {
		m.ObserveStream("items", name, Figures{Bounds: &Bounds{Items: 1}})
	}
	streams.Delete("items", "a")
	m.ObserveStream("items", "\"d\"\n", Figures{Bounds: &Bounds{Items: 2}})

	const want = `
# HELP stowage_stream_gauges_omitted Streams that have no gauges because metrics.stream_gauges is reached.
# TYPE stowage_stream_gauges_omitted gauge
stowage_stream_gauges_omitted 1
# HELP stowage_stream_items The items that a stream's last estimate covers.
# TYPE stowage_stream_items gauge
stowage_stream_items{stream="\"d\"\n",topic="items"} 2
stowage_stream_items{stream="b",topic="items"} 1
`
	if err := testutil.CollectAndCompare(streams, strings.NewReader(want), "stowage_stream_items", "stowage_stream_gauges_omitted"); err != nil {
		t.Error(err)
	}
}
