package ingest

import (
	"fmt"
	"testing"
)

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
