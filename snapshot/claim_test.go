package snapshot

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"stowage/snapshot/internal/frame"
)

func TestAnySequenceOfSavesAndHandoversReadsBack(t *testing.T) {
	store, _ := newStore(t)
	p, model := store.Partition("items", 0), parts{}
	owner := create(t, p, at(0), model)
	random := rand.New(rand.NewPCG(1, 1))
	for next := range int64(40) {
		changes := parts{}
		for range random.IntN(4) {
			name := []string{"a", "head", "owner", "c:1", "{é}*", "s:a"}[random.IntN(6)]
			if random.IntN(3) == 0 {
				changes[name] = nil
				delete(model, name)
			} else {
				changes[name] = part(fmt.Sprint(next))
				model[name] = changes[name]
			}
		}
		must(t, save(t, owner, at(next), changes))
		expectStored(t, p, at(next), model)
		if random.IntN(4) == 0 {
			owner = claim(t, p)
		}
	}
}

func TestSaveTakesMoreStreamsThanLuaUnpacks(t *testing.T) {
	store, _ := newStore(t)
	p, many, none := store.Partition("items", 0), parts{}, parts{}
	for i := range 9001 {
		many[fmt.Sprint(i)], none[fmt.Sprint(i)] = part("x"), nil
	}
	const beyondDoubles = 1<<62 + 1
	owner := create(t, p, at(beyondDoubles), many)
	expectStored(t, p, at(beyondDoubles), many)
	must(t, save(t, owner, at(2), none))
	expectStored(t, p, at(2), parts{})
}

func TestSaveCostsOnlyWhatChanged(t *testing.T) {
	store, _ := newStore(t)
	many := parts{}
	for i := range 500 {
		many[fmt.Sprint(i)] = part(strings.Repeat("x", 100))
	}
	owner := create(t, store.Partition("items", 0), at(1), many)
	owner.Stage(Save{Position: at(2), Parts: maps.All(parts{"7": many["7"]})})
	if owner.Staged() > 300 {
		t.Errorf("one stream of 100 bytes takes %d to save", owner.Staged())
	}
}

func TestEarlierOwnerIsFenced(t *testing.T) {
	store, _ := newStore(t)
	p := store.Partition("items", 0)
	old := create(t, p, at(1), parts{"a": part("1")})
	claim(t, p)
	if err := old.Flush(t.Context()); !errors.Is(err, ErrFenced) {
		t.Errorf("its check gave %v", err)
	}
	if err := save(t, old, at(9), parts{"a": part("stale")}); !errors.Is(err, ErrFenced) {
		t.Errorf("its save gave %v", err)
	}
	expectStored(t, p, at(1), parts{"a": part("1")})
}

func TestClaimFailsIfTheOwnerSavedMeanwhile(t *testing.T) {
	store, _ := newStore(t)
	p := store.Partition("items", 0)
	owner := create(t, p, at(1), parts{})
	contents, err := p.Read(t.Context())
	must(t, err)
	must(t, save(t, owner, at(2), parts{"a": part("1")}))
	if _, err := p.Claim(t.Context(), contents); !errors.Is(err, ErrMoved) {
		t.Errorf("got %v", err)
	}
}

func TestSaveSentTwiceOrLateChangesNothing(t *testing.T) {
	store, _ := newStore(t)
	p := store.Partition("items", 0)
	owner := create(t, p, at(1), parts{})
	owner.Stage(Save{Position: at(2), Parts: maps.All(parts{"a": part("1")})})
	duplicate := *owner
	late := *owner
	must(t, owner.Flush(t.Context()))
	must(t, duplicate.Flush(t.Context()))

	must(t, save(t, owner, at(3), parts{"a": part("2")}))
	if err := late.Flush(t.Context()); !errors.Is(err, ErrBaseGone) {
		t.Errorf("the late copy gave %v", err)
	}
	expectStored(t, p, at(3), parts{"a": part("2")})
}

func TestOwnerNoticesThatItsBaseIsGone(t *testing.T) {
	for _, damage := range []string{"emptied", "rolled back", "stream deleted", "overwritten"} {
		for _, idle := range []bool{true, false} {
			t.Run(fmt.Sprint(damage, ", idle ", idle), func(t *testing.T) {
				store, client := newStore(t)
				p := store.Partition("items", 0)
				owner := create(t, p, at(1), parts{"a": part("1")})
				rollBack := backup(t, client, p.key)
				must(t, save(t, owner, at(2), parts{"a": part("2")}))
				switch damage {
				case "emptied":
					client.FlushAll(t.Context())
				case "rolled back":
					rollBack()
				case "stream deleted":
					client.HDel(t.Context(), p.key, "s:a")
				case "overwritten":
					client.Set(t.Context(), p.key, "text", 0)
				}
				all := parts{"a": part("2"), "b": part("3")}
				if !idle {
					owner.Stage(Save{Position: at(3), Parts: maps.All(parts{"b": all["b"]})})
				}
				if err := owner.Flush(t.Context()); !errors.Is(err, ErrBaseGone) {
					t.Fatalf("got %v", err)
				}
				create(t, p, at(3), all)
				expectStored(t, p, at(3), all)
			})
		}
	}
}

