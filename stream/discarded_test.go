package stream

import (
	"testing"

	"stowage/solve"
)

func TestFalsePackingsAreACaveatThatLeavesTheAnswerComplete(t *testing.T) {
	b, e := new(budget), Estimate{Complete: true}
	b.charge(solve.Outcome{Discarded: 1})
	b.charge(solve.Outcome{Discarded: 2})
	if b.mark(&e); len(e.Caveats) != 1 || e.Caveats[0].Code != "false_packings" || e.Caveats[0].Count != 3 || !e.Complete {
		t.Errorf("got %+v", e)
	}
}
