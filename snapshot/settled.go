package snapshot

import (
	"fmt"
	"time"
)

// checkSettled fails with ErrUnsettled unless the views are of one topic, and none is
// behind where it has been. began is when their read was sent.
func (t *Topic) checkSettled(views []View, began time.Time) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.furthest) != len(views) {
		t.furthest = make([]highWater, len(views))
	}
	// The loop goes on past a fault, so that every partition's wait starts at once.
	for number, view := range views {
		head, fault := view.Head, ""
		switch {
		case int(head.Partitions) != len(views) || head.TopicID != views[0].Head.TopicID:
			fault = "the topic has changed since it was saved"
		case head.Replaying():
			fault = fmt.Sprintf("replayed to offset %d of %d", head.Next, head.Replay)
		case !t.furthest[number].accept(head.Position, began, t.store.options.RollbackWait):
			fault = fmt.Sprintf("rolled back from offset %d to %d", t.furthest[number].Next, head.Next)
		}
		if fault != "" && err == nil {
			err = fmt.Errorf("%w: %s: %s", ErrUnsettled, t.store.Partition(t.name, int32(number)).key, fault)
		}
	}
	return err
}

// A highWater is the furthest position at which a partition has been seen.
type highWater struct {
	Position
	seen        time.Time
	behindSince time.Time // zero unless the last read found less
}

// accept moves the high-water mark to what a read found. For the length of wait it refuses
// a step back that neither a loss nor a new topic explains: Redis has been rolled back.
func (h *highWater) accept(at Position, began time.Time, wait time.Duration) bool {
	if at.Next < h.Next && at.TopicID == h.TopicID && at.Losses <= h.Losses {
		if h.seen.After(began) {
			return true // no rollback: a later read has overtaken this one
		}
		if h.behindSince.IsZero() {
			h.behindSince = time.Now()
		}
		if time.Since(h.behindSince) < wait {
			return false
		}
	}
	h.behindSince = time.Time{}
	if at != h.Position {
		h.Position, h.seen = at, time.Now()
	}
	return true
}
