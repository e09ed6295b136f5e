package ingest

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/objects"
	"stowage/consumer/internal/saved"
	"stowage/snapshot"
	"stowage/stream"
)

const clusterSettings = `{sources: [{topic: t, format: kubernetes, stream: prod}]}`

func podText(uid, name string, version, cpu int) string {
	return fmt.Sprintf(`{"kind":"Pod","metadata":{"uid":%q,"name":%q,"resourceVersion":"%d"},"spec":{"containers":[{"resources":{"requests":{"cpu":%d}}}]}}`, uid, name, version, cpu)
}

// A storedPartition is a state with its snapshot in Redis.
type storedPartition struct {
	*State
	stored snapshot.Partition
	claim  *snapshot.Claim
	log    []kgo.Record
}

func newStoredPartitions(t *testing.T, n int32) (all []*storedPartition, store *snapshot.Store, server *miniredis.Miniredis) {
	server = miniredis.RunT(t)
	client := redis.NewClient(&redis.Options{Addr: server.Addr(), ReadTimeout: -1})
	t.Cleanup(func() { client.Close() })
	store = snapshot.NewStore(client, snapshot.Options{Timeout: time.Minute})
	for number := range n {
		all = append(all, &storedPartition{stored: store.Partition("t", number)})
		all[number].restart(t, clusterSettings, n)
	}
	return all, store, server
}

// restart goes on from the snapshot, and reads the rest of the log again.
func (p *storedPartition) restart(t *testing.T, settings string, partitions int32) {
	contents, err := p.stored.Read(t.Context())
	must(t, err)
	if p.State = sourceState(t, settings); contents.Head != nil {
		p.At = contents.Head.Position
		must(t, p.Load(contents.Parts, contents.Pages, epoch))
	}
	p.At.Partitions = partitions
	p.claim, err = p.stored.Claim(t.Context(), contents)
	must(t, err)
	for _, r := range p.log {
		takeAll(p.State, []*kgo.Record{&r}, epoch)
	}
}

func (p *storedPartition) write(key, value string) {
	r := kgo.Record{Key: []byte(key), Value: []byte(value), Offset: int64(len(p.log)), Timestamp: epoch}
	p.log = append(p.log, r)
	takeAll(p.State, []*kgo.Record{&r}, epoch)
}

func (p *storedPartition) save(t *testing.T, all bool) {
	checkpoint := p.Checkpoint(all)
	p.claim.Stage(checkpoint.Save())
	p.Resume(checkpoint)
	must(t, p.claim.Flush(t.Context()))
}

// mirrored returns the CPU of each pod that a mirror finds in a stream, by uid.
func mirrored(t *testing.T, m *objects.Mirror, store *snapshot.Store, name string) (map[string]int, error) {
	views, err := store.Topic("t").Read(t.Context(), []string{name})
	must(t, err)
	var parts []objects.Part
	for number, view := range views {
		if part := view.Parts[0]; part != nil {
			parts = append(parts, objects.Part{Stored: store.Partition("t", int32(number)), Head: view.Head, Summary: part.Summary})
		}
	}
	c, err := m.Cluster(t.Context(), parts)
	if err != nil {
		return nil, err
	}
	pods := map[string]int{}
	for _, load := range c.Loads {
		pods[load.UID] += int(load.Request["cpu"].Float64())
	}
	return pods, nil
}

