// Command streams compares the worker with a Kafka Streams application that keeps a KLL
// sketch for each key. Both read the same topic of the same broker, in turns.
package main

import (
	"embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
)

//go:embed peer/pom.xml peer/src
var sources embed.FS

func main() {
	records := flag.Int64("records", 20_000_000, "records in the topic; the peer warms up on the first half")
	runs := flag.Int("runs", 5, "runs of which the median is taken")
	flag.Parse()
	defer measure.Finish()
	servers := harness.Start()
	classpath, topic := buildPeer(servers.Dir), servers.Fill(harness.Scalars(*records))
	measure.Header("records", "Kafka Streams and KLL, records a CPU second", "worker, records a CPU second", "ratio")
	measure.Row(fmt.Sprint(*records), measure.Medians(*runs, "%.0f | %.0f | %.2f", func() []float64 {
		theirs := peerRate(servers, classpath, topic)
		ours := float64(*records) / servers.Ingest(topic, servers.NewName()).Seconds()
		return []float64{theirs, ours, ours / theirs}
	}))
}

func buildPeer(dir string) (classpath string) {
	measure.Check(os.CopyFS(dir, sources))
	project := filepath.Join(dir, "peer")
	measure.Must(rig.Run("mvn", "-B", "-q", "-f", project, "compile", "dependency:build-classpath", "-Dmdep.outputFile=classpath"))
	jars := measure.Must(os.ReadFile(filepath.Join(project, "classpath")))
	return filepath.Join(project, "target", "classes") + string(os.PathListSeparator) + string(jars)
}

var mark = regexp.MustCompile(`measured (\d+) (\d+)\n`)

// peerRate returns the peer's records a CPU second once it is warm: unlike the worker,
// it is not charged for starting or stopping.
func peerRate(servers *harness.Servers, classpath string, topic *harness.Topic) float64 {
	group, warmUp := servers.NewName(), topic.Records/2
	// The collector with the best throughput, and a heap large enough that it seldom runs.
	peer := measure.Must(rig.Start(exec.Command("java", "-XX:+UseParallelGC", "-Xms2g", "-Xmx2g", "-XX:+AlwaysPreTouch",
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classpath, "Sketches",
		servers.Kafka.Addr, group, topic.Name, filepath.Join(servers.Dir, group), fmt.Sprint(warmUp), fmt.Sprint(topic.Records))))
	measure.Cleanup(peer.Kill)
	servers.AwaitGroup(peer, group, topic)
	peer.Kill()
	marks := mark.FindAllStringSubmatch(peer.Output(), -1)
	if len(marks) != 2 {
		measure.Check(fmt.Errorf("the peer did not report its time:\n%s", peer.Tail(20)))
	}
	cpu := measure.Must(strconv.ParseInt(marks[1][2], 10, 64)) - measure.Must(strconv.ParseInt(marks[0][2], 10, 64))
	return float64(topic.Records-warmUp) / time.Duration(cpu).Seconds()
}
