package snapshot

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"
)

// split is a topic of three partitions, with stream "a" on the first and the last.
type split struct {
	*Topic
	client *redis.Client
	last   *Claim
}

func ofThree(next int64) Position {
	position := at(next)
	position.Partitions = 3
	return position
}

func newSplit(t *testing.T) split {
	store, client := newStore(t)
	topic := store.Topic("items")
	create(t, store.Partition("items", 0), ofThree(5), parts{"a": part("first")})
	create(t, store.Partition("items", 1), ofThree(5), parts{"b": part("other")})
	return split{topic, client, create(t, store.Partition("items", 2), ofThree(5), parts{"a": part("last")})}
}

func TestReadFindsEveryPartOfAStream(t *testing.T) {
	s := newSplit(t)
	views, err := s.Read(t.Context(), []string{"a"})
	must(t, err)
	var got []*Part
	for _, view := range views {
		got = append(got, view.Parts...)
	}
	if !reflect.DeepEqual(got, []*Part{part("first"), nil, part("last")}) || views[2].Owner != s.last.Token() {
		t.Errorf("read %+v", views)
	}
}

func TestReadNeverGivesAPartAsTheWhole(t *testing.T) {
	resave := func(change func(*Position)) func(*testing.T, split, string) {
		return func(t *testing.T, s split, _ string) {
			position := ofThree(5)
			change(&position)
			must(t, save(t, s.last, position, parts{"a": nil}))
		}
	}
	for name, damage := range map[string]func(t *testing.T, s split, key string){
		"evicted":      func(t *testing.T, s split, key string) { s.client.Del(t.Context(), key) },
		"overwritten":  func(t *testing.T, s split, key string) { s.client.Set(t.Context(), key, "text", 0) },
		"part deleted": func(t *testing.T, s split, key string) { s.client.HDel(t.Context(), key, "s:a") },
		"part corrupt": func(t *testing.T, s split, key string) { s.client.HSet(t.Context(), key, "s:a", "rubbish") },
		"rolled back":  resave(func(p *Position) { p.Next = 1 }),
		"replaying":    resave(func(p *Position) { p.Replay = 6 }),
		"grown":        resave(func(p *Position) { p.Partitions = 4 }),
		"re-created":   resave(func(p *Position) { p.TopicID[0]++ }),
	} {
		t.Run(name, func(t *testing.T) {
			s := newSplit(t)
			_, err := s.Read(t.Context(), nil)
			must(t, err)
			damage(t, s, s.store.Partition("items", 2).key)
			if views, err := s.Read(t.Context(), []string{"a"}); !errors.Is(err, ErrUnsettled) {
				t.Errorf("read %+v, %v", views, err)
			}
		})
	}
}

func TestRollbackThatNobodyMendsIsBelievedInTheEnd(t *testing.T) {
	s := newSplit(t)
	_, err := s.Read(t.Context(), nil)
	must(t, err)
	must(t, save(t, s.last, ofThree(1), nil))
	s.store.options.RollbackWait = 0
	_, err = s.Read(t.Context(), nil)
	must(t, err)
}

func TestReaderOfACorruptPartAlertsItsOwner(t *testing.T) {
	s := newSplit(t)
	s.client.HSet(t.Context(), s.store.Partition("items", 2).key, "s:a", "rubbish")
	must(t, s.last.Flush(t.Context())) // alone, it cannot tell
	if _, err := s.Read(t.Context(), []string{"a"}); !errors.Is(err, ErrCorrupt) {
		t.Errorf("the reader got %v", err)
	}
	if err := s.last.Flush(t.Context()); !errors.Is(err, ErrFenced) {
		t.Errorf("the owner got %v", err)
	}
}

func TestChangesAreAllNamedOrKnownToBeMissed(t *testing.T) {
	store, client := newStore(t)
	p := store.Partition("items", 0)
	owner := create(t, p, at(0), parts{"old": part("x")})
	expect := func(from Head, want ...string) {
		t.Helper()
		names, err := p.Changes(t.Context(), from, owner.head)
		if !slices.Equal(names, want) || errors.Is(err, ErrChangesUnknown) != (want == nil) {
			t.Fatalf("got %q, %v; want %q", names, err, want)
		}
	}

	start, rollBack := owner.head, backup(t, client, p.key)
	must(t, save(t, owner, at(1), parts{"a": part("x")}))
	seen := owner.head
	owner = claim(t, p)
	must(t, save(t, owner, at(2), parts{"old": nil}))
	expect(start, "a", "old")
	expect(seen, "old")

	// After a rollback, other saves take the same sequence numbers.
	rollBack()
	owner = claim(t, p)
	must(t, save(t, owner, at(1), parts{"b": part("x")}))
	must(t, save(t, owner, at(2), parts{"c": part("x")}))
	expect(seen)

	for range changeSlots {
		must(t, save(t, owner, at(3), parts{"d": part("x")}))
	}
	expect(start)

	seen = owner.head
	owner.Stage(Save{Position: at(4), Parts: maps.All(parts{"e": part("x")}), Replace: true})
	must(t, owner.Flush(t.Context()))
	expect(seen)
	if names, err := p.Names(t.Context()); err != nil || !slices.Equal(names, []string{"e"}) {
		t.Errorf("the names are %q, %v", names, err)
	}
}
