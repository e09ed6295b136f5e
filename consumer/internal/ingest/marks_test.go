package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
)

func TestARejectedRecordMarksExactlyTheStreamsThatItMayHaveTouched(t *testing.T) {
	const byField, byOutput = "stream: {field: team}", `jq: '.[] | {stream: .team, size}', stream: c`
	for name, c := range map[string]struct{ source, key, value, a, b string }{
		"a bad size":                   {byField, "x", `{"team":"a","size":-1}`, "rejected_records 1", ""},
		"no name":                      {byField, "x", `{"size":1}`, "unplaced_records 1", "unplaced_records 1"},
		"a name that no stream has":    {byField, "x", `{"size":1,"team":"` + strings.Repeat("a", 300) + `"}`, "", ""},
		"a live id with no name":       {byField + ", id: key", "a", `{"size":1}`, "stale_ids 1", ""},
		"a live id on its way":         {byField + ", id: key", "a", `{"team":"b","size":2}`, "stale_ids 1", "stale_ids 1"},
		"a new id with no name":        {byField + ", id: key", "x", `{"size":1}`, "unplaced_ids 1", "unplaced_ids 1"},
		"an id with no key":            {byField + ", id: key", "", `{"team":"a","size":1}`, "rejected_records 1, unplaced_records 1", "unplaced_records 1"},
		"a live key with no id":        {byField + ", id: {field: uid}", "a", `{"size":1}`, "stale_ids 1", ""},
		"a bad output before another":  {byOutput, "x", `[{"team":"c","size":"?"},{"team":"b","size":1}]`, "", "rejected_records 1"},
		"a large output after another": {byOutput, "x", `[{"team":"a","size":1},{"team":"c","size":2}]`, "rejected_records 1", ""},
		"a program that fails":         {byOutput, "x", `7`, "unplaced_records 1", "unplaced_records 1"},
		"one that names no stream":     {byField + ", jq: '.size + 0'", "x", `{"team":"a","size":"?"}`, "rejected_records 1", ""},
	} {
		s, d := sourceState(t, "sources: [{topic: t, "+c.source+"}]"), new(disk)
		for _, team := range []string{"a", "b"} {
			value := fmt.Sprintf(`{"team":%q,"uid":1,"size":1}`, team)
			if c.source == byOutput {
				value = "[" + value + "]"
			}
			send(s, epoch, team, value)
		}
		if send(s, epoch, c.key, c.value) == "" {
			t.Errorf("%s is not rejected", name)
		}
		if d.save(s); d.caveats(t, "a") != c.a || d.caveats(t, "b") != c.b {
			t.Errorf("%s gives %q and %q, want %q and %q", name, d.caveats(t, "a"), d.caveats(t, "b"), c.a, c.b)
		}
	}
}

func TestAProgramThatHasNamedAStreamIsKnownToAfterARestart(t *testing.T) {
	const settings = `sources: [{topic: t, jq: ".[]"}]`
	s, d := sourceState(t, settings), new(disk)
	send(s, epoch, "batch", `[{"stream":"a","size":1}]`)
	d.save(s)
	s = d.restore(t, settings)
	send(s, epoch, "batch", `[{"str`)
	if d.save(s); d.caveats(t, "a") != "unplaced_records 1" {
		t.Errorf("the caveats are %q", d.caveats(t, "a"))
	}
}

func TestAMarkLeavesAWindowWithItsRecord(t *testing.T) {
	s, d := sourceState(t, "{sources: [{topic: t}], streams: [{window: {size: 2m, slide: 1m, grace: 1s}}]}"), new(disk)
	at := func(minutes time.Duration) time.Time { return epoch.Add(minutes * time.Minute) }
	for _, step := range []struct {
		do   func()
		want string
	}{
		{func() { send(s, at(0), "a", "1"); send(s, at(0), "a", "2"); send(s, at(0), "a", "2") }, "rejected_records 2"},
		{func() { send(s, at(1), "a", "1") }, "rejected_records 2"},
		{func() { send(s, at(2), "a", "1"); send(s, at(0), "a", "1") }, ""},
		{func() { send(s, at(9), "a", "2"); send(s, at(9), "", "1"); s.Lose(ErrGap, at(9)) }, "lost_records 1, rejected_records 1, unplaced_records 1"},
		{func() { s.AdvanceWindows(at(8).UnixMilli()) }, "lost_records 1, rejected_records 1, unplaced_records 1"},
		{func() { s.AdvanceWindows(at(13).UnixMilli()) }, ""},
	} {
		step.do()
		if d.save(s); d.caveats(t, "a") != step.want {
			t.Fatalf("at offset %d: %q, want %q", s.At.Next, d.caveats(t, "a"), step.want)
		}
	}
}

