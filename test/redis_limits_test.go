package test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/alicebob/miniredis/v2/server"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/stage"
)

// mockRedis gives the stage's next workers an embedded Redis whose commands, those inside
// scripts too, pass a hook first. The hook reports whether it has answered.
func mockRedis(t *testing.T, s *stage.Stage, hook server.Hook) {
	redis := miniredis.RunT(t)
	redis.Server().SetPreHook(hook)
	s.StoreAddr = redis.Addr()
}

// sendStreams sends one record to each of so many streams, and returns the key of the last.
func sendStreams(s *stage.Stage, n int) (last string) {
	records := make([]*kgo.Record, n)
	for i := range records {
		last = fmt.Sprint("items/", i)
		records[i] = s.Record(last, 0, "0.5")
	}
	s.Produce(records...)
	return last
}

func TestNoCommandExceedsTheArgumentsOfElastiCacheServerless(t *testing.T) {
	t.Parallel()
	const streams, mostArguments = 4100, 3999
	s := stage.New(t, stage.Options{Partitions: 1, Env: []string{"STOWAGE_SNAPSHOT_INTERVAL=1s", "STOWAGE_REDIS_TIMEOUT=1m"}})
	var refused atomic.Int64
	mockRedis(t, s, func(peer *server.Peer, _ string, arguments ...string) bool {
		if len(arguments) < mostArguments {
			return false
		}
		refused.Add(1)
		peer.WriteError("ERR too many arguments")
		return true
	})
	last := sendStreams(s, streams)
	w := s.StartWorker()
	s.AwaitMetric(w, streams, many, "stowage_estimates_total")
	halves(1).check(t, s.Final(last))
	if refused.Load() > 0 {
		t.Fatalf("%d commands were refused", refused.Load())
	}
}

// A cursor of HSCAN means nothing to a new primary, which may well answer that no field is left.
func TestAFailoverDuringARestoreCondemnsNoSnapshot(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	var failing atomic.Bool
	mockRedis(t, s, func(peer *server.Peer, command string, arguments ...string) bool {
		readsStreams := command == "HSCAN" || command == "HMGET" && strings.HasPrefix(arguments[len(arguments)-1], "s:")
		if !readsStreams || !strings.Contains(arguments[0], s.Topics.Items) || !failing.CompareAndSwap(true, false) {
			return false
		}
		if command != "HSCAN" {
			peer.WriteError("LOADING Redis is loading the dataset in memory")
			return true
		}
		peer.WriteLen(2)
		peer.WriteBulk("0")
		peer.WriteLen(0)
		return true
	})
	w := s.StartWorker()
	last := sendStreams(s, 300)
	s.Final(last)
	stage.Must(t, w.Terminate())
	s.DeleteRecords(s.Topics.Items, 0, 300)

	failing.Store(true)
	w = s.StartWorker()
	sendHalves(s, last, 0, 1)
	halves(2).check(t, s.Final(last))
	if corrupt, err := w.Metric("stowage_restores_total", `result="corrupt"`); err != nil || corrupt > 0 || failing.Load() {
		t.Fatalf("%v snapshots were called corrupt (%v); the failover is still to come: %v", corrupt, err, failing.Load())
	}
}
