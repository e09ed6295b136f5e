package test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

func awaitRepublished(s *stage.Stage, key string, before int) {
	s.Until(func() error {
		if len(s.Published(key)) <= before {
			return errors.New(key + " has not been published again")
		}
		return nil
	})
}

func TestARollingRestartSolvesNoUnchangedStreamAgain(t *testing.T) {
	t.Parallel()
	const streams = 40
	s := stage.New(t, stage.Options{Rules: "- {plan: true, time_limit: 10m}\n"})
	first := s.StartWorker()
	key := func(i int) string { return fmt.Sprint("items/s", i) }
	for i := range streams {
		sendHalves(s, key(i), int32(i%4), i+1)
	}
	for i := range streams {
		s.Final(key(i))
	}

	second := s.StartWorker()
	awaitShares(s, first, second)
	stage.Must(t, first.Terminate())
	s.AwaitMetric(second, streams, many, "stowage_solves_skipped_total")
	s.AwaitMetric(second, 0, 0, "stowage_solves_total")
	for i := range streams {
		awaitRepublished(s, key(i), 1)
		e := s.Final(key(i))
		halves(int64(i+1)).check(t, e)
		if e.Plan == nil {
			t.Errorf("%s has lost its plan", key(i))
		}
	}
}

// The time limit is far too short for these vectors, so solves end wherever they have come to.
func TestAnUnchangedStreamNeverWidensThroughRestartsAndRejects(t *testing.T) {
	t.Parallel()
	const key = "items/hard"
	s := stage.New(t, stage.Options{Partitions: 1, Rules: "- {epsilon: 0.001, time_limit: 30ms}\n"})
	random := rand.New(rand.NewPCG(1, 1))
	vectors := make([]string, 400)
	for i := range vectors {
		vectors[i] = fmt.Sprintf("[%de-3,%de-3,%de-3]", 1+random.IntN(600), 1+random.IntN(600), 1+random.IntN(600))
	}
	s.Send(key, 0, `{"sizes": [`+strings.Join(vectors, ",")+`]}`)
	for range 3 {
		before := len(s.Published(key))
		w := s.StartWorker()
		awaitRepublished(s, key, before)
		for range 3 {
			s.Send(key, 0, "oops") // changes the record, and not the items
			s.Final(key)
		}
		stage.Must(t, w.Terminate())
	}

	published := s.Published(key)
	for i, e := range published[1:] {
		if last := published[i]; e.LowerBound < last.LowerBound || e.Estimate > last.Estimate {
			t.Errorf("[%v, %v] became [%v, %v]", last.LowerBound, last.Estimate, e.LowerBound, e.Estimate)
		}
	}
}
