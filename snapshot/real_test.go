//go:build real

package snapshot

import (
	"errors"
	"maps"
	"testing"

	"github.com/redis/go-redis/v9"

	"stowage/internal/testkit/rig"
)

func startRedis(t *testing.T) *redis.Client {
	server, err := rig.StartRedis(t.TempDir(), rig.RedisOptions{})
	must(t, err)
	t.Cleanup(server.Close)
	return server.Client
}

func TestFullRedisRefusesASaveWholeAndTakesItLater(t *testing.T) {
	store, client := newStore(t)
	p, before := store.Partition("items", 0), parts{"a": part("1"), "b": part("2")}
	owner := create(t, p, at(1), before)

	must(t, client.ConfigSet(t.Context(), "maxmemory", "1").Err())
	owner.Stage(Save{Position: at(2), Parts: maps.All(parts{"b": part("3")}), Replace: true})
	if err := owner.Flush(t.Context()); !redis.IsOOMError(err) {
		t.Fatalf("got %v, want OOM", err)
	}
	must(t, client.ConfigSet(t.Context(), "maxmemory", "0").Err())
	expectStored(t, p, at(1), before)

	must(t, owner.Flush(t.Context()))
	expectStored(t, p, at(2), parts{"b": part("3")})
}

func TestSaveThatFailsMidwayIsNeverTakenForASnapshot(t *testing.T) {
	store, client := newStore(t)
	p := store.Partition("items", 0)
	owner := create(t, p, at(1), parts{"a": part("1")})

	must(t, client.Do(t.Context(), "ACL", "SETUSER", "default", "-hdel").Err())
	if err := save(t, owner, at(2), parts{"a": nil, "b": part("2")}); err == nil {
		t.Fatal("the save went through without HDEL")
	}
	if contents, err := p.Read(t.Context()); err != nil || contents.Corrupt == nil {
		t.Errorf("read %+v, %v; want corrupt contents", contents, err)
	}
	if err := owner.Flush(t.Context()); !errors.Is(err, ErrBaseGone) {
		t.Errorf("the retry gave %v", err)
	}
}
