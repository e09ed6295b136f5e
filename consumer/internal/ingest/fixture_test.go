package ingest

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"

	"stowage/snapshot"
)

var writeFixture = flag.Bool("write-fixture", false, "write the stored fixture if it is missing; never replace that of a released format")

// A fixture holds the fields of one partition's hash, in base64.
const (
	fixtureKey   = "stowage:stowage:{stowage.items:3}"
	fixtureRules = `streams: [{match: vms, capacity: {cpu: 40, memory: 128}}]`
)

var fixturePosition = snapshot.Position{TopicID: [16]byte{1, 15: 2}, Partitions: 12, Next: 5, Epoch: 4, Replay: 3, Losses: 1}

// openFixture reads a stored fixture, which fill makes first if it is asked for and missing.
func openFixture(t *testing.T, path string, fill func(*snapshot.Claim)) *snapshot.Contents {
	client := redis.NewClient(&redis.Options{Addr: miniredis.RunT(t).Addr(), ReadTimeout: -1})
	defer client.Close()
	p := snapshot.NewStore(client, snapshot.Options{Timeout: time.Minute}).Partition("stowage.items", 3)
	if _, err := os.Stat(path); err != nil && *writeFixture && fill != nil {
		claim, err := p.Claim(t.Context(), new(snapshot.Contents))
		must(t, err)
		fill(claim)
		fields := map[string][]byte{}
		for field, value := range client.HGetAll(t.Context(), fixtureKey).Val() {
			fields[field] = []byte(value)
		}
		text, err := json.MarshalIndent(fields, "", "  ")
		must(t, err)
		must(t, os.WriteFile(path, append(text, '\n'), 0o644))
	}
	text, err := os.ReadFile(path)
	must(t, err)
	var fields map[string][]byte
	must(t, json.Unmarshal(text, &fields))
	for field, value := range fields {
		must(t, client.HSet(t.Context(), fixtureKey, field, value).Err())
	}
	contents, err := p.Read(t.Context())
	must(t, err)
	must(t, contents.Corrupt)
	return contents
}

func TestSnapshotOfFormat1StillOpens(t *testing.T) {
	contents := openFixture(t, "testdata/snapshot-v1.json", nil)
	if contents.Head.Position != fixturePosition {
		t.Errorf("the position is %+v", contents.Head.Position)
	}
	s := restoreFrom(t, parseConfig(t, fixtureRules), contents.Parts, contents.Head.Position)
	metadata, now := map[string]snapshot.Metadata{}, epoch.UnixMilli()
	for name, e := range s.streams {
		metadata[name] = e.Metadata
	}
	want := map[string]snapshot.Metadata{
		"tenths/é": {Born: now, Touched: now + 1000, Rejected: 1},
		"vms":      {Born: now, Touched: now},
		"reset":    {Touched: now, Cleared: 1},
	}
	if !reflect.DeepEqual(metadata, want) {
		t.Errorf("the streams are %+v", metadata)
	}
	for name, want := range map[string][]float64{"tenths/é": {31, 4}, "vms": {7, 4}} {
		if e := estimateOf(t, s, name); !slices.Equal([]float64{float64(e.Items), e.Estimate}, want) {
			t.Errorf("%s has %d items in %v bins, want %v", name, e.Items, e.Estimate, want)
		}
	}
}

func TestSnapshotOfFormat2StillOpens(t *testing.T) {
	const (
		settings = `{sources: [{topic: t, id: {field: uid}, stream: vms}], streams: [{capacity: {memory: 128, cpu: 40}, window: {size: 1h}}]}`
		longKey  = "a key that is kept as its digest"
	)
	position := fixturePosition
	position.Cluster, position.Origin = "east", snapshot.Origin{Offset: 1, Since: 2, Partitions: 6}
	position.Newest, position.IDs, position.CaughtUp = 7, "field", 8
	contents := openFixture(t, "testdata/snapshot-v2.json", nil)
	if part := contents.Parts["vms"]; contents.Head.Position != position || part.Clock != epoch.UnixMilli() || len(part.Rejections) != 1 || part.Rejections[0].Reason != "oversize" {
		t.Errorf("the position is %+v, and the part %+v", contents.Head.Position, part)
	}
	s := (&disk{at: position, parts: contents.Parts, pages: contents.Pages}).restore(t, settings)
	for _, want := range []string{"8 [449 28.5]", "7 [448 28]"} {
		if e := estimateOf(t, s, "vms"); fmt.Sprint(e.Items, e.Total) != want {
			t.Errorf("%d items of %v, want %s", e.Items, e.Total, want)
		}
		send(s, epoch, longKey, "null")
		s.Refresh()
	}
	d := new(disk)
	d.save(s)
	if got := d.caveats(t, "vms"); got != "lost_records 1, rejected_records 1" {
		t.Errorf("the caveats are %q", got)
	}
}

func TestSnapshotOfFormat3StillOpens(t *testing.T) {
	const settings = `{sources: [{topic: t, id: key, stream: {field: team}}], streams: [{capacity: 1e14}], limits: {streams: 1}}`
	contents := openFixture(t, "testdata/snapshot-v3.json", func(claim *snapshot.Claim) {
		s := sourceState(t, settings)
		s.At.Partitions = 12
		for _, record := range [][2]string{
			{"good", `{"team":"a","size":2.5,"count":7}`}, {"stale", `{"team":"a","size":3}`}, {"stale", `{"team":"a"}`},
			{"refused", `{"team":"b","size":3}`}, {"unplaced", `{"size":3}`}, {"", `{"team":"a","size":3}`},
		} {
			send(s, epoch, record[0], record[1])
			checkpoint := s.Checkpoint(false)
			claim.Stage(checkpoint.Save())
			s.Resume(checkpoint)
			must(t, claim.Flush(t.Context()))
		}
	})
	d := &disk{at: contents.Head.Position, parts: contents.Parts, pages: contents.Pages}
	s := d.restore(t, settings)
	if e := estimateOf(t, s, "a"); fmt.Sprint(e.Items, e.Total, d.caveats(t, "b")) != "8 [17]stale_ids 1" {
		t.Errorf("%d items of %v, and the refused stream has %q", e.Items, e.Total, d.caveats(t, "b"))
	}
	for _, step := range [][2]string{
		{"stale", "rejected_records 1, stale_ids 1, unplaced_ids 1, unplaced_records 1"},
		{"unplaced", "rejected_records 1, unplaced_ids 1, unplaced_records 1"}, {"good", "rejected_records 1, unplaced_records 1"},
	} {
		if got := d.caveats(t, "a"); got != step[1] {
			t.Errorf("before the tombstone of %s: %q, want %q", step[0], got, step[1])
		}
		send(s, epoch, step[0], "null")
		d.save(s)
	}
}