func TestAMirrorHasTheLatestOfEachObjectUnderAnyKeysThroughCrashesAndRewrites(t *testing.T) {
	for style, keyOf := range map[string]func(uid, name string, version int) string{
		"uid":      func(uid, _ string, _ int) string { return uid },
		"name":     func(_, name string, _ int) string { return "default/" + name },
		"opaque":   func(_, name string, _ int) string { return strings.ToUpper(name) },
		"changing": func(_, name string, version int) string { return fmt.Sprint(name, "@", version) },
		"none":     func(string, string, int) string { return "" },
	} {
		partitions, store, _ := newStoredPartitions(t, 3)
		random, mirror := rand.New(rand.NewPCG(1, 1)), objects.NewMirror()
		live, uids, moves := map[string]int{}, map[string]string{}, style == "changing" || style == "none"
		notes := 0 // of deletions whose object a partition has never had
		for version := 1; version < 600; version++ {
			number := random.IntN(12)
			name, p := fmt.Sprint("pod-", number), partitions[number%3]
			if uids[name] == "" {
				uids[name] = fmt.Sprintf("%036d", version)
			}
			if moves {
				p = partitions[random.IntN(3)]
			}
			uid, cpu := uids[name], 1+random.IntN(3)
			key, text := keyOf(uid, name, version), podText(uid, name, version, cpu)
			switch choice := random.IntN(20); {
			case choice < 12:
				p.write(key, text)
				live[uid] = cpu
				continue
			case choice < 14 && !moves:
				p.write(key, "")
			case choice < 15 && (style == "name" || style == "opaque"): // its deletion is compacted away
				p.write(key, podText(uid+"'", name, version, cpu))
				delete(live, uid)
				uids[name], live[uid+"'"] = uid+"'", cpu
				continue
			case choice < 17:
				if live[uid] == 0 {
					notes++
				}
				p.write(key, `{"type":"DELETED","object":`+text+"}")
			default:
				if choice == 17 {
					p.restart(t, clusterSettings, 3)
				}
				for _, each := range partitions {
					each.save(t, each == p && choice == 18)
				}
				if got, err := mirrored(t, mirror, store, "prod"); err != nil || !maps.Equal(got, live) {
					t.Fatalf("keyed by %s, at version %d: %v\n got %v\nwant %v", style, version, err, got, live)
				}
				continue
			}
			delete(live, uid)
			delete(uids, name)
		}
		if held := partitions[0].IDs() + partitions[1].IDs() + partitions[2].IDs(); style == "uid" && held != len(live)+notes {
			t.Errorf("%d ids are held for %d objects and %d notes", held, len(live), notes)
		}
	}
}

func TestADamagedPageGivesNoClusterAndHasItsOwnerSaveAgain(t *testing.T) {
	partitions, store, server := newStoredPartitions(t, 1)
	p := partitions[0]
	p.write("a", podText("a", "a", 1, 2))
	p.save(t, false)
	server.HSet(p.stored.Key(), "p:0", "damage")
	if pods, err := mirrored(t, objects.NewMirror(), store, "prod"); err == nil || p.claim.Flush(t.Context()) == nil {
		t.Errorf("the mirror has %v, and the error is %v", pods, err)
	}
}

func TestARenamedClusterKeepsItsObjectsAndItsDoubts(t *testing.T) {
	partitions, store, _ := newStoredPartitions(t, 1)
	p := partitions[0]
	p.write("a", podText("a", "a", 1, 2))
	p.write("b", "{")
	p.save(t, false)
	p.restart(t, strings.Replace(clusterSettings, "prod", "east", 1), 1)
	p.save(t, false)
	names, err := p.stored.Names(t.Context())
	must(t, err)
	pods, err := mirrored(t, objects.NewMirror(), store, "east")
	if err != nil || pods["a"] != 2 || !slices.Equal(names, []string{"east"}) || len(p.streams["east"].account.Marks) != 1 {
		t.Errorf("the streams are %q, with the pods %v and the marks %v: %v", names, pods, p.streams["east"].account.Marks, err)
	}
}

func TestAnUnchangedObjectAndAHeartbeatWriteNoPage(t *testing.T) {
	s := sourceState(t, clusterSettings)
	s.At.Partitions = 4
	send(s, epoch, "a", podText("a", "a", 1, 2))
	new(disk).save(s)
	send(s, epoch, "stowage.watcher", `{"kind":"WatcherStatus","synced":true,"time":"2026-01-06T00:00:00Z","every":"15s"}`)
	if bytes := new(disk).save(s); bytes != 0 {
		t.Errorf("a heartbeat has %d bytes of parts and pages saved", bytes)
	}
	send(s, epoch.Add(time.Hour), "a", podText("a", "a", 2, 2))
	d := new(disk)
	if d.save(s); len(d.pages) != 0 {
		t.Errorf("an object that differs only in its version has %d pages saved", len(d.pages))
	}
}

