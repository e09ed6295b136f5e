package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/account"
	"stowage/consumer/internal/ids"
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
	at := func(minutes int) time.Time { return epoch.Add(time.Duration(minutes) * time.Minute) }
	for _, step := range []struct {
		do   func()
		want string
	}{
		{func() { send(s, at(0), "a", "1"); send(s, at(0), "a", "2"); send(s, at(0), "a", "2") }, "rejected_records 2"},
		{func() { send(s, at(1), "a", "1") }, "rejected_records 2"},
		{func() { send(s, at(2), "a", "1"); send(s, at(0), "a", "1") }, ""},
		{func() { send(s, at(9), "a", "2"); send(s, at(9), "", "1"); s.Lose(ErrGap, at(9)) }, "lost_records 1, rejected_records 1, unplaced_records 1"},
		{func() { s.AdvanceWindows(at(8).UnixMilli(), s.account.Marks) }, "lost_records 1, rejected_records 1, unplaced_records 1"},
		{func() { s.AdvanceWindows(at(13).UnixMilli(), s.account.Marks) }, ""},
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
		if s.At.Account = string(data); s.Load(nil, [][]byte{append([]byte{ids.DoubtPage}, data...)}, epoch) != nil {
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

// A script is records, restarts and saves on one partition. Each want is the caveats of stream a.
func TestMarksWhereTwoFeaturesMeet(t *testing.T) {
	const (
		running  = `sources: [{topic: t, id: key, stream: a, jq: 'select(.phase == "Running")'}]`
		anyPhase = `sources: [{topic: t, id: key, stream: a, jq: 'select(.phase)'}]`
		byTeam   = "sources: [{topic: t, id: key, stream: {field: team}}]"
		byUID    = "sources: [{topic: t, id: {field: uid}, stream: a}]"
		windowed = "{sources: [{topic: t, id: key, stream: a}], streams: [{window: {size: 2m, slide: 1m}}], limits: {ids: %d}}"
		fields   = "{sources: [{topic: t}], streams: [{match: a, fields: %s}]}"
		placed   = "{sources: [{topic: t, stream: a, id: %s}], streams: [{placement: %t}]}"
		ruled    = ` {"size":0.1,"placement":{"group":"db","per_bin":1}}`
	)
	for name, script := range map[string][]string{
		"a wider filter lacks the ids that were filtered out": {
			"start " + running, `x {"phase":"Running","size":1}`, `y {"phase":"Pending","size":1}`,
			"start " + anyPhase, "want old_mapping 0", `x {"phase":"Running","size":1}`, "want mixed_mapping 0",
		},
		"another program with no filter is cured by each id": {
			"start " + running, `x {"phase":"Running","size":1}`, `y {"phase":"Running","size":1}`, "start " + anyPhase,
			`x {"phase":"Running","size":1}`, "want mixed_mapping 1", `y {"phase":"Running","size":1}`, "want ",
		},
		"a nameless record keeps an earlier doubt": {
			"start " + byTeam, `x {"team":"b","size":1}`, `x {"team":"a","size":"?"}`, `x {"size":1}`, "want stale_ids 1",
		},
		"a program that has given no output may name any stream": {
			`start sources: [{topic: t, jq: ".[]"}]`, `batch [{"str`, `batch [{"stream":"a","size":1}]`, "want unplaced_records 1",
		},
		"keys that were shared stay so": {
			"start " + byUID, `k {"uid":1,"size":1}`, `k {"uid":2,"size":1}`, `k {"uid":2,"op":"remove"}`, `k {"size":1}`,
			"start " + byUID, `k {"uid":1,"size":0.5}`, "want stale_ids 1", "k null", "want ",
		},
		"a window at the limit on ids moves on": {"start " + fmt.Sprintf(windowed, 1), "x 1", "wait 1h", "y 1", "want "},
		"a few outdated ids make room at the limit": {
			"start " + fmt.Sprintf(windowed, 8), "x 1", "wait 1m", "1 1", "2 1", "3 1", "4 1", "5 1", "wait 1m", "6 1", "want ", "7 1", "8 1", "want ",
		},
		"doubts leave a window": {"start " + fmt.Sprintf(windowed, 9), "x 2", "wait 1h", "y 1", "z 2", "want stale_ids 1", "z 1", "want "},
		"a window is widened while it is empty": {
			"start {sources: [{topic: t}], streams: [{window: {size: 1m, grace: 1s}}]}", "a 1", "wait 5m", "want ",
			"start {sources: [{topic: t}], streams: [{window: {size: 1h, slide: 1m}}]}", "a 1", "want window_widened 0",
		},
		"another stream's record mixes no fields": {
			"start " + fmt.Sprintf(fields, "x"), `a {"x":1}`, "start " + fmt.Sprintf(fields, "y"), "b 1", "want old_mapping 0",
			"start " + fmt.Sprintf(fields, "x"), "want ",
		},
		"a resource that is no dimension leaves with its items": {
			"start {sources: [{topic: t}], streams: [{removals: true}]}", `a {"size":1,"count":3,"size_extra":{"gpu":1}}`,
			`a {"size":1,"op":"remove","size_extra":{"gpu":1}}`, "want unmodelled_resource 2",
			`a {"size_extra":{"gpu":1},"sizes":[1,1],"op":"remove"}`, "want ",
		},
		"placement that is turned on waits for each id": {
			"start " + fmt.Sprintf(placed, "key", false), "x" + ruled, "y" + ruled, "start " + fmt.Sprintf(placed, "key", true), "want old_mapping 0",
			"x" + ruled, "want mixed_mapping 1", "y" + ruled, "want ",
		},
		"placement turns off at once, and on again only with a caveat": {
			"start " + fmt.Sprintf(placed, "none", true), "x" + ruled, "start " + fmt.Sprintf(placed, "none", false), "want ", "y" + ruled, "want ",
			"start " + fmt.Sprintf(placed, "none", true), "want rule_not_applied 0, old_mapping 0", `z {"op":"reset"}`, "x" + ruled, "want ",
		},
		"a reset cures beside refused streams": {
			"start {sources: [{topic: t}], limits: {streams: 1}}", "a 1", "b 1", "c 1", " 1", `a {"op":"reset"}`, "a 1", "want ",
		},
	} {
		var s *State
		d, now := new(disk), epoch
		for _, line := range script {
			switch word, rest, _ := strings.Cut(line, " "); word {
			case "start":
				if s != nil {
					d.save(s)
				}
				s = d.restore(t, rest)
			case "wait":
				wait, err := time.ParseDuration(rest)
				must(t, err)
				now = now.Add(wait)
				s.AdvanceWindows(now.UnixMilli(), nil)
			case "want":
				if d.save(s); d.caveats(t, "a") != rest {
					t.Errorf("%s: at offset %d the caveats are %q, want %q", name, s.At.Next, d.caveats(t, "a"), rest)
				}
			default:
				send(s, now, word, rest)
			}
		}
	}
}

func TestDoubtsDoNotExhaustTheMemory(t *testing.T) {
	s, d := sourceState(t, "{sources: [{topic: t, id: key, stream: a}], limits: {ids: 1, memory: 200000}}"), new(disk)
	for i := range 20_000 {
		send(s, epoch, fmt.Sprintf("%036d", i), "1") // it panics if reading pauses
	}
	if d.save(s); !strings.HasPrefix(d.caveats(t, "a"), "refused_records") {
		t.Errorf("the caveats are %q", d.caveats(t, "a"))
	}
}
