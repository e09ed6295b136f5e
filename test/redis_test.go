package test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"sync/atomic"
	"testing"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// Each fault strikes two live workers under load. They must go on alone, and what they
// leave in Redis must be enough for a successor.
func TestLiveWorkersRecoverFromEveryFaultOfRedis(t *testing.T) {
	t.Parallel()
	type scene struct {
		*stage.Stage
		workers  []*stage.Worker
		progress func()
	}
	for name, fault := range map[string]func(*testing.T, scene){
		"down": func(t *testing.T, s scene) {
			for _, w := range s.workers {
				w.Redis.Down()
				awaitUnready(t, w, "redis")
			}
			for _, w := range s.workers {
				stage.Must(t, w.Redis.Up())
			}
		},
		"slower than the timeout": func(_ *testing.T, s scene) {
			w := s.workers[0]
			w.Redis.SetFilter(func([]byte) rig.Verdict {
				time.Sleep(1500 * time.Millisecond) // the fault itself: each request arrives after its sender gave up
				return rig.Pass
			})
			s.AwaitMetric(w, 1, many, "stowage_snapshots_total", `result="error"`)
			w.Redis.SetFilter(nil)
		},
		"replies lost": func(_ *testing.T, s scene) {
			var scripts atomic.Int64
			filter := rig.LoseEvery(3, func(request []byte) bool { return rig.RunsScript(request) && scripts.Add(1) > 0 })
			for _, w := range s.workers {
				w.Redis.SetFilter(filter)
			}
			s.Until(func() error {
				if n := scripts.Load(); n < 90 {
					return fmt.Errorf("only %d scripts were sent", n)
				}
				return nil
			})
		},
		"emptied": func(t *testing.T, s scene) {
			stage.Must(t, s.Store.FlushAll(t.Context()).Err())
			stage.Must(t, s.Store.ScriptFlush(t.Context()).Err())
		},
		"one key evicted": func(t *testing.T, s scene) {
			if s.Store.Del(t.Context(), s.SnapshotKey(s.Topics.Items, 1)).Val() != 1 {
				t.Fatal("there was no snapshot to evict")
			}
		},
		"rolled back": func(_ *testing.T, s scene) {
			restore := s.Backup()
			s.progress()
			restore()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 2, Env: []string{"STOWAGE_REDIS_TIMEOUT=1s"}})
			planted := s.PlantAll(4)
			workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
			awaitShares(s, workers...)
			stop := s.Flow(400, 100_000)
			progress := func() { awaitProgress(s, planted[1]) }
			progress()
			fault(t, scene{s, workers, progress})
			progress()
			stop()
			s.Settle()

			for _, w := range workers {
				stage.Must(t, w.Terminate())
			}
			s.Feed(80)
			s.StartWorker()
			s.Settle()
		})
	}
}

func TestNothingIsPublishedThatIsNotSaved(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	held, release := w.Redis.Hold(saves("a"))
	defer release()
	sendHalves(s, "items/a", 0, 3)
	receive(s, held, "a save")
	for range 3 {
		sendHalves(s, "jobs/clock", 0, 1)
		s.Final("jobs/clock")
	}
	if published := s.Published("items/a"); len(published) > 0 {
		t.Fatalf("published before it was saved: %v", published[0])
	}
	release()
	halves(3).check(t, s.Final("items/a"))
}

// With no new record there is no new save to notice the loss by.
func TestAnIdleWorkerRefillsAnEmptiedRedis(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	sendHalves(s, "items/a", 1, 2)
	s.Final("items/a")
	s.DeleteRecords(s.Topics.Items, 0, 3)

	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	halves(5).check(t, ask(t, w, "items/a?plan=true", withItems(5)))
	s.Until(func() error {
		if _, list, _ := w.Get("/v1/streams"); !mentions(list, `"a"`) {
			return fmt.Errorf("the stream is not listed again: %s", list)
		}
		return nil
	})
}

// Kafka still has the group's committed offsets, which are now ahead of the state.
func TestKafkaIsReplayedWhenRedisWentBackWhileNoWorkerRan(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	s.PlantAll(5)
	run := func() {
		w := s.StartWorker()
		s.Feed(400)
		s.Settle()
		stage.Must(t, w.Terminate())
	}
	run()
	restore := s.Backup()
	run()
	restore()
	run()
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	run()
}

