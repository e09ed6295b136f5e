package consumer

import (
	"encoding/json"
	"flag"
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

// The fixture holds the fields of one partition's hash, in base64.
const (
	fixturePath  = "testdata/snapshot-v1.json"
	fixtureKey   = "stowage:stowage:{stowage.items:3}"
	fixtureRules = `streams: [{match: vms, capacity: {cpu: 40, memory: 128}}]`
)

var fixturePosition = snapshot.Position{TopicID: [16]byte{1, 15: 2}, Partitions: 12, Next: 5, Epoch: 4, Replay: 3, Losses: 1}

func TestSnapshotOfFormat1StillOpens(t *testing.T) {
	client := redis.NewClient(&redis.Options{Addr: miniredis.RunT(t).Addr(), ReadTimeout: -1})
	defer client.Close()
	p := snapshot.NewStore(client, "stowage", "stowage", time.Minute).Partition("stowage.items", 3)
	if _, err := os.Stat(fixturePath); err != nil && *writeFixture {
		makeFixture(t, client, p)
	}
	text, err := os.ReadFile(fixturePath)
	must(t, err)
	var fields map[string][]byte
	must(t, json.Unmarshal(text, &fields))
	for field, value := range fields {
		must(t, client.HSet(t.Context(), fixtureKey, field, value).Err())
	}

	contents, err := p.Read(t.Context())
	must(t, err)
	must(t, contents.Corrupt)
	if contents.Head.Position != fixturePosition {
		t.Errorf("the position is %+v", contents.Head.Position)
	}
	l := restoreFrom(t, parseConfig(t, fixtureRules), contents.Parts, contents.Head.Position)
	facts, now := map[string]snapshot.Facts{}, epoch.UnixMilli()
	for name, e := range l.streams {
		facts[name] = e.Facts
	}
	want := map[string]snapshot.Facts{
		"tenths/é": {Born: now, Touched: now + 1000, Rejected: 1},
		"vms":      {Born: now, Touched: now},
		"reset":    {Touched: now, Cleared: 1},
	}
	if !reflect.DeepEqual(facts, want) {
		t.Errorf("the streams are %+v", facts)
	}
	for name, want := range map[string][]float64{"tenths/é": {31, 4}, "vms": {7, 4}} {
		if e := estimateOf(t, l, name); !slices.Equal([]float64{float64(e.Items), e.Estimate}, want) {
			t.Errorf("%s has %d items in %v bins, want %v", name, e.Items, e.Estimate, want)
		}
	}
}

func makeFixture(t *testing.T, client *redis.Client, p snapshot.Partition) {
	l := emptyLedger(parseConfig(t, fixtureRules))
	l.at.Losses = 1
	lease, err := p.Claim(t.Context(), new(snapshot.Contents))
	must(t, err)
	lease.StageAll(fixturePosition, l.all)
	must(t, lease.Flush(t.Context()))

	send(l, epoch, "tenths/é", `{"size":0.1,"count":30}`)
	send(l, epoch, "tenths/é", `0.7`)
	send(l, epoch.Add(time.Second), "tenths/é", `2`)
	send(l, epoch, "vms", `{"size":[4,64],"count":7}`)
	send(l, epoch, "reset", `{"op":"reset"}`)
	lease.StageChanges(fixturePosition, l.changes)
	must(t, lease.Flush(t.Context()))

	fields := map[string][]byte{}
	for field, value := range client.HGetAll(t.Context(), fixtureKey).Val() {
		fields[field] = []byte(value)
	}
	text, err := json.MarshalIndent(fields, "", "  ")
	must(t, err)
	must(t, os.WriteFile(fixturePath, append(text, '\n'), 0o644))
}
