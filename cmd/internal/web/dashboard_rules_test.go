//go:build browser

package web

import (
	"testing"

	"stowage/stream"
)

func TestTheDashboardSaysWhatRulesCostAndCanIgnoreThem(t *testing.T) {
	m, rule, replicas := newMemoryReader(), ruleOf("8,32"), items(5, "1", "2")
	rule.Placement, replicas.Placement = true, &stream.ItemRules{Group: hostileName, PerBin: 1}
	m.put(t, "items/db", rule, replicas)
	b := openTab(t, m, Options{})
	b.visit("#/items/db")
	b.awaitText("#rules", "If any item could go anywhere: 1 bin. The rules add 4 bins.")
	b.awaitText("#rules tr", "per_bin 1 of")
	b.await(`!document.querySelector('main img')`)
	for _, width := range []int64{320, 1440} {
		b.resize(width, 800)
		if faults := evaluate[[]string](b, audit); len(faults) > 0 {
			t.Errorf("%d wide: %q", width, faults)
		}
	}
	b.await(`!!(document.querySelector('#what-if select').value = 'true')`)
	b.enter("#what-if [name=max_items]", "9\r")
	b.awaitText("#what-if .answer", "1 bin about 80")
}
