package test

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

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

func TestAResetOfAMistypedStreamSaysSo(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.StartWorker()
	if result := s.WorkerCommand("--reset", "items/typo"); result.Code != 0 || !strings.Contains(result.Stderr, `no stream "items/typo" is saved`) {
		t.Errorf("%+v", result)
	}
}

func TestAResetForgetsTheRecordsThatWaitBehindAnOpenTransaction(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	topic := s.AddSource("plain", "stream: a", nil)
	w := s.StartWorker()
	past(s, "items/a", event(topic, 0, "", "0.5"))
	client := s.NewClient(kgo.TransactionalID(s.Group))
	stage.Must(t, client.BeginTransaction())
	s.ProduceWith(client, event(topic, 0, "", "0.9"))
	s.Produce(event(topic, 0, "", "0.5"))

	reset := orderAside(t, s, "--reset", "items/a")
	s.Until(func() error {
		if log := w.Output(); !strings.Contains(log, "a reset waits") && !strings.Contains(log, "reset by order") {
			return errors.New("the worker has not seen the order yet")
		}
		return nil
	})
	stage.Must(t, client.EndTransaction(t.Context(), kgo.TryAbort))
	reset()
	halves(1).check(t, past(s, "items/a", event(topic, 0, "", "0.5")))
}
