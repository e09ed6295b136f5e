//go:build chaos

package chaos

import (
	"math/rand/v2"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

var redisFaults = []fault{
	{name: "replies from Redis are lost", weight: 8, lasts: 1500 * time.Millisecond, strike: func(w *world) func() {
		return w.filter(redisProxy, rig.LoseEvery(3, rig.RunsScript))
	}},
	{name: "Redis is slow", weight: 4, lasts: 1500 * time.Millisecond, strike: func(w *world) func() {
		return w.filter(redisProxy, func([]byte) rig.Verdict {
			time.Sleep(rand.N(1500 * time.Millisecond))
			return rig.Pass
		})
	}},
	{name: "Redis is frozen", weight: 4, stalls: true, lasts: 1500 * time.Millisecond, strike: func(w *world) func() {
		w.Redis.Freeze()
		return w.Redis.Thaw
	}},
	{name: "Redis is full", weight: 4, stalls: true, lasts: 1500 * time.Millisecond, strike: func(w *world) func() {
		stage.Must(w.t, w.Store.ConfigSet(w.t.Context(), "maxmemory", "1").Err())
		return func() { stage.Must(w.t, w.Store.ConfigSet(w.t.Context(), "maxmemory", "0").Err()) }
	}},
	{name: "Redis is emptied", weight: 4, strike: once((*world).emptyRedis)},
	{name: "Redis is rolled back", weight: 8, strike: once(func(w *world) {
		w.backups = append(w.backups, w.Backup())
		w.pause(time.Second)
		w.backups[w.random.IntN(len(w.backups))]()
	})},
	{name: "Redis crashes and restarts from an old dump", weight: 4, lasts: 1500 * time.Millisecond, strike: func(w *world) func() {
		stage.Must(w.t, w.Store.Save(w.t.Context()).Err())
		w.pause(time.Second)
		w.Redis.Kill()
		return func() { stage.Must(w.t, w.Redis.Start()) }
	}},
	{name: "a snapshot is corrupted and a worker is killed", weight: 4, strike: once(func(w *world) {
		key := w.SnapshotKey(w.Topics.Items, w.random.Int32N(w.Partitions))
		stage.Must(w.t, w.Store.HSet(w.t.Context(), key, "s:"+w.planted[1].Name, "rubbish").Err())
		w.take().Kill()
		w.join()
	})},
	{name: "every worker is killed and Redis is emptied", weight: 2, strike: once(func(w *world) {
		w.replaceWorkers(w.emptyRedis)
	})},
}

func (w *world) emptyRedis() { stage.Must(w.t, w.Store.FlushAll(w.t.Context()).Err()) }