// codesOn returns those of the caveats of the stream prod.
func (d *disk) codesOn() (codes []string) {
	for _, c := range saved.Gather([]saved.View{d.view("t", 0, "prod")}, 0).Caveats(nil) {
		codes = append(codes, c.Code)
	}
	return codes
}

func TestAnObjectPastTheLimitOfIDsMarksItsClusterUntilItIsTaken(t *testing.T) {
	s, d := sourceState(t, `{sources: [{topic: t, format: kubernetes, stream: prod}], limits: {ids: 1}}`), new(disk)
	send(s, epoch, "a", podText("a", "a", 1, 1))
	reason := send(s, epoch, "b", podText("b", "b", 1, 1))
	if d.save(s); reason != stream.ReasonLimit || !slices.Equal(d.codesOn(), []string{"stale_ids"}) {
		t.Errorf("it is rejected as %q, with the caveats %v", reason, d.codesOn())
	}
	send(s, epoch, "a", "")
	send(s, epoch, "b", podText("b", "b", 1, 1))
	if d.save(s); d.codesOn() != nil {
		t.Errorf("the caveats %v stay", d.codesOn())
	}
}

func TestSnapshotOfAClusterStillOpens(t *testing.T) {
	contents := openFixture(t, "testdata/cluster-v3.json", func(claim *snapshot.Claim) {
		s := sourceState(t, clusterSettings)
		s.At.Partitions = 12
		for _, record := range [][2]string{
			{"a", podText("a", "a", 1, 2)}, {"default/b", podText("uid-b", "b", 2, 3)}, {"", `{"type":"DELETED","object":` + podText("c", "c", 3, 1) + "}"}, {"d", "{"},
			{"stowage.watcher", `{"kind":"WatcherStatus","synced":false,"time":"2020-01-06T00:00:00Z","every":"15s","detail":"listing"}`},
		} {
			send(s, epoch, record[0], record[1])
		}
		claim.Stage(s.Checkpoint(false).Save())
		must(t, claim.Flush(t.Context()))
	})
	d := &disk{at: contents.Head.Position, parts: contents.Parts, pages: contents.Pages}
	s := d.restore(t, clusterSettings)
	b, _ := objects.ObjectOf(s.live.Get([]byte("uid-b"), nil))
	if s.IDs() != 4 || b.Version != 2 || !strings.Contains(string(b.Pruned), `"cpu":3`) || !slices.Equal(s.cluster.digest.Summary(), d.parts["prod"].Summary) {
		t.Errorf("%d ids, of which one is %+v, have the digest %x", s.IDs(), b, s.cluster.digest)
	}
	if got := d.codesOn(); !slices.Equal(got, []string{"stale_ids", "watcher_not_synced"}) {
		t.Errorf("the caveats are %v", got)
	}
	if send(s, epoch, "default/b", ""); s.IDs() != 2 {
		t.Errorf("a tombstone leaves %d ids", s.IDs())
	}
}

func FuzzClusterRecord(f *testing.F) {
	pod := podText("a", "a", 1, 2)
	for _, seed := range []string{
		pod, `{"type":"ADDED","object":` + pod + "}", `{"type":"DELETED","object":{"metadata":{"uid":"a"}}}`, `{"type":"ERROR","object":{}}`, "null",
		`{"metadata":{"name":"n"},"status":{"allocatable":{"cpu":1}}}`, `{"kind":"Rollout","metadata":{"name":"r"},"spec":{"replicas":2,"taints":7}}`, `{"kind":"List","items":[]}`,
	} {
		f.Add("key", seed)
	}
	f.Fuzz(func(t *testing.T, key, value string) {
		partitions, store, _ := newStoredPartitions(t, 1)
		p := partitions[0]
		p.write("a", pod)
		p.write(key, value)
		p.save(t, false)
		p.restart(t, clusterSettings, 1)
		if _, err := mirrored(t, objects.NewMirror(), store, "prod"); err != nil {
			t.Error("what was taken cannot be read back: ", err)
		}
	})
}

