package snapshot

import (
	"maps"
	"reflect"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

type parts = map[string]*Part

func part(summary string) *Part {
	return &Part{Metadata: Metadata{Born: 1, Touched: 2}, Summary: []byte(summary)}
}

func at(next int64) Position {
	return Position{TopicID: [16]byte{7}, Partitions: 1, Next: next, Epoch: -1}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newStore returns a store on a server of the test's own, and a client of that server.
func newStore(t *testing.T) (*Store, *redis.Client) {
	client := startRedis(t)
	return NewStore(client, Options{Group: "group", Timeout: time.Minute, RollbackWait: time.Hour}), client
}

func claim(t *testing.T, p Partition) *Claim {
	t.Helper()
	contents, err := p.Read(t.Context())
	must(t, err)
	owner, err := p.Claim(t.Context(), contents)
	must(t, err)
	return owner
}

// create claims a partition and saves it whole.
func create(t *testing.T, p Partition, position Position, all parts) *Claim {
	t.Helper()
	owner := claim(t, p)
	owner.Stage(Save{Position: position, Parts: maps.All(all), Replace: true})
	must(t, owner.Flush(t.Context()))
	return owner
}

func save(t *testing.T, owner *Claim, position Position, changes parts) error {
	owner.Stage(Save{Position: position, Parts: maps.All(changes)})
	return owner.Flush(t.Context())
}

func expectStored(t *testing.T, p Partition, position Position, want parts) {
	t.Helper()
	contents, err := p.Read(t.Context())
	must(t, err)
	must(t, contents.Corrupt)
	got := parts{}
	for name, part := range contents.Parts {
		got[name] = &part
	}
	if contents.Head.Position != position || !reflect.DeepEqual(got, want) {
		t.Fatalf("stored %d streams at %+v, want %d at %+v", len(got), contents.Head.Position, len(want), position)
	}
}

// backup returns a function that puts a hash back as it is now.
func backup(t *testing.T, client *redis.Client, key string) (restore func()) {
	fields := client.HGetAll(t.Context(), key).Val()
	return func() {
		must(t, client.Del(t.Context(), key).Err())
		must(t, client.HSet(t.Context(), key, fields).Err())
	}
}
