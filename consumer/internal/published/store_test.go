package published

import (
	"slices"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"

	"stowage/stream"
)

func newStore(t *testing.T) (Store, *miniredis.Miniredis) {
	server := miniredis.RunT(t)
	client := redis.NewClient(&redis.Options{Addr: server.Addr(), ReadTimeout: -1})
	t.Cleanup(func() { client.Close() })
	return New(client, "p:", stream.Items, time.Minute), server
}

func TestCatalogTellsWhenItsListWasLost(t *testing.T) {
	c, server := newStore(t)
	expectMissing := func(want bool) {
		t.Helper()
		if missing, err := c.CheckList(t.Context(), []int32{0, 1}); err != nil || missing != want {
			t.Fatalf("missing is %v, %v", missing, err)
		}
	}
	expectMissing(true)
	if err := c.Put(t.Context(), []Entry{{Name: "é"}, {Name: "a"}}); err != nil {
		t.Fatal(err)
	}
	expectMissing(false)
	if names, err := c.Names(t.Context(), "", 10); err != nil || !slices.Equal(names, []string{"a", "é"}) {
		t.Errorf("it lists %q, %v", names, err)
	}
	server.Del("p:names:items")
	expectMissing(true)
}

func TestKeyOfAnotherTypeCostsOneTry(t *testing.T) {
	c, server := newStore(t)
	if err := server.Set("p:history:items/a", "text"); err != nil {
		t.Fatal(err)
	}
	entries := []Entry{{Name: "a", Estimate: []byte("{}"), Point: Point{time.UnixMilli(1500), 3, 2.5, 7}}}
	if first, second := c.Put(t.Context(), entries), c.Put(t.Context(), entries); first == nil || second != nil {
		t.Fatalf("the tries gave %v and %v", first, second)
	}
	if stored, err := server.List("p:history:items/a"); err != nil || !slices.Equal(stored, []string{"1500 3 2.5 7"}) {
		t.Errorf("the history is stored as %q, %v", stored, err)
	}
}
