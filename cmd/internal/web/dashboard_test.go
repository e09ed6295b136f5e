//go:build browser

package web

import (
	"errors"
	"fmt"
	"net/url"
	"testing"

	"stowage/stream"
)

func TestTheDashboardSaysWhatToDoUntilAStreamComesAndThenFollowsIt(t *testing.T) {
	reader := newMemoryReader()
	b := openTab(t, reader, Options{})
	b.visit("")
	b.awaitText("main h1", "No streams yet")
	b.awaitText("main pre", "producer --brokers")

	reader.put(t, "items/first", stream.Rule{}, items(3, "0.6"))
	b.awaitText("#interval", "3 bins")
	b.enter("#what-if input", "1.2")
	reader.put(t, "items/first", stream.Rule{}, items(1500, "0.6"))
	b.awaitText("#interval", "1,500 bins")
	b.await(`document.querySelector('#history polyline.upper')?.points.length === 2`)
	b.await(`document.activeElement.value === '1.2'`)

	reader.change(func() { reader.failure = errors.New("down") })
	b.awaitText("#status", "cannot be read now")
	reader.change(func() { reader.failure = nil; clear(reader.streams) })
	b.awaitText("main", "There is no such stream")
	b.awaitText("#status", "Live")
}

func TestTheDashboardShowsAStreamAndAnswersWhatIfs(t *testing.T) {
	b := openTab(t, sampleReader(t), Options{})
	b.visit("#/items/priced")
	b.awaitText("#interval", "Fewest bins of 40 cpu, 128 memory 25 bins")
	b.awaitText("#utilization .bottleneck", "memory bottleneck 3,200 in all 100%")
	b.await(`document.querySelector('#sizes [role=img]')?.ariaLabel === '100 of 8'`)
	b.await(`document.querySelector('#plan .bins [role=img]')?.ariaLabel === '25 bins: 4 × (8, 32)'`)
	b.awaitText("#candidates tr", "large cheapest 39.91 13 3.07 64 cpu, 256 memory")
	b.awaitText("#candidates tr", "cpu 8 exceeds the capacity 1")
	b.enter("#what-if label:nth-child(2) input", "160\r")
	b.awaitText("#what-if .answer", "20 bins about 20% fewer than now")
	b.enter("#what-if input", "4\r")
	b.awaitText("#what-if .error", "cpu 8 exceeds the capacity 4")

	b.click("nav a", "tests")
	b.awaitText("#interval", "Least makespan on 2 machines 60")
	b.await(`document.querySelectorAll('#plan .machines li').length === 2`)
	b.enter("#what-if [name=machines]", "3\r")
	b.awaitText("#what-if .answer", "50 makespan")
	b.enter("#what-if [name=deadline]", "40\r")
	b.awaitText("#what-if .answer", "4 machines")

	b.click("nav a", "live")
	b.awaitText(".notice", "left out 3 removals of items that are not there")
	b.awaitText(".notice", "This estimate is behind")
	b.awaitText("nav .flag", "behind")
	b.click("nav a", "torn")
	b.awaitText(".notice", "1 dimension and another 2 dimensions")
}

func TestTheDashboardKeepsNamesAsText(t *testing.T) {
	reader := sampleReader(t)
	reader.put(t, "items/..", stream.Rule{}, items(11, "1"))
	reader.put(t, "items/50%#?", stream.Rule{}, items(12, "1"))
	b := openTab(t, reader, Options{})
	b.visit("#/jobs/tests")
	b.click("nav a", hostileName)
	b.awaitText("h1", hostileName)
	b.awaitText("#rejections", hostileName)
	b.awaitText("#plan", "6 <b>bold</b>")
	b.await(fmt.Sprintf(`document.title === %q && !document.querySelector('main img, nav img, b')`, hostileName+" · Stowage"))
	b.enter("#what-if input", "12\r")
	b.awaitText("#what-if .answer", "4 bins")

	b.visit("#/items/" + url.PathEscape(hostileName))
	b.awaitText("#interval", "7 bins")
	b.click("nav a", "..")
	b.awaitText("#interval", "11 bins")
	b.click("nav a", "50%#?")
	b.awaitText("#interval", "12 bins")
}

