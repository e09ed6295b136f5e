package test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
	"stowage/stream"
)

// An exporter sends a cluster to a source of format kubernetes, whose stream is prod, and remembers what it has sent.
type exporter struct {
	*stage.Stage
	t       *testing.T
	topic   string
	objects map[string][]byte // by uid
	// record words a change, in which a nil object is a deletion of the one that was.
	record func(uid string, object, was []byte) *kgo.Record
}

// newExporter returns one that writes as the watcher does.
func newExporter(t *testing.T, rules string) *exporter {
	s := stage.New(t, stage.Options{Rules: rules})
	x := &exporter{Stage: s, t: t, topic: s.AddSource("cluster", "format: kubernetes, stream: prod", nil), objects: map[string][]byte{}}
	byKey := kgo.StickyKeyPartitioner(nil).ForTopic("")
	x.record = func(uid string, object, _ []byte) *kgo.Record {
		r := &kgo.Record{Key: []byte(uid), Value: object}
		r.Partition = int32(byKey.Partition(r, int(s.Partitions)))
		return r
	}
	return x
}

func (x *exporter) send(records ...*kgo.Record) {
	for _, r := range records {
		r.Topic = x.topic
	}
	x.Produce(records...)
}

// export sends, in a random order, all in which a cluster differs from the one before.
func (x *exporter) export(c *clusters.Cluster) {
	var records []*kgo.Record
	now := maps.Collect(c.ByUID())
	for _, uid := range slices.Sorted(maps.Keys(x.objects)) {
		if now[uid] == nil {
			records = append(records, x.record(uid, nil, x.objects[uid]))
		}
	}
	for _, uid := range slices.Sorted(maps.Keys(now)) {
		if !bytes.Equal(now[uid], x.objects[uid]) {
			records = append(records, x.record(uid, now[uid], nil))
		}
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	x.objects = now
	x.send(records...)
}

// status writes the watcher's status to some partitions, or to all.
func (x *exporter) status(synced bool, every string, partitions ...int32) {
	for partition := range x.Partitions {
		if partitions == nil || slices.Contains(partitions, partition) {
			x.send(&kgo.Record{Partition: partition, Key: []byte("stowage.watcher"), Value: fmt.Appendf(nil,
				`{"apiVersion":"stowage/v1","kind":"WatcherStatus","synced":%t,"time":%q,"every":%q,"detail":"listing pods"}`, synced, time.Now().Format(time.RFC3339Nano), every)})
		}
	}
}

// clusterGist is all of a record but what names its input, its time, and its catalogue's file.
func clusterGist(record string) string {
	var e stream.Published
	if err := json.Unmarshal([]byte(record), &e); err != nil {
		return err.Error() + ": " + record
	}
	for i := range e.Caveats {
		e.Caveats[i].Detail = ""
	}
	e.Stream, e.Time, e.Offsets, e.SourceOffsets = "", time.Time{}, nil, nil
	text, _ := json.Marshal(e)
	return string(text)
}

// agree waits until the API answers a query as estimate does with some flags, for the objects that were sent.
func (x *exporter) agree(w *stage.Worker, query string, flags ...string) {
	x.t.Helper()
	var items [][]byte
	for _, uid := range slices.Sorted(maps.Keys(x.objects)) { // a uid starts with its object's kind and name
		items = append(items, x.objects[uid])
	}
	list := stage.File(x.t, "cluster.json", `{"apiVersion":"v1","kind":"List","items":[`+string(bytes.Join(items, []byte(",\n")))+"]}")
	r := stage.Run(x.t, "", nil, stage.Binary(x.t, "estimate"), append(flags, "--json", "--time-limit", "60s", list)...)
	if r.Code != 0 {
		x.t.Fatal(r.Stderr)
	}
	stage.Must(x.t, w.Await(func() error {
		body, err := w.Expect("/v1/streams/items/prod"+query, http.StatusOK)
		if got, want := clusterGist(body), clusterGist(r.Stdout); err == nil && got != want {
			err = fmt.Errorf("for %q:\n got %s\nwant %s", query, got, want)
		}
		return err
	}))
}

// awaitCaveats waits for an estimate of so many pods that has exactly the caveats of some codes.
func (x *exporter) awaitCaveats(pods int64, codes ...string) *ledger.Estimate {
	x.t.Helper()
	return x.Await("items/prod", func(e *ledger.Estimate) bool {
		return e.Items == pods && e.Complete == (len(codes) == 0) && slices.EqualFunc(e.Caveats, codes, func(c ledger.Caveat, code string) bool { return c.Code == code })
	})
}

// churned returns a cluster in which a third of the pods are gone, a third are smaller, and some are new and pending.
func churned(c *clusters.Cluster) *clusters.Cluster {
	next := *c
	next.Pods = nil
	for i, p := range c.Pods {
		if i%3 == 1 {
			p.Size.CPU /= 2
		}
		if i%3 != 0 {
			next.Pods = append(next.Pods, p)
		}
	}
	for i := range 3 {
		next.Pods = append(next.Pods, clusters.Pod{Name: fmt.Sprint("new-", len(c.Pods), "-", i), Namespace: "web", Workload: "new", Size: clusters.Size{CPU: 3000, Memory: 900, Pods: 1}})
	}
	return &next
}

func TestALiveClusterAgreesWithEstimateThroughChangesAKillARebalanceAndANewCatalogue(t *testing.T) {
	t.Parallel()
	c := clusters.Large(3, 5)
	types := stage.File(t, "types.csv", string(c.Catalog()))
	x := newExporter(t, fmt.Sprintf("- {match: prod, catalog: %q, headroom: 10%%, time_limit: 60s}\n", types))
	x.export(c)
	first := x.StartWorker()
	x.agree(first, "", "--catalog", types, "--headroom", "10%")

	second := x.StartWorker()
	c = churned(c)
	x.export(c)
	x.agree(second, "", "--catalog", types, "--headroom", "10%")
	c = churned(c)
	x.export(c)
	first.Kill()
	x.agree(second, "", "--catalog", types, "--headroom", "10%")
	x.agree(second, "?types=name=memory.*&plan=true", "--catalog", types, "--headroom", "10%", "--types", "name=memory.*", "--plan")
	x.agree(second, "?ignore_rules=true", "--catalog", types, "--headroom", "10%", "--ignore-rules")
	x.agree(second, "?capacity=cpu=8,memory=32Gi", "--capacity", "cpu=8,memory=32Gi", "--headroom", "10%")

	// The objects come from Redis alone now, and the rule may match other streams.
	stage.Must(t, second.Terminate())
	types = stage.File(t, "other.csv", "name,price,CPU,Memory (GiB),gpu\ngeneral.16,0.7,16,64,0\nmemory.16,1,16,128,0\ncompute.16,0.6,16,32,0\nsmall,0.15,4,16,1\n")
	x.Rules = fmt.Sprintf("- {catalog: %q, time_limit: 60s}\n", types)
	third := x.StartWorker()
	x.agree(third, "", "--catalog", types)
	x.AwaitMetric(third, 0, 0, "stowage_records_total")
}

func TestEventsWithNoKeyCountInTheOrderOfTheirVersionsOnAnyPartitions(t *testing.T) {
	t.Parallel()
	x, version := newExporter(t, "- {match: prod, headroom: 5%, time_limit: 60s}\n"), 0
	x.record = func(_ string, object, was []byte) *kgo.Record {
		event := "MODIFIED"
		if version++; object == nil {
			event, object = "DELETED", was
		}
		object = bytes.Replace(object, []byte(`"uid"`), fmt.Appendf(nil, `"resourceVersion":"%d","uid"`, version), 1)
		return &kgo.Record{Partition: int32(version) % x.Partitions, Timestamp: time.UnixMilli(time.Now().UnixMilli() - int64(version)*1000),
			Value: fmt.Appendf(nil, `{"type":%q,"object":%s}`, event, object)}
	}
	w, c := x.StartWorker(), clusters.Large(4, 6)
	for range 3 {
		x.export(c)
		x.agree(w, "", "--headroom", "5%")
		c = churned(c)
	}
	stage.Must(t, x.Store.FlushAll(t.Context()).Err())
	x.export(c)
	x.agree(w, "", "--headroom", "5%")
	if r := x.WorkerCommand("--rebuild", x.topic); r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	x.export(churned(c))
	x.agree(w, "", "--headroom", "5%")
}

// twoNodes returns a cluster whose two pods would fit on one of its two nodes.
func twoNodes() *clusters.Cluster {
	c := new(clusters.Cluster)
	for _, name := range []string{"a", "b"} {
		c.Nodes = append(c.Nodes, clusters.Node{Name: name, Size: clusters.Size{CPU: 4000, Memory: 4096, Pods: 10}})
		c.Pods = append(c.Pods, clusters.Pod{Name: "on-" + name, Namespace: "web", Workload: "web", Node: name, Size: clusters.Size{CPU: 1000, Memory: 64, Pods: 1}})
	}
	return c
}

func TestTheCaveatsOfTheWatcherComeAndGo(t *testing.T) {
	t.Parallel()
	x := newExporter(t, "")
	w := x.StartWorker()
	x.status(false, "1h")
	if e := x.awaitCaveats(0, "watcher_not_synced"); !strings.Contains(e.Caveats[0].Detail, "listing pods") {
		t.Errorf("the caveat lacks the watcher's own word: %s", e.Caveats[0].Detail)
	}
	x.status(true, "1h", 0, 1, 2)
	x.export(twoNodes())
	x.awaitCaveats(2, "watcher_not_synced")
	x.AwaitMetric(w, 2, 2, "stowage_cluster_nodes_today")
	if metrics, _ := w.Expect("/metrics", http.StatusOK); strings.Contains(metrics, "stowage_cluster_saving_lower{") {
		t.Error("a saving is exported for a cluster that is half listed")
	}
	x.status(true, "1h")
	x.awaitCaveats(2)
	for name, want := range map[string]float64{"cluster_cost_today": 2, "cluster_saving_lower": 1, "cluster_saving_upper": 1, "stream_estimate": 1} {
		x.AwaitMetric(w, want, want, "stowage_"+name)
	}

	x.status(true, "500ms", 2) // and then no record comes
	x.awaitCaveats(2, "watcher_quiet")
	x.status(true, "1h", 2)
	x.awaitCaveats(2)

	if r := x.WorkerCommand("--reset", "items/prod"); r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	x.awaitCaveats(0, "forgotten_objects")
	if r := x.WorkerCommand("--rebuild", x.topic); r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	x.awaitCaveats(2)
}

func TestTheWatchersTopicLosesNothingWhenItGrowsOrIsMadeAnew(t *testing.T) {
	t.Parallel()
	x, c := newExporter(t, ""), twoNodes()
	w := x.StartWorker()
	x.export(c)
	x.status(true, "1h")
	x.awaitCaveats(2)

	x.GrowTopic(x.topic, x.Partitions+1)
	x.awaitCaveats(2, "watcher_not_synced")
	x.send(&kgo.Record{Partition: x.Partitions, Key: []byte("stowage.watcher"), Value: fmt.Appendf(nil,
		`{"kind":"WatcherStatus","synced":true,"time":%q,"every":"1h"}`, time.Now().Format(time.RFC3339))})
	x.awaitCaveats(2)

	x.RecreateTopic(x.topic, x.Partitions)
	x.objects, c.Pods = nil, c.Pods[1:] // one pod has gone, and no tombstone tells of it
	x.status(false, "1h")
	x.export(c)
	x.status(true, "1h")
	x.awaitCaveats(1)
	x.AwaitMetric(w, 0, 0, "stowage_data_loss_total")
}

func TestTheCaveatsOfAClustersRecordsComeAndGo(t *testing.T) {
	t.Parallel()
	x, c := newExporter(t, ""), twoNodes()
	w := x.StartWorker()
	x.export(c)
	x.awaitCaveats(2)

	writer := x.NewClient(kgo.TransactionalID(x.Group))
	stage.Must(t, writer.BeginTransaction())
	x.ProduceWith(writer, &kgo.Record{Topic: x.topic, Value: []byte(`{"type":"BOOKMARK","object":{}}`)})
	x.awaitCaveats(2, "unread_records")
	stage.Must(t, writer.EndTransaction(t.Context(), kgo.TryCommit))
	x.awaitCaveats(2)

	c.Pods = append(c.Pods, clusters.Pod{Name: "huge", Namespace: "web", Workload: "huge", Size: clusters.Size{CPU: 9000, Memory: 1, Pods: 1}})
	x.export(c)
	x.awaitCaveats(2, "unplaceable_pods")
	x.export(twoNodes())
	x.awaitCaveats(2)

	twin := `{"kind":"Pod","metadata":{"uid":"twin","namespace":"web","name":"on-a"},"spec":{"nodeName":"a","containers":[{}]}}`
	x.send(x.record("twin", []byte(twin), nil))
	x.Await("items/prod", func(e *ledger.Estimate) bool {
		return e.Items == 3 && e.Complete && len(e.Caveats) == 1 && e.Caveats[0].Code == "twin_objects"
	})
	x.send(x.record("twin", nil, nil))
	x.awaitCaveats(2)

	x.Send("items/prod", 0, `{"size": 0.5}`)
	x.awaitCaveats(2, "foreign_items")
	x.Send("items/prod", 0, `{"op":"reset"}`)
	x.awaitCaveats(2)

	for path, status := range map[string]int{
		"rollup/items": http.StatusConflict, "streams/items/prod?machines=3": http.StatusBadRequest, "streams/items/prod?capacity=disk=3": http.StatusBadRequest,
		"history/items/prod": http.StatusOK, "rejections/items/prod": http.StatusOK, "streams/items/prod?plan&distribution": http.StatusOK,
	} {
		_, err := w.Expect("/v1/"+path, status)
		stage.Must(t, err)
	}
}

func TestWhatPlacementDoesNotReadReachesNeitherRedisNorTheRejectsNorTheLog(t *testing.T) {
	t.Parallel()
	const marker = "s3cr3t-marker"
	pod := func(uid, cpu string) string {
		return strings.ReplaceAll(`{"apiVersion":"v1","kind":"Pod","metadata":{"uid":"`+uid+`","name":"kept-`+uid+`","annotations":{"note":"MARK"}},
			"spec":{"containers":[{"name":"c","args":["MARK"],"env":[{"name":"TOKEN","value":"MARK"}],"resources":{"requests":{"cpu":`+cpu+`}}}]}}`, "MARK", marker)
	}
	x := newExporter(t, "- {capacity: {cpu: 4}}\n")
	w := x.StartWorker("STOWAGE_LOG_LEVEL=debug")
	send := func(key, value string) {
		x.send(&kgo.Record{Key: []byte(key), Value: []byte(value), Headers: []kgo.RecordHeader{{Key: "note", Value: []byte(marker)}}})
	}
	send("good", pod("good", `"1"`))
	send("secret", `{"apiVersion":"v1","kind":"Secret","type":"Opaque","metadata":{"uid":"secret","name":"s"},"stringData":{"a":"`+marker+`"}}`)
	send("amount", pod("amount", `"plenty"`))
	send("event", `{"type":"ADDED","object":`+pod("event", `[1]`)+"}")
	send("cut", strings.TrimSuffix(pod("cut", `"1"`), "}"))
	send("text", marker)
	if e := x.awaitCaveats(1, "stale_ids"); e.Rejected != 4 {
		x.Await("items/prod", func(e *ledger.Estimate) bool { return e.Rejected == 4 })
	}
	x.AwaitMetric(w, 1, 1, "stowage_skipped_objects_total")

	var seen strings.Builder
	for _, r := range x.Rejects(4) {
		fmt.Fprintf(&seen, "%s %s %s\n", r.Key, r.Value, r.Headers)
	}
	if !strings.Contains(seen.String(), `"cpu":"plenty"`) {
		t.Errorf("the rejects lack what was wrong: %s", &seen)
	}
	stored := fmt.Sprint(x.Store.HGetAll(t.Context(), x.SnapshotKey(x.topic, 0)).Val())
	for _, key := range x.Store.Keys(t.Context(), "*").Val() {
		stored += fmt.Sprint(x.Store.HGetAll(t.Context(), key).Val(), x.Store.Get(t.Context(), key).Val())
	}
	if !strings.Contains(stored, `"name":"kept-good"`) {
		t.Error("Redis lacks the pod's name in clear, so this test could not find the marker")
	}
	for where, text := range map[string]string{"the rejects": seen.String(), "Redis": stored, "the log": w.Output()} {
		if strings.Contains(text, marker) {
			t.Errorf("the marker is in %s: %s", where, text)
		}
	}

	send("amount", pod("amount", `"2"`))
	for _, key := range []string{"event", "cut", "text"} {
		x.send(&kgo.Record{Key: []byte(key)})
	}
	x.awaitCaveats(2)
}
