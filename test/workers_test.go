package test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestOneToFiveWorkersJoinAndLeaveUnderLoad(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 6})
	planted := s.PlantAll(1)
	stop := s.Flow(400, 100_000)
	var workers []*stage.Worker
	for range 5 {
		workers = append(workers, s.StartWorker())
		awaitShares(s, workers...)
	}
	for len(workers) > 1 {
		awaitProgress(s, planted[len(workers)])
		stage.Must(t, workers[0].Terminate())
		workers = workers[1:]
	}
	stop()
	s.Settle()
}

func TestAWorkerKilledUnderLoadLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	planted := s.PlantAll(2)
	stop := s.Flow(400, 100_000)
	for round := range 2 {
		w := s.StartWorker()
		awaitProgress(s, planted[2*round+1])
		w.Kill()
	}
	stop()
	s.StartWorker()
	s.Settle()
}

// saves matches a request to Redis that saves the stream of the given name.
func saves(name string) func([]byte) bool {
	return func(request []byte) bool {
		return bytes.Contains(request, append([]byte{0, byte(len(name) + 2)}, "s:"+name...)) && rig.RunsScript(request)
	}
}

// The worker dies with a stream's state on the wire, and Redis either gets it or does not.
// Were the offset a write of its own, earlier or later, one death would fall between the two.
func TestAWorkerKilledInTheMiddleOfASaveLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	for name, verdict := range map[string]rig.Verdict{"before the save": rig.LoseRequest, "after the save": rig.LoseReply} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 1})
			w := s.StartWorker()
			sendHalves(s, "items/a", 0, 4)
			s.Final("items/a")

			var dead atomic.Bool
			died := make(chan struct{})
			w.Redis.SetFilter(func(request []byte) rig.Verdict {
				if saves("a")(request) && !dead.Swap(true) {
					w.Kill()
					close(died)
					return verdict
				}
				return rig.Pass
			})
			sendHalves(s, "items/a", 0, 3)
			receive(s, died, "a save")

			s.StartWorker()
			sendHalves(s, "items/a", 0, 2)
			halves(9).check(t, s.Final("items/a"))
		})
	}
}

// loseProduces keeps all that a worker writes from reaching Kafka.
func loseProduces(w *stage.Worker) (tried <-chan struct{}) {
	attempts := make(chan struct{}, 1)
	w.Kafka.SetFilter(func(request []byte) rig.Verdict {
		if !rig.Produces(request) {
			return rig.Pass
		}
		select {
		case attempts <- struct{}{}:
		default:
		}
		return rig.LoseRequest
	})
	return attempts
}

func TestWhatWasSavedButNotPublishedIsPublishedByTheNextWorker(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	sendHalves(s, "items/grows", 0, 1)
	sendHalves(s, "items/goes", 0, 1)
	s.Final("items/grows")
	s.Final("items/goes")

	loseProduces(w)
	sendHalves(s, "items/grows", 0, 2)
	s.Send("items/goes", 0, `{"op": "reset"}`)
	s.AwaitMetric(w, 5, 5, "stowage_saved_offset", `topic="items"`)
	w.Kill()
	halves(1).check(t, s.Await("items/grows", withItems(1)))

	next := s.StartWorker()
	halves(3).check(t, s.Final("items/grows"))
	s.AwaitTombstone("items/goes")
	s.AwaitMetric(next, 0, 0, "stowage_records_total")
}

func TestARejectIsNotLostWithTheWorkerThatReadIt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	tried := loseProduces(w)
	s.Send("items/a", 0, "0.5", "oops", "0.5")
	receive(s, tried, "the reject")
	// A save of the other topic shows that the time for a save has come and gone.
	sendHalves(s, "jobs/clock", 0, 1)
	s.AwaitMetric(w, 1, 1, "stowage_saved_offset", `topic="jobs"`)
	w.Kill()

	s.StartWorker()
	facts{items: 2, rejected: 1, total: "1", optimum: 1}.check(t, s.Final("items/a"))
	if reject := s.Rejects(1)[0]; string(reject.Value) != "oops" {
		t.Fatalf("rejected %q", reject.Value)
	}
}

func TestAWorkerFrozenPastItsSessionWakesAndDoesNoHarm(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	planted := s.PlantAll(3)
	sleeper, other := s.StartWorker(), s.StartWorker()
	stop := s.Flow(400, 100_000)
	awaitShares(s, sleeper, other)
	awaitProgress(s, planted[1])

	sleeper.Freeze()
	awaitShares(s, other)
	awaitProgress(s, planted[3])
	sleeper.Thaw()
	awaitShares(s, sleeper, other)
	stop()
	s.Settle()
}

