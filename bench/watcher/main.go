// Command watcher measures cmd/watcher at the limits of Kubernetes, between a stand-in for the API
// server and a real Kafka.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
	"stowage/internal/testkit/fakekube"
	"stowage/internal/testkit/rig"
)

const patience = 20 * time.Minute

type bench struct {
	dir   string
	kafka *rig.Kafka
}

func main() {
	nodes := flag.Int("nodes", 5000, "the number of nodes, each with 30 pods")
	flag.Parse()
	defer measure.Finish()
	b := bench{dir: measure.TempDir()}
	measure.Check(rig.Build(b.dir, "watcher"))
	b.kafka = measure.Must(rig.StartKafka(b.dir, rig.KafkaOptions{}))
	measure.Cleanup(b.kafka.Kill)
	cluster := fakekube.Start()
	measure.Cleanup(cluster.Close)
	measure.Check(os.WriteFile(filepath.Join(b.dir, "kubeconfig"), []byte(cluster.Kubeconfig()), 0o600))

	all := pods(*nodes, 100)
	cluster.Put(all...)
	for i := range *nodes {
		cluster.Put(node(i))
	}
	fmt.Printf("%d pods of %.1f kB, and %d nodes of %.1f kB\n", len(all), kilobytes(all[0]), *nodes, kilobytes(node(0)))
	measure.Header("step", "records", "elapsed, s", "CPU, s", "peak memory, MiB")

	w := b.start()
	step(w, "first listing", func() { awaitSynced(w, len(all)+*nodes) })
	measure.Check(w.Terminate())
	w = b.start()
	step(w, "restart, with nothing changed", func() { awaitSynced(w, 0) })
	step(w, "half the pods resized while Kafka hangs", func() {
		resized := pods(*nodes, 101)[:len(all)/2]
		b.kafka.Freeze()
		cluster.Put(resized...)
		last := -1.0
		await(w, func() error { // until the watcher has stopped reading, and says why
			time.Sleep(2 * time.Second)
			pending := measure.Must(w.Metric("stowage_watcher_pending_records"))
			if pending != last || measure.Must(w.Metric("stowage_watcher_problems", "kafka")) == 0 {
				last = pending
				return fmt.Errorf("%.0f records are pending", pending)
			}
			return nil
		})
		b.kafka.Thaw()
		awaitSynced(w, len(resized))
	})
}

func kilobytes(o fakekube.Object) float64 { return float64(len(o.Metadata)+len(o.Rest)) / 1000 }

func (b bench) start() *rig.Worker {
	address := rig.FreeAddr()
	cmd := exec.Command(filepath.Join(b.dir, "watcher"), "--kubeconfig", filepath.Join(b.dir, "kubeconfig"), "--brokers", b.kafka.Addr, "--listen", address)
	cmd.Env = rig.Environ()
	w := &rig.Worker{Process: measure.Must(rig.Start(cmd)), URL: "http://" + address}
	measure.Cleanup(w.Kill)
	await(w, func() error {
		_, err := w.Expect("/healthz", http.StatusOK)
		return err
	})
	return w
}

// step prints a row. Its records and its memory are those of the watcher's whole life.
func step(w *rig.Worker, name string, run func()) {
	cpu := func() float64 { return measure.Must(w.Metric("process_cpu_seconds_total")) }
	began, before := time.Now(), cpu()
	run()
	measure.Row(name, fmt.Sprintf("%.0f", measure.Must(w.Metric("stowage_watcher_records_total", "upsert"))),
		fmt.Sprintf("%.0f", time.Since(began).Seconds()), fmt.Sprintf("%.0f", cpu()-before), fmt.Sprint((&harness.Worker{Worker: w}).PeakMemory()>>20))
}

func awaitSynced(w *rig.Worker, records int) {
	await(w, func() error {
		if sent, err := w.Metric("stowage_watcher_records_total", "upsert"); err != nil || int(sent) < records {
			return cmp.Or(err, fmt.Errorf("%.0f of %d objects are sent", sent, records))
		}
		_, err := w.Expect("/readyz", http.StatusOK)
		return err
	})
}

func await(w *rig.Worker, check func() error) {
	measure.Check(w.AwaitWithin(patience, func() error {
		time.Sleep(250 * time.Millisecond) // a scrape costs the watcher a millisecond or two
		return check()
	}))
}
