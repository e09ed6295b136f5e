package summaries_test

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"stowage/summaries"
)

var writeFixtures = flag.Bool("write-fixtures", false, "write those files of testdata that are missing")

const fixtureSide, fixtureBins = 1_000_000, 30

// fixtureItems must never change: the files in testdata were made of them. It
// cuts each bin by a fixed rule, so that it depends on no generator.
func fixtureItems(dims int) []item {
	const pieces = 40
	items := make([]item, fixtureBins*pieces)
	for k := range dims {
		for bin := range fixtureBins {
			left := int64(fixtureSide)
			for i := range pieces {
				cut := left * int64(1+(bin*7919+i*104_729+k*1_299_709)%97) / 500
				if i == pieces-1 {
					cut = left
				}
				items[i*fixtureBins+bin], left = append(items[i*fixtureBins+bin], cut), left-cut
			}
		}
	}
	return items
}

// fixtureSpec makes every structure of a method take part, and keeps it small.
func (v variant) fixtureSpec() summaries.Spec {
	if v.jobs {
		return v.spec(fixtureSide, 0.9, 16)
	}
	return v.spec(fixtureSide, 0.08, 16)
}

// todaysFixtures are the only ones that today's code can write.
const todaysFixtures = "format-2"

// formatOneMethods are those that there were in format 1.
var formatOneMethods = []string{"auto", "gk", "gk-simple", "qdigest", "kll", "max-norm", "split", "containers", "rounding"}

func TestFormatOneStillOpensAndGoesOn(t *testing.T) { openFixtures(t, "format-1") }
func TestFormatTwoStillOpensAndGoesOn(t *testing.T) { openFixtures(t, todaysFixtures) }

func openFixtures(t *testing.T, folder string) {
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			path, items := filepath.Join("testdata", folder, v.name), fixtureItems(v.dims)
			data, err := os.ReadFile(path)
			if folder != todaysFixtures && !slices.Contains(formatOneMethods, v.method) {
				return
			}
			if *writeFixtures && folder == todaysFixtures && errors.Is(err, os.ErrNotExist) {
				data = stored(feed(mustNew(t, v.fixtureSpec()), items))
				err = os.WriteFile(path, data, 0o644)
			}
			if err != nil {
				t.Fatal(err)
			}
			s := decode(t, data, v.fixtureSpec())
			if v.removals {
				checkEmptied(t, decode(t, data, v.fixtureSpec()), items)
			}
			capacity := cube(fixtureSide, v.dims)
			result := enclose(t, append(items, items...), summaries.Question{Capacity: floats(capacity), Machines: 2 * fixtureBins}, feed(s, items))
			if v.jobs {
				if got := schedule(t, result.Bracket, 2*fixtureBins, quick); !within(fixtureSide/1000, got.Lower, got.Upper) {
					t.Errorf("[%v, %v] misses the optimum", got.Lower, got.Upper)
				}
			} else if got := pack(t, result.Bracket, capacity, quick); got.Lower > 2*fixtureBins || got.Bins < 2*fixtureBins {
				t.Errorf("[%d, %d] misses the optimum", got.Lower, got.Bins)
			}
		})
	}
}

// checkEmptied removes the items, which cancels them only if grids and hashes are as they were stored.
func checkEmptied(t *testing.T, s *summaries.Summary, items []item) {
	t.Helper()
	for _, x := range items {
		s.Add(floats(x), -1)
	}
	if result := enclose(t, nil, summaries.Question{}, s); mostClasses(result.Bracket) > 0 || result.Unmatched > 0 {
		t.Errorf("with all its items removed: %+v", result)
	}
}

