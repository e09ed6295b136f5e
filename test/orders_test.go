package test

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

// orderAside gives an order, and returns what waits for the command to end.
func orderAside(t *testing.T, s *stage.Stage, args ...string) (wait func()) {
	var command sync.WaitGroup
	command.Go(func() {
		if result := s.WorkerCommand(args...); result.Code != 0 {
			t.Errorf("worker %v: %+v", args, result)
		}
	})
	t.Cleanup(command.Wait)
	return command.Wait
}

func TestASecondResetForgetsWhatWasSentWhileTheFirstStood(t *testing.T) {
	t.Parallel()
	// The first order stands until the save after it is applied.
	s := stage.New(t, stage.Options{Partitions: 1, Env: []string{"STOWAGE_SNAPSHOT_INTERVAL=2s"}})
	topic := s.AddSource("plain", "stream: 'a:b'", nil)
	w := s.StartWorker()
	past(s, "items/a:b", event(topic, 0, "", "0.5"))
	first := orderAside(t, s, "--reset", "items/a:b")
	s.Until(func() error {
		if !strings.Contains(w.Output(), "reset by order") {
			return errors.New("the first reset is not applied yet")
		}
		return nil
	})
	s.Produce(event(topic, 0, "", "0.5"))
	order(t, s, "--reset", "items/a:b")
	first()
	halves(1).check(t, past(s, "items/a:b", event(topic, 0, "", "0.5")))
}
