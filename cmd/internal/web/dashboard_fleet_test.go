//go:build browser

package web

import "testing"

func TestTheDashboardShowsAFleetInCostsAndItsTypesAsText(t *testing.T) {
	b := openTab(t, fleetReader(t), Options{})
	b.visit("#/items/fleet-a")
	b.awaitText("#interval", "Least cost of a fleet 7.20")
	b.awaitText("nav a", "fleet-a 7.20 5 items cost")
	b.awaitText("#fleet tr", "large 2 6.20 3.10 100% of 8 100% of 32")
	b.awaitText("#fleet tr", hostileName+" 1 1.00 1.00 100% of 2 50% of 8")
	b.awaitText("#fleet", "large: 3 bins for 9.30. The mix saves 2.10 (22.6%)")
	b.awaitText("#plan", "a solution that costs 7.20")
	b.awaitText("#plan .bins li", hostileName)
	b.await(`!document.querySelector('main img')`)
	// A bin is drawn against its own type's capacity.
	b.await(`[...document.querySelectorAll('#plan .bar:first-child i')].every((i) => parseFloat(i.style.flexBasis) === 100)`)
	for _, width := range []int64{320, 1440} {
		b.resize(width, 800)
		if faults := evaluate[[]string](b, audit); len(faults) > 0 {
			t.Errorf("%d wide: %q", width, faults)
		}
	}

	b.enter("#what-if [name=types]", "arch=amd64\r")
	b.awaitText("#what-if .answer", "9.30 cost about 29.2% more than now")
	b.awaitText("#what-if .answer", "3 × large")
	b.enter("#what-if [name=types]", "name=scarce\r")
	b.awaitText("#what-if .error", "No fleet exists")

	b.visit("#/pool/items/fleet-*")
	b.awaitText("#interval", "10.20 cost Pooled 9.30 cost Pooling saves")
	b.awaitText("#fleet tr", "large 3 9.30")
}
