//go:build browser

package web

import (
	"testing"

	"stowage/internal/base/caveat"
)

func TestTheDashboardShowsCaveatsAsTextAndClaimsNothingWithoutThem(t *testing.T) {
	reader := fleetReader(t)
	mark := func(key string, c caveat.Caveat) {
		saved := reader.streams[key]
		saved.lost = true
		caveat.Add(&saved.published.Caveats, &saved.published.Complete, c)
	}
	mark("items/fleet-a", caveat.StaleIDs.Of(10, hostileName))
	mark("items/fleet-b", caveat.NoEstimate.Of(0, "no fleet exists"))
	b := openTab(t, reader, Options{})
	b.visit("#/items/fleet-a")
	b.awaitText("main .notice", "stale_ids the latest record of 10 ids was rejected: "+hostileName)
	b.awaitText("nav a", "5 items · stale_ids cost the latest record of 10 ids")
	b.awaitText("#fleet", "The mix saves 2.10 (22.6%). Subject to the caveats: stale_ids")
	b.await(`!/optim/i.test(document.querySelector('main').innerText) && !document.querySelector('main img, nav img')`)
	b.enter("#what-if [name=types]", "arch=amd64\r")
	b.awaitText("#what-if .answer", "Records were lost")
	for _, width := range []int64{320, 1440} {
		b.resize(width, 800)
		if faults := evaluate[[]string](b, audit); len(faults) > 0 {
			t.Errorf("%d wide: %q", width, faults)
		}
	}
	b.screenshot("caveats", 1440)

	b.click("nav a", "fleet-b – no estimate")
	b.awaitText("main .error", "no fleet exists")
	b.awaitText("#interval", "It does not describe the stream now")
	b.screenshot("no-estimate", 1440)
	b.visit("#/pool/items/fleet-*")
	b.awaitText("#interval", "Subject to the caveats")
	b.screenshot("pool", 1440)

	b.visit("#/items/fleet-a")
	b.awaitText("#fleet", "Subject to")
	reader.put(t, "items/fleet-a", reader.streams["items/fleet-a"].rule, items(4, "4", "16"), items(1, "2", "4"))
	b.awaitText("#interval", "proven")
	b.await(`!/stale_ids/.test(document.body.innerText)`)
}
