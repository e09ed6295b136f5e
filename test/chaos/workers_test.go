//go:build chaos

package chaos

import (
	"sync"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

const maxWorkers = 5

var workerFaults = []fault{
	{name: "a worker joins or leaves", weight: 9, strike: once(func(w *world) {
		if n := len(w.workers); n == 1 || n < maxWorkers && w.random.IntN(2) == 0 {
			w.join()
		} else {
			stage.Must(w.t, w.take().Terminate())
		}
	})},
	{name: "a worker is killed", weight: 9, strike: once(func(w *world) {
		w.take().Kill()
		w.join()
	})},
	{name: "a worker is killed as it saves", weight: 6, strike: once(func(w *world) {
		worker := w.take()
		w.killAt(worker, worker.Redis, rig.RunsScript)
	})},
	{name: "a worker is killed as it publishes", weight: 6, strike: once(func(w *world) {
		worker := w.take()
		w.killAt(worker, worker.Kafka, rig.Produces)
	})},
	{name: "a worker is frozen past its session, with its writes in flight", weight: 3, lasts: time.Second, strike: func(w *world) func() {
		worker := w.pick()
		_, releaseSaves := worker.Redis.Hold(rig.RunsScript)
		_, releaseEstimates := worker.Kafka.Hold(rig.Produces)
		w.pause(500 * time.Millisecond)
		worker.Freeze()
		time.Sleep(4 * time.Second) // a session is 3 s
		return func() {
			releaseSaves()
			releaseEstimates()
			worker.Thaw()
		}
	}},
	{name: "a worker is cut off from Kafka", weight: 4, lasts: 5 * time.Second, strike: func(w *world) func() {
		return w.cut(w.pick().Kafka)
	}},
	{name: "a worker is cut off from Redis", weight: 3, stalls: true, lasts: 3 * time.Second, strike: func(w *world) func() {
		return w.cut(w.pick().Redis)
	}},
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
	defer time.AfterFunc(2*time.Second, kill).Stop()
	<-died
	w.join()
}

// replaceWorkers kills every worker, calls between, and starts as many again.
func (w *world) replaceWorkers(between func()) {
	n := len(w.workers)
	for range n {
		w.take().Kill()
	}
	between()
	for range n {
		w.join()
	}
}

func (w *world) cut(proxy *rig.Proxy) (undo func()) {
	proxy.Down()
	return func() { stage.Must(w.t, proxy.Up()) }
}

func kafkaProxy(worker *stage.Worker) *rig.Proxy { return worker.Kafka }
func redisProxy(worker *stage.Worker) *rig.Proxy { return worker.Redis }

// filter sets a filter on one proxy of every worker, and gives it a second to catch something.
func (w *world) filter(proxy func(*stage.Worker) *rig.Proxy, filter rig.Filter) (undo func()) {
	set := func(filter rig.Filter) {
		for _, worker := range w.workers {
			proxy(worker).SetFilter(filter)
		}
	}
	set(filter)
	time.Sleep(time.Second)
	return func() { set(nil) }
}