// A save is caught on the wire, and delivered after the partition has a new owner: once
// when that owner has only claimed it, and once when it has saved more.
func TestALateSaveOfAFormerOwnerChangesNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	former := s.StartWorker()
	sendHalves(s, "items/a", 0, 2)
	s.Final("items/a")
	var caught atomic.Pointer[[]byte]
	former.Redis.SetFilter(func(request []byte) rig.Verdict {
		if !saves("a")(request) {
			return rig.Pass
		}
		caught.CompareAndSwap(nil, new(bytes.Clone(request)))
		return rig.LoseRequest
	})
	sendHalves(s, "items/a", 0, 1)
	s.Until(func() error {
		if caught.Load() == nil {
			return errors.New("no save was sent")
		}
		return nil
	})
	former.Kill()

	deliver := func() {
		t.Helper()
		snapshot := s.SnapshotKey(s.Topics.Items, 0)
		before := s.Store.HGetAll(t.Context(), snapshot).Val()
		conn, err := net.Dial("tcp", s.StoreAddr)
		stage.Must(t, err)
		defer conn.Close()
		_, err = conn.Write(*caught.Load())
		stage.Must(t, err)
		reply, err := bufio.NewReader(conn).ReadString('\n')
		if err != nil || strings.HasPrefix(reply, "-") {
			t.Fatalf("Redis did not run the save: %q, %v", reply, err)
		}
		if after := s.Store.HGetAll(t.Context(), snapshot).Val(); len(before) == 0 || !maps.Equal(before, after) {
			t.Fatal("a former owner's save changed the snapshot")
		}
	}
	owner := s.NewWorker()
	// Every save that writes has a field c:N. With none let through, the late save still
	// fits the stored state, and only the owner's token can keep it out.
	held, release := owner.Redis.Hold(func(request []byte) bool {
		return rig.RunsScript(request) && bytes.Contains(request, []byte("\x00\x00\x00\x03c:"))
	})
	defer release()
	s.Launch(owner)
	s.AwaitMetric(owner, 1, 1, "stowage_records_total")
	s.Until(func() error {
		select {
		case <-held:
			return nil
		default:
			return errors.New("no save of the new owner was held")
		}
	})
	deliver()

	release()
	sendHalves(s, "items/a", 0, 4)
	halves(7).check(t, s.Final("items/a"))
	stage.Must(t, owner.Terminate())
	deliver()
}

func TestAStaleEstimateDoesNotStayTheLastWord(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ reset, watched bool }{
		"after a newer one":                       {watched: true},
		"after a tombstone":                       {reset: true, watched: true},
		"after a tombstone, while no worker runs": {reset: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 1})
			sleeper := s.StartWorker()
			held, release := sleeper.Kafka.Hold(rig.Produces)
			defer release()
			sendHalves(s, "items/a", 0, 1)
			receive(s, held, "an estimate")
			sleeper.Freeze()

			successor := s.StartWorker()
			sendHalves(s, "items/a", 0, 4)
			awaitTruth := func() { halves(5).check(t, s.Final("items/a")) }
			awaitTruth()
			if c.reset {
				s.Send("items/a", 0, `{"op": "reset"}`)
				awaitTruth = func() { s.AwaitTombstone("items/a") }
				awaitTruth()
			}

			if !c.watched {
				stage.Must(t, successor.Terminate())
			}
			seen := len(s.Published("items/a"))
			release()
			s.Until(func() error {
				if !slices.ContainsFunc(s.Published("items/a")[seen:], func(e *ledger.Estimate) bool { return e != nil && e.Items == 1 }) {
					return errors.New("the stale estimate has not arrived")
				}
				return nil
			})
			if !c.watched {
				s.StartWorker()
			}
			awaitTruth()
			sleeper.Thaw()
			sendHalves(s, "jobs/clock", 0, 1)
			s.Final("jobs/clock")
			awaitTruth()
		})
	}
}

func TestASlowSolveDelaysNoIngestAndNoOtherStream(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1, Rules: "- {match: hard, epsilon: 0.001, time_limit: 10m}\n"})
	w := s.StartWorker()
	// Distinct vectors of ten dimensions, about five to a bin: no solver closes this gap soon.
	random := rand.New(rand.NewPCG(1, 1))
	vectors := make([]string, 1500)
	for i := range vectors {
		vector := make([]float64, 10)
		for d := range vector {
			vector[d] = float64(1+random.IntN(350)) / 1000
		}
		vectors[i] = strings.ReplaceAll(fmt.Sprint(vector), " ", ",")
	}
	s.Send("items/hard", 0, `{"sizes": [`+strings.Join(vectors, ",")+`]}`)

	for n := range int64(3) {
		s.Send("items/hard", 0, vectors[0])
		sendHalves(s, "items/easy", 0, 1)
		halves(n+1).check(t, s.Final("items/easy"))
	}
	s.AwaitMetric(w, 7, 7, "stowage_saved_offset", `topic="items"`)
	if published := s.Published("items/hard"); len(published) > 0 {
		t.Fatalf("the solve was not slow, so this test shows nothing: %v", published[0])
	}
	stage.Must(t, w.Terminate())
}
