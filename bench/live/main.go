// Command live measures a worker that follows a cluster of Kubernetes's largest size, on a real Kafka and
// Redis and with the default settings: how soon the first estimate comes, how soon a change shows, and its memory.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
	"stowage/internal/testkit/clusters"
)

// interval is the default of snapshot_interval and publish_interval.
const interval = 5 * time.Second

func main() {
	var (
		pods    = flag.Int("pods", 150_000, "pods, beside a daemon on each node; there is a node for each 30")
		changes = flag.Int("changes", 5, "deletions of 100 pods that are timed")
		only    = flag.String("only", "", `"nodes" or "catalogue"`)
	)
	flag.Parse()
	defer measure.Finish()
	servers, c := harness.Start(), clusters.Crowded(*pods)
	objects := maps.Collect(c.ByUID())
	fmt.Printf("%d pods and %d nodes\n\n", len(c.Pods), len(c.Nodes))
	measure.Header("bins", "listing to first estimate", "its interval", "a change: median", "most", "last interval", "worker's CPU a change", "peak memory", "load average")
	if *only != "catalogue" {
		follow(servers, "today's nodes", nil, objects, len(c.Pods), *changes)
	}
	if *only != "nodes" {
		follow(servers, fmt.Sprint(len(c.Types), " types"), c.Catalog(), objects, len(c.Pods), *changes)
	}
}

func follow(servers *harness.Servers, title string, catalog []byte, objects map[string][]byte, pods, changes int) {
	topic := servers.NewCluster(catalog)
	w := servers.StartWorker(topic, servers.NewName(), "STOWAGE_SNAPSHOT_INTERVAL="+interval.String())
	measure.Check(w.AwaitReady())
	await := func(since time.Time) (time.Duration, string) {
		lower, estimate := w.AwaitItems(pods)
		return time.Since(since).Round(100 * time.Millisecond), fmt.Sprintf("[%.0f, %.0f]", lower, estimate)
	}
	began := time.Now()
	servers.SendObjects(topic, maps.All(objects))
	first, firstInterval := await(began)

	uids := slices.DeleteFunc(slices.Sorted(maps.Keys(objects)), func(uid string) bool { return !strings.HasPrefix(uid, "Pod team") })
	cpu, delays, lastInterval := measure.Must(w.Metric("process_cpu_seconds_total")), []time.Duration{}, ""
	for i := range changes {
		time.Sleep(interval * time.Duration(i) / time.Duration(changes)) // so that they fall at different times between two saves
		deleted := map[string][]byte{}
		for _, uid := range uids[100*i:][:100] {
			deleted[uid] = nil
		}
		pods, began = pods-len(deleted), time.Now()
		servers.SendObjects(topic, maps.All(deleted))
		delay, bounds := await(began)
		delays, lastInterval = append(delays, delay), bounds
	}
	cpu = (measure.Must(w.Metric("process_cpu_seconds_total")) - cpu) / float64(changes)
	load, _, _ := strings.Cut(string(measure.Must(os.ReadFile("/proc/loadavg"))), " ")
	measure.Row(title, first.String(), firstInterval, measure.Median(delays).String(), slices.Max(delays).String(), lastInterval,
		fmt.Sprintf("%.1fs", cpu), fmt.Sprintf("%d MiB", w.PeakMemory()>>20), load)
	measure.Check(w.Terminate())
}