func TestCorruptSnapshotIsKeptAside(t *testing.T) {
	flipped := part("1").encode("a")
	flipped[3] ^= 1
	for name, command := range map[string][]any{
		"a flipped bit":             {"HSET", "s:a", flipped},
		"another stream's frame":    {"HSET", "s:a", part("2").encode("b")},
		"a frame of another save":   {"HSET", "s:a", part("0").encode("a")},
		"a missing stream":          {"HDEL", "s:a"},
		"a missing head":            {"HDEL", "head"},
		"a torn head":               {"HSET", "head", "torn"},
		"a damaged version":         {"HSET", "head", append([]byte{frame.Version + 1}, Head{Position: at(1)}.encode()[1:]...)},
		"a value of the wrong type": {"SET", "text"},
	} {
		t.Run(name, func(t *testing.T) {
			store, client := newStore(t)
			p := store.Partition("items", 0)
			create(t, p, at(1), parts{"a": part("1"), "b": part("2")})
			must(t, client.Do(t.Context(), append([]any{command[0], p.key}, command[1:]...)...).Err())

			contents, err := p.Read(t.Context())
			must(t, err)
			if !errors.Is(contents.Corrupt, ErrCorrupt) || contents.Head != nil || len(contents.Parts) > 0 {
				t.Fatalf("read %+v", contents)
			}
			create(t, p, at(0), parts{})
			expectStored(t, p, at(0), parts{})
			if client.Exists(t.Context(), p.CorruptKey()).Val() != 1 {
				t.Error("nothing was kept aside")
			}
		})
	}
}

func TestNewerFormatIsRefusedAndLeftUntouched(t *testing.T) {
	store, client := newStore(t)
	p := store.Partition("items", 0)
	want := map[string]string{"head": string(frame.Seal("", []byte{frame.Version + 1, 'x'})), "owner": "someone", "novel": "field"}
	must(t, client.HSet(t.Context(), p.key, want).Err())
	if _, err := p.Read(t.Context()); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("restoring gave %v", err)
	}
	if _, err := store.Topic("items").Read(t.Context(), []string{"a"}); !errors.Is(err, ErrUnsettled) {
		t.Errorf("publishing gave %v", err)
	}
	if got := client.HGetAll(t.Context(), p.key).Val(); !maps.Equal(got, want) {
		t.Errorf("it became %q", got)
	}
}

func TestKeysHaveOneHashTagWhateverTheNames(t *testing.T) {
	p := NewStore(nil, Options{KeyPrefix: "a{}", Group: "b}:{c"}).Partition("items", 3)
	if want := "a%7B%7D:b%7D%3A%7Bc:{items:3}"; p.Key() != want || !strings.HasPrefix(p.CorruptKey(), want) {
		t.Errorf("the keys are %s and %s", p.Key(), p.CorruptKey())
	}
}

func TestPagesReadBackInOrderThroughHandoversAndReplacements(t *testing.T) {
	store, client := newStore(t)
	p := store.Partition("items", 0)
	owner := create(t, p, at(0), parts{})
	random := rand.New(rand.NewPCG(2, 2))
	var model [][]byte
	for next := range int64(40) {
		s := Save{Position: at(next), ReplacePages: random.IntN(10) == 0, Replace: random.IntN(20) == 0}
		for range 1 + random.IntN(3) {
			s.Pages = append(s.Pages, fmt.Append(nil, random.Int()))
		}
		if s.ReplacePages || s.Replace {
			model = nil
		}
		model = append(model, s.Pages...)
		owner.Stage(s)
		must(t, owner.Flush(t.Context()))
		contents, err := p.Read(t.Context())
		if err != nil || !reflect.DeepEqual(contents.Pages, model) {
			t.Fatalf("read %+v, %v; want the pages %q", contents, err, model)
		}
		if random.IntN(4) == 0 {
			owner = claim(t, p)
		}
	}
	must(t, client.HSet(t.Context(), p.key, pageField(0), encodePage(pageField(0), []byte("of another save"))).Err())
	if contents, err := p.Read(t.Context()); err != nil || contents.Corrupt == nil {
		t.Errorf("with a stray page: %+v, %v", contents, err)
	}
}

// afterEach is a hook that runs when a command has been answered.
type afterEach func()

func (afterEach) DialHook(next redis.DialHook) redis.DialHook { return next }

func (afterEach) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

func (f afterEach) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		defer f()
		return next(ctx, cmd)
	}
}

// The server is swapped for a replica that is one save behind, after each command in turn.
func TestAFailoverAtAnyPointOfAReadIsNeverTakenForDamage(t *testing.T) {
	store, client := newStore(t)
	p, older, newer := store.Partition("items", 0), parts{}, parts{}
	for i := range 2 * fieldsPerRead {
		older[fmt.Sprint(i)], newer[fmt.Sprint(i+1)] = part("older"), part("newer")
	}
	create(t, p, at(1), older)
	failOver := backup(t, client, p.key)
	for commands := 1; commands <= 2; commands++ {
		create(t, p, at(2), newer)
		reader, left := redis.NewClient(&redis.Options{Addr: client.Options().Addr, ReadTimeout: -1}), commands
		must(t, reader.Ping(t.Context()).Err())
		reader.AddHook(afterEach(func() {
			if left--; left == 0 {
				failOver()
			}
		}))
		if contents, err := NewStore(reader, store.options).Partition("items", 0).Read(t.Context()); !errors.Is(err, ErrMoved) {
			t.Errorf("after %d commands: %v, %v", commands, contents.Corrupt, err)
		}
		must(t, reader.Close())
		expectStored(t, p, at(1), older)
	}
}
