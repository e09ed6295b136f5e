//go:build real

package test

import (
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// leastRights is an account confined to the worker's keys, with no dangerous command.
const leastRights = "~stowage:* +@all -@dangerous"

func redisTLS(certs *rig.Certs) []string {
	return []string{"STOWAGE_REDIS_TLS_CA_FILE=" + certs.CA, "STOWAGE_REDIS_TLS_CERT_FILE=" + certs.ClientCert, "STOWAGE_REDIS_TLS_KEY_FILE=" + certs.ClientKey}
}

func redisURL(scheme, password, addr string) string {
	return "STOWAGE_REDIS_URL=" + (&url.URL{Scheme: scheme, User: url.UserPassword(rig.User, password), Host: addr}).String()
}

func startRedis(t *testing.T, o rig.RedisOptions) *rig.Redis {
	t.Helper()
	server, err := rig.StartRedis(t.TempDir(), o)
	stage.Must(t, err)
	t.Cleanup(server.Close)
	return server
}

func TestAWorkerReachesRedisOverTLSAsAnACLUser(t *testing.T) {
	t.Parallel()
	certs := stage.Certs(t)
	server := startRedis(t, rig.RedisOptions{Certs: certs, ACL: leastRights})
	s := stage.New(t, stage.Options{Partitions: 2, Redis: server, Env: append(redisTLS(certs), "STOWAGE_LOG_LEVEL=debug")})

	refused := s.NewWorker()
	s.Launch(refused, redisURL("rediss", wrongPassword, server.Addr))
	awaitUnready(t, refused, "WRONGPASS")
	checkNoSecret(t, allSaidBy(t, refused))
	stage.Must(t, refused.Terminate())

	for i, account := range [][]string{
		{redisURL("rediss", rig.Password, server.Addr)},
		{"STOWAGE_REDIS_URL=redis://" + server.Addr, "STOWAGE_REDIS_USERNAME=" + rig.User, "STOWAGE_REDIS_PASSWORD_FILE=" + stage.File(t, "password", rig.Password+"\n")},
	} {
		w := s.StartWorker(account...)
		sendHalves(s, "items/a", int32(i), 3)
		halves(int64(3*i+3)).check(t, s.Final("items/a"))
		ask(t, w, "items/a?plan=true", withItems(int64(3*i+3)))
		checkNoSecret(t, allSaidBy(t, w))
		stage.Must(t, w.Terminate())
	}
}

func TestNothingIsLostInAFailoverOfSentinelOrCluster(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, mode string
		secured    bool
	}{
		{"Sentinel", "sentinel", false},
		{"Sentinel with TLS and ACL", "sentinel", true},
		{"Cluster", "cluster", false},
		{"Cluster with TLS and ACL", "cluster", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var options rig.RedisOptions
			env := []string{"STOWAGE_REDIS_MODE=" + c.mode, "STOWAGE_LOG_LEVEL=debug"}
			if c.secured {
				options = rig.RedisOptions{Certs: stage.Certs(t), ACL: leastRights}
				env = slices.Concat(env, redisTLS(options.Certs), []string{"STOWAGE_REDIS_USERNAME=" + rig.User, "STOWAGE_REDIS_PASSWORD=" + rig.Password})
			}
			start := rig.StartCluster
			if c.mode == "sentinel" {
				start, env = rig.StartSentinel, append(env, "STOWAGE_REDIS_SENTINEL_MASTER="+rig.SentinelName)
			}
			group, err := start(t.TempDir(), options)
			stage.Must(t, err)
			t.Cleanup(group.Close)
			env = append(env, "STOWAGE_REDIS_ADDRESSES="+strings.Join(group.Seeds(), ","))

			s := stage.New(t, stage.Options{Partitions: 6, Redis: group.Primaries[0], Env: env})
			planted := s.PlantAll(6)
			workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
			stop := s.Flow(200, 100_000)
			awaitProgress(s, planted[1])

			// The failed primary is one that holds snapshots, and its replica lacks the last of them.
			shard := slices.IndexFunc(group.Primaries, func(primary *rig.Redis) bool {
				return len(primary.Client.Keys(t.Context(), "*{"+s.Topics.Items+"*").Val()) > 0
			})
			stage.Must(t, group.CutReplication(shard))
			awaitProgress(s, planted[1])
			stage.Must(t, group.FailOver(shard))
			awaitProgress(s, planted[1])
			stop()
			s.Settle()

			for _, w := range workers {
				checkNoSecret(t, allSaidBy(t, w))
				stage.Must(t, w.Terminate())
			}
			s.Feed(80)
			s.StartWorker()
			s.Settle()
		})
	}
}

func TestAFullRedisDelaysTheWorkerAndCorruptsNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	planted := s.PlantAll(7)
	limit := func(bytes string) { stage.Must(t, s.Store.ConfigSet(t.Context(), "maxmemory", bytes).Err()) }
	first := s.StartWorker()
	stop := s.Flow(400, 100_000)
	awaitProgress(s, planted[1])

	limit("1")
	awaitUnready(t, first, "OOM")
	awaitWarning(t, first, "OOM")
	limit("0")
	awaitProgress(s, planted[1])

	// A successor cannot even claim its partitions.
	limit("1")
	first.Kill()
	second := s.NewWorker()
	s.Launch(second)
	awaitUnready(t, second, "OOM")
	limit("0")
	stop()
	s.Settle()
	s.AwaitMetric(second, 0, 0, "stowage_restores_total", `result="corrupt"`)
}

func TestRedisRestartedFromAnOldDumpIsBroughtUpToDate(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	planted := s.PlantAll(8)
	w := s.StartWorker()
	stop := s.Flow(400, 100_000)
	awaitProgress(s, planted[1])
	stage.Must(t, s.Store.Save(t.Context()).Err())
	for _, withDump := range []bool{true, false} {
		awaitProgress(s, planted[1])
		s.Redis.Kill()
		if !withDump {
			stage.Must(t, os.Remove(s.Redis.Dump))
		}
		awaitUnready(t, w, "redis")
		stage.Must(t, s.Redis.Start())
	}
	stop()
	s.Settle()
}
