package work

import (
	"context"
	"testing"
)

func TestAPartEndsWithItsOwnWorkOrItsParents(t *testing.T) {
	whole := NewMeter(t.Context(), 100)
	first := whole.Part(60)
	if first.Spend(70); !first.Done() || whole.Done() || whole.Left() != 30 {
		t.Errorf("after 70 of 60: the part is done: %v, and the whole has %d left", first.Done(), whole.Left())
	}
	second := whole.Part(60)
	if second.Spend(30); !second.Done() || !whole.Done() || second.Spent() != 30 || whole.CutShort() {
		t.Errorf("after 30 more: %d left of the part, %d of the whole", second.Left(), whole.Left())
	}
}

func TestOnlyASearchWithWorkLeftIsCutShort(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := NewMeter(ctx, 10)
	if !m.Part(0).Done() || m.CutShort() {
		t.Error("a part with no work left was cut short")
	}
	if !m.Part(5).Done() || !m.CutShort() {
		t.Error("a part with work left was not cut short")
	}
}
