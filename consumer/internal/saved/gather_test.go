package saved

import (
	"testing"

	"stowage/snapshot"
)

func TestStreamIsCompleteOnlyIfResetSinceEveryLoss(t *testing.T) {
	held := &snapshot.Part{Metadata: snapshot.Metadata{Born: 1, Touched: 1}, Summary: []byte("summary")}
	marker := func(cleared int64) *snapshot.Part {
		return &snapshot.Part{Metadata: snapshot.Metadata{Cleared: cleared}}
	}
	for name, c := range map[string]struct {
		losses int64
		part   *snapshot.Part
		want   bool
	}{
		"no loss":                       {0, nil, true},
		"a loss where it lies":          {1, held, false},
		"a loss where it may have lain": {1, nil, false},
		"a reset after the loss":        {1, marker(1), true},
		"another loss after the reset":  {2, marker(1), false},
	} {
		views := make([]View, 2)
		views[0].Parts, views[1].Parts = []*snapshot.Part{held}, []*snapshot.Part{c.part}
		views[1].Head.Losses = c.losses
		if got := len(Gather(views, 0).Caveats(nil)) == 0; got != c.want {
			t.Errorf("%s: complete is %v", name, got)
		}
	}
}