func TestPastItsMarkersAPartitionMarksEveryStream(t *testing.T) {
	s, d := sourceState(t, "{sources: [{topic: t}], limits: {streams: 1}}"), new(disk)
	for i := range 1 + spareMarkers {
		send(s, epoch, fmt.Sprint(i), "1")
	}
	if d.save(s); d.caveats(t, "0") != "" || d.caveats(t, "1") != "refused_records 1" {
		t.Errorf("the first stream has %q, and the second %q", d.caveats(t, "0"), d.caveats(t, "1"))
	}
	send(s, epoch, "one more", "1")
	if d.save(s); d.caveats(t, "0") != "unplaced_records 1" || s.Len() != 1+spareMarkers {
		t.Errorf("%d parts, and the first has %q", s.Len(), d.caveats(t, "0"))
	}
}

func TestPastItsDoubtsAPartitionMarksTheStreamForGood(t *testing.T) {
	s, d := sourceState(t, "{sources: [{topic: t, id: key, stream: a}], limits: {ids: 1}}"), new(disk)
	records := make([]*kgo.Record, 2+spareDoubts)
	for i := range records {
		records[i] = &kgo.Record{Key: fmt.Append(nil, i), Value: []byte("1"), Offset: int64(i)}
	}
	takeAll(s, records, epoch)
	if d.save(s); d.caveats(t, "a") != fmt.Sprint("refused_records 1, stale_ids ", spareDoubts) {
		t.Errorf("the caveats are %q", d.caveats(t, "a"))
	}
}

func TestAHaltEndsWithARestartAndALossDoesNot(t *testing.T) {
	const settings = "sources: [{topic: t}]"
	s, d := sourceState(t, settings), new(disk)
	send(s, epoch, "a", "1")
	s.Lose(ErrGap, epoch)
	s.Halt(ErrGap)
	if d.save(s); d.caveats(t, "a") != "lost_records 1, stopped_partition 0" {
		t.Errorf("the caveats are %q", d.caveats(t, "a"))
	}
	if d.save(d.restore(t, settings)); d.caveats(t, "a") != "lost_records 1" {
		t.Errorf("after a restart, they are %q", d.caveats(t, "a"))
	}
}

func TestAMarkAfterAResetShowsThoughTheClockHasGoneBack(t *testing.T) {
	s, d := sourceState(t, "sources: [{topic: t, id: key, stream: {field: team}}]"), new(disk)
	send(s, epoch, "x", "{}")
	s.Reset("a", epoch)
	send(s, epoch, "x", "null")
	d.save(s)
	send(s, epoch.Add(-time.Hour), "y", `{"team":"a","size":1}`)
	send(s, epoch.Add(-time.Hour), "z", "{}")
	if d.save(s); d.caveats(t, "a") != "unplaced_ids 1" {
		t.Errorf("the caveats are %q", d.caveats(t, "a"))
	}
}

func TestOmittedIDsAreACaveatWhileTheyAreLive(t *testing.T) {
	settings := func(capacity int) string {
		return fmt.Sprintf("{sources: [{topic: t, id: key, stream: a}], streams: [{capacity: %d}]}", capacity)
	}
	s, d := sourceState(t, settings(10)), new(disk)
	send(s, epoch, "x", "8")
	d.save(s)
	s = d.restore(t, settings(4))
	for _, want := range []string{"omitted_ids 1", ""} {
		if d.save(s); d.caveats(t, "a") != want {
			t.Errorf("the caveats are %q, want %q", d.caveats(t, "a"), want)
		}
		send(s, epoch, "x", "4")
	}
}

func FuzzAccount(f *testing.F) {
	var seed account.Account
	seed.Charge(caveat.StaleIDs, account.Mark{Count: 2, Cause: "no size", Dated: 7})
	f.Add(seed.Append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		s := sourceState(t, "sources: [{topic: t, id: key}]")
		if s.At.Account = string(data); s.Load(nil, [][]byte{append([]byte{doubtPage}, data...)}, epoch) != nil {
			s = sourceState(t, "sources: [{topic: t}]")
			if s.At.Account = string(data); s.Load(nil, nil, epoch) != nil {
				return
			}
		}
		if _, err := account.OfPartition(s.Checkpoint(true).Save().Position); err != nil {
			t.Errorf("%q does not read back: %v", data, err)
		}
	})
}
