package publish

import (
	"testing"

	"stowage/quantity"
	"stowage/snapshot"
	"stowage/stream"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// partOf returns a part of so many items of 0.5.
func partOf(t *testing.T, items int64) *snapshot.Part {
	s, err := stream.New(stream.Items, stream.Rule{})
	must(t, err)
	must(t, s.Apply(stream.Record{Sizes: []quantity.Quantity{quantity.New(5, -1)}, Count: items}))
	summary, err := s.AppendBinary(nil)
	must(t, err)
	return &snapshot.Part{Facts: snapshot.Facts{Born: 1, Touched: 1}, Summary: summary}
}

func TestStreamIsCompleteOnlyIfResetSinceEveryLoss(t *testing.T) {
	marker := func(cleared int64) *snapshot.Part { return &snapshot.Part{Facts: snapshot.Facts{Cleared: cleared}} }
	for name, c := range map[string]struct {
		losses int64
		part   *snapshot.Part
		want   bool
	}{
		"no loss":                       {0, nil, true},
		"a loss where it lies":          {1, partOf(t, 1), false},
		"a loss where it may have lain": {1, nil, false},
		"a reset after the loss":        {1, marker(1), true},
		"another loss after the reset":  {2, marker(1), false},
	} {
		views := []snapshot.View{{Parts: []*snapshot.Part{partOf(t, 1)}}, {Parts: []*snapshot.Part{c.part}}}
		views[1].Head.Losses = c.losses
		if stored, err := Gather(views, 0, stream.Rule{}); err != nil || stored.Complete != c.want {
			t.Errorf("%s: complete is %v, %v", name, stored.Complete, err)
		}
	}
}
