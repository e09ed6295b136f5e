package stream_test

import (
	"testing"
	"time"

	"stowage/stream"
)

var lastHour = stream.Rule{Window: stream.Window{Size: time.Hour, Slide: 5 * time.Minute}}

func TestASlidingWindowHoldsItsStartAndNotItsEnd(t *testing.T) {
	s := newStream(t, stream.Items, lastHour, at(0), at(time.Hour-time.Millisecond))
	wantJSON(t, wantExactly(t, 2, 2, s).Window, `{"start":"2026-03-01T12:00:00Z","end":"2026-03-01T13:00:00Z"}`)
	wantRejected(t, s, at(-time.Millisecond), stream.ReasonLate)

	apply(t, s, at(time.Hour), at(5*time.Minute))
	wantJSON(t, wantExactly(t, 3, 3, s).Window, `{"start":"2026-03-01T12:05:00Z","end":"2026-03-01T13:05:00Z"}`)
	wantRejected(t, restore(t, s, lastHour), at(5*time.Minute-time.Millisecond), stream.ReasonLate)
}

func TestATumblingWindowStartsAfresh(t *testing.T) {
	s := newStream(t, stream.Items, stream.Rule{Window: stream.Window{Size: time.Hour}}, at(0), at(59*time.Minute))
	wantExactly(t, 2, 2, s)
	apply(t, s, at(50*time.Hour))
	wantExactly(t, 1, 1, s)
}

func TestARecordFromTheFutureCannotWipeAWindow(t *testing.T) {
	s := newStream(t, stream.Items, lastHour)
	dated := func(offset time.Duration) stream.Record {
		record := at(offset)
		record.Received = noon
		return record
	}
	wantRejected(t, s, dated(24*time.Hour), stream.ReasonFuture)
	apply(t, s, dated(-time.Minute), dated(time.Minute))
	wantRejected(t, s, dated(time.Minute+time.Second), stream.ReasonFuture)
	wantRejected(t, s, stream.Record{Sizes: size("0.6"), Time: time.UnixMilli(1<<63 - 1)}, stream.ReasonFuture)
	wantRejected(t, s, add(1, "0.6"), stream.ReasonMalformed)

	oversize := at(10 * time.Hour)
	oversize.Sizes = size("2")
	wantRejected(t, s, oversize, stream.ReasonOversize)
	wantExactly(t, 2, 2, s)
}

func TestAReplayGivesTheSameWindows(t *testing.T) {
	live, replayed := newStream(t, stream.Items, lastHour), newStream(t, stream.Items, lastHour)
	r := seeded(2)
	for i := range 200 {
		record := at(time.Duration(2*i-r.IntN(90)) * time.Minute)
		record.Received = noon.Add(time.Duration(2*i) * time.Minute)
		first := stream.ReasonOf(live.Apply(record))
		record.Received = record.Received.AddDate(0, 1, 0)
		if again := stream.ReasonOf(replayed.Apply(record)); again != first {
			t.Fatalf("record %d: %q at first and %q in the replay", i, first, again)
		}
		wantJSON(t, solve(t, stream.Query{}, replayed), asJSON(t, solve(t, stream.Query{}, live)))
	}
}

func TestAWindowFreesWhatItHasPassed(t *testing.T) {
	s := newStream(t, stream.Items, lastHour)
	var early int
	for i := range 3000 {
		record := at(time.Duration(i) * time.Minute)
		record.Count = 1e16 // all together would pass the limit on a stream's items
		if apply(t, s, record); i == 119 {
			early = s.MemoryBytes()
		}
	}
	if e := solve(t, stream.Query{}, s); e.Items != 60e16 || s.MemoryBytes() > early {
		t.Errorf("%d items; memory went from %d to %d", e.Items, early, s.MemoryBytes())
	}
}

func TestAStreamWithoutAWindowTakesAndStoresAnyDate(t *testing.T) {
	s := newStream(t, stream.Items, stream.Rule{})
	for _, millis := range []int64{-1, 1<<63 - 1} {
		apply(t, s, stream.Record{Sizes: size("0.6"), Time: time.UnixMilli(millis)})
	}
	wantExactly(t, 2, 2, restore(t, s, stream.Rule{}))
}

func TestAdvanceEmptiesAWindowAndCheckChangesNothing(t *testing.T) {
	s, record := newStream(t, stream.Items, lastHour), at(0)
	if s.Check(record) != nil || !s.Empty() || s.Apply(record) != nil {
		t.Fatal("a check must pass, and add nothing")
	}
	if s.Advance(at(time.Minute).Time) || !s.Advance(at(59*time.Minute).Time) || s.Empty() || !s.Advance(at(time.Hour).Time) || !s.Empty() {
		t.Fatal("the window must move at each slide, and empty only at its end")
	}
	if stream.ReasonOf(s.Check(record)) != stream.ReasonLate || stream.ReasonOf(s.Apply(record)) != stream.ReasonLate {
		t.Error("a record from before the window is not late")
	}
}
