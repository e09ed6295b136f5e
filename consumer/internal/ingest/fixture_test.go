package ingest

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

var writeFixture = flag.Bool("write-fixture", false, "write the stored fixture if it is missing; never replace that of a reclaimd format")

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
	p := snapshot.NewStore(client, snapshot.Options{Timeout: time.Minute}).Partition("stowage.items", 3)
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

func makeFixture(t *testing.T, client *redis.Client, p snapshot.Partition) {
	s := emptyState(parseConfig(t, fixtureRules))
	s.At.Losses = 1
	claim, err := p.Claim(t.Context(), new(snapshot.Contents))
	must(t, err)
	claim.Stage(snapshot.Save{Position: fixturePosition})
	must(t, claim.Flush(t.Context()))

	send(s, epoch, "tenths/é", `{"size":0.1,"count":30}`)
	send(s, epoch, "tenths/é", `0.7`)
	send(s, epoch.Add(time.Second), "tenths/é", `2`)
	send(s, epoch, "vms", `{"size":[4,64],"count":7}`)
	send(s, epoch, "reset", `{"op":"reset"}`)
	claim.Stage(snapshot.Save{Position: fixturePosition, Parts: s.Changes})
	must(t, claim.Flush(t.Context()))

	fields := map[string][]byte{}
	for field, value := range client.HGetAll(t.Context(), fixtureKey).Val() {
		fields[field] = []byte(value)
	}
	text, err := json.MarshalIndent(fields, "", "  ")
	must(t, err)
	must(t, os.WriteFile(fixturePath, append(text, '\n'), 0o644))
}
