package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

func TestOutputsThatDisagreeOnANewStreamsDimensionsChangeNothing(t *testing.T) {
	for _, id := range []string{"none", "key"} {
		s := sourceState(t, `sources: [{topic: t, stream: a, jq: ".[]", id: `+id+`}]`)
		reason := send(s, epoch, "k", `[{"size":0.5},{"stream":"b","size":0.5},{"size":[0.1,0.2]}]`)
		s.Refresh()
		if items := estimateOf(t, s, "a").Items + estimateOf(t, s, "b").Items; reason != stream.ReasonDimensions || items > 0 {
			t.Errorf("with id %s, the record gave %q and %d items", id, reason, items)
		}
		if reason := send(s, epoch, "k", `[{"size":0.5},{"stream":"b","size":[0.1,0.2]},{"sizes":[0.1,0.2]}]`); reason != "" {
			t.Errorf("with id %s, outputs that agree gave %q", id, reason)
		}
	}
}

func TestLiveSizesOfOneDimensionDoNotPassForThoseOfAnother(t *testing.T) {
	settings := func(capacity string) string {
		return "{sources: [{topic: t, id: key, stream: a}], streams: [{capacity: " + capacity + "}]}"
	}
	for capacities, want := range map[[2]string]string{
		{"{cpu: 10}", "{memory: 10}"}: "0 items, 1 omitted", {"{cpu: 10}", "{cpu: 20}"}: "1 items, 0 omitted",
		{"{cpu: 10}", "10"}: "1 items, 0 omitted", {"10", "{cpu: 10}"}: "1 items, 0 omitted",
	} {
		s, d := sourceState(t, settings(capacities[0])), new(disk)
		send(s, epoch, "stays", "2")
		send(s, epoch, "goes", "3")
		d.save(s)
		s = d.restore(t, settings(capacities[1]))
		send(s, epoch, "goes", "null")
		s.Refresh()
		if got := fmt.Sprintf("%d items, %d omitted", estimateOf(t, s, "a").Items, s.streams["a"].Omitted); got != want {
			t.Errorf("from %s to %s: %s, want %s", capacities[0], capacities[1], got, want)
		}
	}
}

func TestIDsThatLeaveAWindowAreDroppedAndAWiderWindowSaysSo(t *testing.T) {
	settings := func(rule string) string {
		return "{sources: [{topic: t, id: key, stream: a}], streams: [" + rule + "]}"
	}
	const narrow = "{window: {size: 1m, grace: 1s}}"
	s, d := sourceState(t, settings(narrow)), new(disk)
	send(s, epoch, "x", "0.5")
	s.AdvanceWindows(epoch.Add(time.Hour).UnixMilli(), nil)
	if d.save(s); s.IDs() > 0 {
		t.Error("the id is still live")
	}
	for rule, want := range map[string]string{
		narrow: "", "{window: {size: 10m, slide: 1m}}": "", "{window: {size: 24h, slide: 1m}}": "window_widened 0", "{capacity: 1}": "window_widened 0",
	} {
		after := d.clone(d.restore(t, settings(rule)))
		if got := after.caveats(t, "a"); got != want {
			t.Errorf("under %s: %q, want %q", rule, got, want)
		}
	}
}

func TestTwoLiveIDsOfAKeyAreSeenInWhateverOrderTheyCameAndWent(t *testing.T) {
	// Each step makes an id live or, with a minus, takes it away.
	for steps, want := range map[string]bool{
		"a b": true, "a -a b -b a": false, "a -a b a": true, "a -a b -b a c": true, "a a -b -a c c": false,
	} {
		s := sourceState(t, "sources: [{topic: t, id: {field: uid}, stream: a}]")
		for _, step := range strings.Fields(steps) {
			value := `{"size":0.5,"uid":%q}`
			if step[0] == '-' {
				value = `{"op":"remove","uid":%q}`
			}
			send(s, epoch, "k", fmt.Sprintf(value, strings.TrimPrefix(step, "-")))
		}
		if s.SharesKeys() != want {
			t.Errorf("after %s: %t", steps, !want)
		}
	}
}