func TestStoringChangesNoBracket(t *testing.T) {
	for _, v := range variants {
		for _, n := range []int{0, 5, 1200} {
			spec := v.fixtureSpec()
			s := feed(mustNew(t, spec), mixed(seeded(n), n, v.dims, fixtureSide))
			decoded, ask := reopen(t, s, spec), summaries.Question{Capacity: spec.Capacity, Machines: 2}
			if !reflect.DeepEqual(enclose(t, nil, ask, s).Bracket, enclose(t, nil, ask, decoded).Bracket) {
				t.Errorf("%s of %d items: the bracket changed", v.name, n)
			}
			if !bytes.Equal(stored(s), stored(decoded)) {
				t.Errorf("%s of %d items: the bytes changed", v.name, n)
			}
		}
	}
}

func TestTheLargestAndSmallestSizesCanBeStored(t *testing.T) {
	for _, v := range variants {
		for _, capacity := range []float64{1e-120, 1, 9.99e99} {
			spec := v.fixtureSpec()
			for k := range spec.Capacity {
				spec.Capacity[k] = capacity
			}
			random, s, size := seeded(1), mustNew(t, spec), make([]float64, v.dims)
			for range 200 {
				for k := range size {
					size[k] = pick(random, 0, 1e-120, 1e-60, 1, 1e60, 1e98) * float64(1+random.IntN(99))
				}
				s.Add(size, pick[int64](random, 1, 1<<55))
			}
			enclose(t, nil, summaries.Question{}, reopen(t, s, spec))
		}
	}
}

func TestDecodeKeepsWhatCannotChangeAndTakesTheRest(t *testing.T) {
	stored := summaries.Spec{Method: "split", Dims: 2, Capacity: []float64{4, 8}, Epsilon: 0.1}
	now := summaries.Spec{Method: summaries.Auto, Dims: 2, Capacity: []float64{5, 9}, Epsilon: 0.2, MaxItems: 7, Removals: true}
	want := now
	want.Method, want.Removals = "split", false
	if got := reopen(t, mustNew(t, stored), now).Spec(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	now.Dims, now.Capacity, want.Capacity = 1, []float64{5}, stored.Capacity
	if got := reopen(t, mustNew(t, stored), now).Spec(); !reflect.DeepEqual(got, want) {
		t.Errorf("with other dimensions: got %+v, want %+v", got, want)
	}
}

func TestDecodeTellsNewerFromCut(t *testing.T) {
	for _, v := range variants {
		data := stored(feed(mustNew(t, v.fixtureSpec()), fixtureItems(v.dims)[:100]))
		for n := 0; n < len(data); n += 1 + n/20 {
			if _, _, err := summaries.Decode(data[:n], v.fixtureSpec()); !errors.Is(err, summaries.ErrCorrupt) {
				t.Fatalf("%s cut to %d bytes: %v", v.name, n, err)
			}
		}
		data[0]++
		if _, _, err := summaries.Decode(data, v.fixtureSpec()); !errors.Is(err, summaries.ErrNewerFormat) {
			t.Errorf("%s of the next format: %v", v.name, err)
		}
	}
}

// Whatever Decode accepts must go on working.
func FuzzDecode(f *testing.F) {
	for _, v := range variants {
		f.Add(stored(feed(mustNew(f, v.spec(fixtureSide, 0.1, 2)), mixed(seeded(2), 20, v.dims, fixtureSide))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, _, err := summaries.Decode(data, summaries.Spec{Epsilon: 1, Machines: 1, Budget: 2})
		if err != nil {
			if !errors.Is(err, summaries.ErrCorrupt) && !errors.Is(err, summaries.ErrNewerFormat) {
				t.Fatal(err)
			}
			return
		}
		result := enclose(t, nil, summaries.Question{}, s, feed(s, mixed(seeded(1), 12, s.Spec().Dims, fixtureSide)))
		for _, in := range append(result.Hard, result.Easy...) {
			for _, c := range in.Classes {
				if !within(c.Size[0], 0, 1e308) {
					t.Fatalf("%s has a piece of %v", in.Kind, c.Size)
				}
			}
		}
		stored(s)
	})
}
