//go:build browser

package web

import (
	"testing"

	"stowage/internal/base/caveat"
	"stowage/stream"
)

func TestTheDashboardStatesAClustersSavingWithItsCaveats(t *testing.T) {
	reader := fleetReader(t)
	e := reader.streams["items/fleet-a"].published
	e.Today, e.Saving = &stream.Today{Bins: 3, Cost: 12.5}, &stream.Interval{Lower: 5.3, Upper: 5.5}
	e.Changes = &stream.Changes{Drain: []string{hostileName}, Add: []stream.TypeCount{{Name: "small", Count: 2}}}
	caveat.Add(&e.Caveats, &e.Complete, caveat.WatcherQuiet.Of(0, ""))
	b := openTab(t, reader, Options{})
	b.visit("#/items/fleet-a")
	b.awaitText("#today", "saves 5.30, and none saves more than 5.50. Subject to the caveats: watcher_quiet")
	b.awaitText("#today", "Add 2 small.")
	b.await(`!document.querySelector('main img')`)
	for _, width := range []int64{320, 1440} {
		b.resize(width, 800)
		if faults := evaluate[[]string](b, audit); len(faults) > 0 {
			t.Errorf("%d wide: %q", width, faults)
		}
	}
}