func TestTheDashboardSearchesPagesAndPools(t *testing.T) {
	reader := sampleReader(t)
	for i := range 60 {
		reader.put(t, fmt.Sprintf("items/shard-%02d", i), stream.Rule{}, items(1, "0.25"))
	}
	b := openTab(t, reader, Options{})
	b.visit("")
	b.await(`document.querySelectorAll('nav li').length === 50`)
	b.click("#more", "")
	b.await(`document.querySelectorAll('nav li').length === 67 && document.getElementById('more').hidden`)
	b.enter("#search", "VM")
	b.await(`document.querySelectorAll('nav li').length === 2`)
	b.enter("#search", "nothing")
	b.awaitText("nav", "No stream matches")
	b.enter("#search", "shard-*")
	b.click("nav a", "Pool these")
	b.awaitText("#interval", "Apart 60 bins Pooled 15 bins Pooling saves 45 bins")
}

func TestTheDashboardAsksForTheToken(t *testing.T) {
	b := openTab(t, sampleReader(t), Options{Token: "s3cret"})
	b.visit("#/jobs/tests")
	b.enter("#token", "wrong\r")
	b.awaitText("main", "That token was refused")
	b.enter("#token", "s3cret\r")
	b.awaitText("#interval", "60")
	b.visit("#/items/priced")
	b.awaitText("#interval", "25 bins")
}

// audit lists text of too little contrast, controls without a name, and whatever is wider than the page.
const audit = `(() => {
  const luminance = (color) => color.match(/[\d.]+/g).slice(0, 3).map((c) => c / 255)
    .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4))
    .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
  const behind = (e) => (getComputedStyle(e).backgroundColor === 'rgba(0, 0, 0, 0)' ? behind(e.parentElement) : getComputedStyle(e).backgroundColor);
  const faults = document.documentElement.scrollWidth > document.documentElement.clientWidth ? ['the page scrolls sideways'] : [];
  for (const e of [...document.querySelectorAll('body *')].filter((e) => e.checkVisibility())) {
    const ratio = luminance(getComputedStyle(e).color) / luminance(behind(e));
    if ([...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim()) && Math.max(ratio, 1 / ratio) < 4.5) faults.push('faint: ' + e.innerText);
    if (e.matches('a, button, input, [role=img]') && !(e.ariaLabel || e.innerText || e.labels?.[0]?.innerText)) faults.push('nameless: ' + e.outerHTML);
  }
  return faults;
})()`

func TestTheDashboardIsReadableWideAndNarrowInBothThemes(t *testing.T) {
	b := openTab(t, sampleReader(t), Options{})
	backgrounds := map[string]bool{}
	for _, key := range []string{"items/priced", "items/live", "jobs/tests", "items/" + url.PathEscape(hostileName)} {
		b.visit("#/" + key)
		b.awaitText("#plan .hold", "")
		for _, width := range []int64{320, 900, 1440} {
			for _, scheme := range []string{"light", "dark"} {
				b.resize(width, 800)
				b.prefer(scheme)
				backgrounds[evaluate[string](b, "getComputedStyle(document.body).backgroundColor")] = true
				if faults := evaluate[[]string](b, audit); len(faults) > 0 {
					t.Errorf("%s, %d wide, %s: %q", key, width, scheme, faults)
				}
			}
		}
	}
	if len(backgrounds) != 2 {
		t.Errorf("the backgrounds are %v", backgrounds)
	}

	b.resize(390, 800)
	b.click("a.back", "All streams")
	b.click("nav a", "vm-west")
	b.awaitText("#interval", "30 bins")
}
