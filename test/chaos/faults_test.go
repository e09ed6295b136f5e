//go:build chaos

package chaos

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// A fault strikes and is over when strike returns. None deletes records from Kafka, so
// none excuses a missing one.
type fault struct {
	name   string
	weight int
	strike func(*world)
}

const maxWorkers = 5

var catalog = []fault{
	{"a worker joins or leaves", 3, func(w *world) {
		if n := len(w.workers); n == 1 || n < maxWorkers && w.random.IntN(2) == 0 {
			w.join()
		} else {
			stage.Must(w.t, w.take().Terminate())
		}
	}},
	{"a worker is killed", 3, func(w *world) {
		w.take().Kill()
		w.join()
	}},
	{"a worker is killed as it saves", 2, func(w *world) {
		worker := w.take()
		w.killAt(worker, worker.Redis, rig.RunsScript)
	}},
	{"a worker is killed as it publishes", 2, func(w *world) {
		worker := w.take()
		w.killAt(worker, worker.Kafka, rig.Produces)
	}},
	{"a worker is frozen past its session, with its writes in flight", 2, func(w *world) {
		worker := w.pick()
		_, releaseSaves := worker.Redis.Hold(rig.RunsScript)
		_, releaseEstimates := worker.Kafka.Hold(rig.Produces)
		w.pause(500 * time.Millisecond)
		worker.Freeze()
		time.Sleep(4 * time.Second)
		w.pause(3 * time.Second)
		releaseSaves()
		releaseEstimates()
		worker.Thaw()
	}},
	{"a worker is cut off from Kafka", 2, func(w *world) { w.cut(w.pick().Kafka, 6*time.Second) }},
	{"a worker is cut off from Redis", 1, func(w *world) { w.cut(w.pick().Redis, 4*time.Second) }},
	{"replies from Kafka are lost", 1, func(w *world) {
		w.filter(func(worker *stage.Worker) *rig.Proxy { return worker.Kafka }, rig.LoseEvery(3, rig.Produces))
	}},
	{"replies from Redis are lost", 2, func(w *world) {
		w.filter(func(worker *stage.Worker) *rig.Proxy { return worker.Redis }, rig.LoseEvery(3, rig.RunsScript))
	}},
	{"Redis is slow", 1, func(w *world) {
		w.filter(func(worker *stage.Worker) *rig.Proxy { return worker.Redis }, func([]byte) rig.Verdict {
			time.Sleep(rand.N(1500 * time.Millisecond))
			return rig.Pass
		})
	}},
	{"Redis is frozen", 1, func(w *world) {
		w.Redis.Freeze()
		w.pause(3 * time.Second)
		w.Redis.Thaw()
	}},
	{"Redis is full", 1, func(w *world) {
		stage.Must(w.t, w.Store.ConfigSet(w.t.Context(), "maxmemory", "1").Err())
		w.pause(3 * time.Second)
		stage.Must(w.t, w.Store.ConfigSet(w.t.Context(), "maxmemory", "0").Err())
	}},
	{"Redis is emptied", 1, func(w *world) { stage.Must(w.t, w.Store.FlushAll(w.t.Context()).Err()) }},
	{"Redis is rolled back", 2, func(w *world) {
		w.backups = append(w.backups, w.Backup())
		w.pause(2 * time.Second)
		w.backups[w.random.IntN(len(w.backups))]()
	}},
	{"Redis crashes and restarts from an old dump", 1, func(w *world) {
		stage.Must(w.t, w.Store.Save(w.t.Context()).Err())
		w.pause(2 * time.Second)
		w.Redis.Kill()
		w.pause(2 * time.Second)
		stage.Must(w.t, w.Redis.Start())
	}},
	{"a snapshot is corrupted and a worker is killed", 1, func(w *world) {
		key := w.SnapshotKey(w.Topics.Items, w.random.Int32N(w.Partitions))
		stage.Must(w.t, w.Store.HSet(w.t.Context(), key, "s:"+w.planted[1].Name, "rubbish").Err())
		w.take().Kill()
		w.join()
	}},
	{"every worker is killed and Redis is emptied", 1, func(w *world) {
		n := len(w.workers)
		for range n {
			w.take().Kill()
		}
		stage.Must(w.t, w.Store.FlushAll(w.t.Context()).Err())
		for range n {
			w.join()
		}
	}},
	{"a partition is added", 1, func(w *world) {
		w.stopFlow()
		w.GrowTopic(w.Topics.Items, w.Partitions+1)
		w.GrowTopic(w.Topics.Jobs, w.Partitions+1)
		for _, p := range w.planted {
			p.Partitions = append(slices.Clip(p.Partitions), w.Partitions)
		}
		w.Partitions++
	}},
	{"Kafka crashes and restarts", 1, func(w *world) {
		w.kafka.Kill()
		stage.Must(w.t, w.kafka.Start())
	}},
}

// schedule deals faults from shuffled decks, so that even a short run has many kinds.
func schedule(random *rand.Rand, n int) []fault {
	var dealt []fault
	for len(dealt) < n {
		var deck []fault
		for _, f := range catalog {
			deck = append(deck, slices.Repeat([]fault{f}, f.weight)...)
		}
		random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		dealt = append(dealt, deck...)
	}
	return dealt[:n]
}

// killAt kills a worker as it sends a request that matches, which the server then gets or
// does not, and starts another. A worker that sends none soon is killed all the same.
func (w *world) killAt(worker *stage.Worker, proxy *rig.Proxy, match func([]byte) bool) {
	verdict := []rig.Verdict{rig.LoseRequest, rig.LoseReply}[w.random.IntN(2)]
	died := make(chan struct{})
	kill := sync.OnceFunc(func() {
		worker.Kill()
		close(died)
	})
	proxy.SetFilter(func(request []byte) rig.Verdict {
		if !match(request) {
			return rig.Pass
		}
		kill()
		return verdict
	})
	defer time.AfterFunc(5*time.Second, kill).Stop()
	<-died
	w.join()
}

func (w *world) cut(proxy *rig.Proxy, limit time.Duration) {
	proxy.Down()
	w.pause(limit)
	stage.Must(w.t, proxy.Up())
}

// filter sets a filter on one proxy of every worker, for a while.
func (w *world) filter(proxy func(*stage.Worker) *rig.Proxy, filter rig.Filter) {
	for _, worker := range w.workers {
		proxy(worker).SetFilter(filter)
		defer proxy(worker).SetFilter(nil)
	}
	time.Sleep(time.Second)
	w.pause(2 * time.Second)
}