func TestADeletionFindsItsObjectHoweverLittleItSaysAndWhereverItLands(t *testing.T) {
	type record struct {
		partition  int
		key, value string
	}
	deleted := func(kind, metadata string) string {
		return fmt.Sprintf(`{"type":"DELETED","object":{"kind":%q,"metadata":{%s}}}`, kind, metadata)
	}
	const workload = `{"kind":"Deployment","metadata":{"uid":"u","name":"web"},"spec":{"template":{"spec":{"containers":[{}]}}}}`
	for name, records := range map[string][]record{
		"no version":          {{0, "", podText("u", "web", 1, 1)}, {1, "", podText("u", "web", 2, 2)}, {0, "", deleted("Pod", `"uid":"u"`)}},
		"a kind of its own":   {{0, "", podText("u", "web", 1, 1)}, {0, "", `{"kind":"WatchEvent",` + deleted("Pod", `"uid":"u"`)[1:]}},
		"no template":         {{0, "", workload}, {1, "", deleted("Deployment", `"uid":"u","name":"web"`)}},
		"no uid":              {{0, "default/web", podText("u", "web", 1, 1)}, {0, "default/web", deleted("Pod", `"name":"web"`)}},
		"another partitioner": {{0, "u", podText("u", "web", 1, 1)}, {1, "u", deleted("Pod", `"uid":"u"`)}},
		"and a tombstone":     {{0, "u", podText("u", "web", 1, 1)}, {1, "u", deleted("Pod", `"uid":"u"`)}, {1, "u", ""}},
		"twice":               {{0, "u", podText("u", "web", 1, 1)}, {1, "u", deleted("Pod", `"uid":"u"`)}, {1, "u", deleted("Pod", `"uid":"u"`)}},
	} {
		partitions, store, _ := newStoredPartitions(t, 2)
		for _, r := range records {
			partitions[r.partition].write(r.key, r.value)
		}
		for _, p := range partitions {
			p.save(t, false)
		}
		if pods, err := mirrored(t, objects.NewMirror(), store, "prod"); err != nil || len(pods) > 0 {
			t.Errorf("%s: %v is left: %v", name, pods, err)
		}
	}
}

func TestATombstoneUnderANameEndsADoubtAndIsNoSilentGuess(t *testing.T) {
	good, bad := podText("u", "web", 1, 1), strings.Replace(podText("u", "web", 1, 1), `"cpu":1`, `"cpu":"plenty"`, 1)
	for name, c := range map[string]struct{ values, want []string }{
		"rejected":            {[]string{bad}, []string{"stale_ids"}},
		"rejected, then gone": {[]string{bad, ""}, nil},
		"rejected, made anew": {[]string{bad, podText("v", "web", 2, 1), ""}, nil},
		"two pods":            {[]string{good, podText("v", "other", 2, 1), ""}, []string{"shared_keys"}},
		"a pod and a service": {[]string{good, `{"kind":"Service","metadata":{"uid":"v","name":"web"}}`, ""}, []string{"shared_keys"}},
	} {
		s, d := sourceState(t, clusterSettings), new(disk)
		s.At.Partitions = 3
		for _, value := range c.values {
			send(s, epoch, "default/web", value)
		}
		s.At.CaughtUp = time.Now().UnixMilli()
		if d.save(s); !slices.Equal(d.codesOn(), c.want) || c.want == nil && s.IDs() > 0 {
			t.Errorf("%s: the caveats are %v, with %d ids", name, d.codesOn(), s.IDs())
		}
	}
}