// The replay ends with no trace of the stream, yet its last estimate is still on the topic.
func TestAResetThatIsOnlyEverReplayedStillGetsItsTombstone(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 1)
	s.Final("items/a")
	stage.Must(t, w.Terminate())
	s.Send("items/a", 0, `{"op": "reset"}`)
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	s.StartWorker()
	s.AwaitTombstone("items/a")
}

func TestACorruptSnapshotIsNamedKeptAsideAndRebuilt(t *testing.T) {
	t.Parallel()
	flip := func(frame string) string {
		bytes := []byte(frame)
		bytes[len(bytes)/2] ^= 1
		return string(bytes)
	}
	damages := []func(fields map[string]string){
		func(f map[string]string) { f["s:a"] = flip(f["s:a"]) },
		func(f map[string]string) { f["s:a"] = f["s:a"][:len(f["s:a"])/2] },
		func(f map[string]string) { f["s:a"] = f["s:b"] },
		func(f map[string]string) { delete(f, "s:a") },
		func(f map[string]string) { f["head"] = flip(f["head"]) },
		func(f map[string]string) { f["head"] = "\x07" + f["head"][1:] }, // not a newer version: the checksum says so
		func(f map[string]string) { delete(f, "head") },
	}
	partitions := int32(len(damages))
	s := stage.New(t, stage.Options{Partitions: partitions})
	w := s.StartWorker()
	for partition := range partitions {
		sendHalves(s, "items/a", partition, 2)
		sendHalves(s, "items/b", partition, 1)
	}
	s.Final("items/a")
	s.Final("items/b")
	stage.Must(t, w.Terminate())

	damaged := map[string]map[string]string{}
	for partition, damage := range damages {
		key := s.SnapshotKey(s.Topics.Items, int32(partition))
		damaged[key] = s.Store.HGetAll(t.Context(), key).Val()
		damage(damaged[key])
		stage.Must(t, errors.Join(s.Store.Del(t.Context(), key).Err(), s.Store.HSet(t.Context(), key, damaged[key]).Err()))
	}
	sendHalves(s, "items/a", 0, 1)
	w = s.StartWorker()
	halves(int64(2*partitions+1)).check(t, s.Final("items/a"))
	halves(int64(partitions)).check(t, ask(t, w, "items/b?plan=true", withItems(int64(partitions))))
	s.AwaitMetric(w, float64(partitions), float64(partitions), "stowage_restores_total", `result="corrupt"`)
	for key, fields := range damaged {
		awaitWarning(t, w, "corrupt", key)
		if aside := s.Store.HGetAll(t.Context(), key+":corrupt").Val(); !maps.Equal(aside, fields) {
			t.Errorf("%s was not kept aside as it was found", key)
		}
	}
}

func TestASnapshotDamagedUnderALiveWorkerIsMended(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")
	key := s.SnapshotKey(s.Topics.Items, 0)
	for i, damage := range []func() error{
		func() error { return s.Store.HSet(t.Context(), key, "s:a", "rubbish").Err() },
		func() error { return s.Store.HDel(t.Context(), key, "s:a").Err() },
		func() error { return s.Store.Set(t.Context(), key, "not a hash", 0).Err() },
	} {
		stage.Must(t, damage())
		sendHalves(s, "items/a", 1, 1)
		halves(int64(4+i)).check(t, s.Final("items/a"))
	}
	for _, e := range s.Published("items/a") {
		if e == nil || e.Offsets[0] == 0 {
			t.Fatalf("the damaged part was left out of %v", e)
		}
	}
}

func TestASnapshotOfANewerFormatIsRefusedAndLeftUntouched(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	frame := []byte("\x7fwhat a later release wrote")
	frame = binary.BigEndian.AppendUint32(frame, crc32.Checksum(frame, crc32.MakeTable(crc32.Castagnoli)))
	key, newer := s.SnapshotKey(s.Topics.Items, 0), map[string]string{"owner": "later", "head": string(frame), "s:a": "unknown"}
	stage.Must(t, s.Store.HSet(t.Context(), key, newer).Err())
	sendHalves(s, "items/a", 0, 1)
	sendHalves(s, "jobs/a", 0, 1)

	w := s.NewWorker()
	s.Launch(w)
	awaitUnready(t, w, "newer")
	awaitWarning(t, w, "newer", key)
	s.Final("jobs/a")
	stage.Must(t, w.Terminate())
	if stored := s.Store.HGetAll(t.Context(), key).Val(); !maps.Equal(stored, newer) {
		t.Errorf("the snapshot was changed to %q", stored)
	}
	if published := s.Published("items/a"); len(published) > 0 {
		t.Errorf("published without the stored state: %v", published[0])
	}
}
