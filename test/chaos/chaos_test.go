//go:build chaos

// Package chaos is `make chaos`: a seeded schedule of faults strikes real workers, three
// Kafka brokers and Redis while planted streams flow, and every estimate published is held
// to the ledger. No record may be kept from an estimate for long without a sign.
// The seed fixes the faults, their order and the records; the timing is the machine's.
package chaos

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

var (
	seed    = flag.Uint64("seed", 1, "decides the faults and the records")
	faults  = flag.Int("faults", 100, "number of faults")
	records = flag.Int("records", 10_000_000, "number of records")
	only    = flag.String("only", "", "deal only the faults whose names match this regular expression")
)

// changesPerFault are sent to each of the two sources as a fault strikes, and as many as it ends.
const changesPerFault = 1000

func TestMain(m *testing.M) { stage.Main(m) }

// A world is what the faults act on.
type world struct {
	*stage.Stage
	t        *testing.T
	random   *rand.Rand
	workers  []*stage.Worker
	planted  []*stage.Planted
	backups  []func()
	stopFlow func() int // may be called again
	monitor  *monitor
	extra    int // records that were sent beside the faults' shares
}

func TestEveryRecordCountsOnceUnderAnyScheduleOfFaults(t *testing.T) {
	began := time.Now()
	w := &world{t: t, random: rand.New(rand.NewPCG(*seed, 0))}
	dealt, err := schedule(w.random, *faults, *only)
	stage.Must(t, err)
	w.Stage = stage.New(t, stage.Options{Cluster: stage.NewCluster(t), Partitions: 6, Env: []string{
		"STOWAGE_REDIS_TIMEOUT=1s", "STOWAGE_SHUTDOWN_TIMEOUT=3s", "STOWAGE_SNAPSHOT_INTERVAL=200ms", "STOWAGE_PUBLISH_INTERVAL=300ms",
	}})
	w.planted = slices.Concat(w.PlantAll(2**seed), w.PlantAll(2**seed+1))
	w.GrowTopic(w.Topics.Rejects, 2)
	w.monitor = startMonitor(t, w.Stage, w.planted)
	sources := w.PlantSources(*seed)
	for range 3 {
		w.join()
	}
	w.Feed(10 * len(w.planted))
	w.Settle()

	struck, took, sent := map[string]int{}, map[string]time.Duration{}, 0
	for i, f := range dealt {
		start, untilShown := time.Now(), f.stalls && struck[f.name] == 0
		if untilShown {
			w.awaitHealth()
		}
		// The fault's share of the records flows while it lasts; what is left of it follows.
		share := (*records - sent) / (*faults - i)
		w.stopFlow = w.Flow(share/3, share)
		w.pause(300 * time.Millisecond)
		t.Logf("%3d  %4.0fs  %d workers  %s", i+1, time.Since(began).Seconds(), len(w.workers), f.name)
		sources.Send(changesPerFault)
		w.suffer(f, untilShown)
		w.Feed(share - w.stopFlow())
		sources.Send(changesPerFault)
		struck[f.name]++
		sent += share

		// Two times in three the next fault meets workers that are still recovering.
		if w.random.IntN(3) == 0 {
			w.awaitRecovery()
		}
		w.checkAlive()
		w.checkSigns()
		took[f.name] += time.Since(start)
	}
	w.Settle()
	sources.Settle()

	// A worker with nothing but Redis to go on must agree.
	for len(w.workers) > 0 {
		stage.Must(t, w.take().Terminate())
	}
	w.Feed(10 * len(w.planted))
	w.join()
	audit := w.Settle()
	t.Logf("the sources end exact, with %d live rows", sources.Settle())
	longest := w.checkSigns()

	for _, name := range slices.Sorted(maps.Keys(struck)) {
		t.Logf("%3d × %4.1fs  %s", struck[name], took[name].Seconds()/float64(struck[name]), name)
	}
	for _, p := range w.planted {
		last := w.Final(p.Key())
		optimum, high := p.Optimum(p.Before(p.Next()))
		if optimum != high {
			t.Errorf("the optimum of %s is known only to be from %v to %v", p.Key(), optimum, high)
		}
		t.Logf("%-24s %8d items  optimum %7.0f in [%.7g, %.7g]", p.Key(), last.Items, optimum, last.LowerBound, last.Estimate)
	}
	fmt.Printf("seed %d: %d faults over %d records (%d items, %d rejected) in %.0f s; all %d estimates exact and sound, %d of them against an optimum known exactly; no record waited over %.0f s, and none in silence\n",
		*seed, *faults, sent+w.extra, audit.Items, audit.Rejected, time.Since(began).Seconds(), audit.Estimates, audit.KnownOptimum, longest.Seconds())
}

// suffer takes the world through one fault, from its start to its end.
func (w *world) suffer(f fault, untilShown bool) {
	struck := time.Now()
	undo := f.strike(w)
	if untilShown {
		w.awaitSigns(struck)
	} else {
		w.pause(f.lasts)
	}
	if f.meanwhile != nil {
		began := time.Now()
		f.meanwhile(w)
		w.t.Logf("     its check passed after %.1fs more", time.Since(began).Seconds())
	}
	if undo != nil {
		undo()
	}
}

// awaitSigns keeps records flowing, bad ones among them, until the workers show a fault.
func (w *world) awaitSigns(struck time.Time) {
	const perSecond = 4000
	began := time.Now()
	w.stopFlow()
	stop := w.Flow(perSecond, perSecond*int(silence.Seconds()))
	err := w.monitor.awaitSigns(struck)
	w.extra += stop()
	stage.Must(w.t, err)
	w.t.Logf("     it showed after %.1fs", time.Since(began).Seconds())
}

// checkSigns returns the longest that a record has waited for its estimate.
func (w *world) checkSigns() time.Duration {
	breaches, longest := w.monitor.verdict()
	if len(breaches) > 0 {
		w.t.Fatal(breaches[0])
	}
	return longest
}

// awaitRecovery waits until all that was sent has been published.
func (w *world) awaitRecovery() { w.awaitPublished(w.planted) }

func (w *world) awaitPublished(planted []*stage.Planted) {
	for _, p := range planted {
		next := p.Next()
		w.Await(p.Key(), func(e *ledger.Estimate) bool { return e.Covers(next) })
	}
}

// awaitHealth waits until no sign of an earlier fault is left.
func (w *world) awaitHealth() {
	w.awaitRecovery()
	for _, worker := range w.workers {
		stage.Must(w.t, worker.AwaitReady())
	}
}

func (w *world) checkAlive() {
	for _, worker := range w.workers {
		if worker.Exited() {
			w.t.Fatalf("a worker ended by itself:\n%s", worker.Tail(30))
		}
	}
}

// pause lets a random time of up to limit pass. It decides when and for how long a fault
// strikes; no check depends on it.
func (w *world) pause(limit time.Duration) {
	time.Sleep(time.Duration(w.random.Float64() * float64(limit)))
}

func (w *world) join() {
	worker := w.NewWorker()
	w.Launch(worker)
	w.workers = append(w.workers, worker)
	// Until it listens, a worker has no handler for SIGTERM.
	stage.Must(w.t, worker.Await(func() error {
		_, _, err := worker.Get("/healthz")
		return err
	}))
	go w.monitor.followWorker(worker.Worker)
}

func (w *world) pick() *stage.Worker { return w.workers[w.random.IntN(len(w.workers))] }

// take removes a worker from the list, for the caller to end.
func (w *world) take() *stage.Worker {
	worker := w.pick()
	w.workers = slices.DeleteFunc(w.workers, func(other *stage.Worker) bool { return other == worker })
	return worker
}
