// Command streams compares the worker with a Kafka Streams application that keeps a KLL
// sketch for each key. Both read the same topic of the same broker, in turns.
package main

import (
	"embed"
	"errors"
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
	servers, err := harness.Start()
	if err == nil {
		err = run(servers, *records, *runs)
	}
	servers.Close()
	if err != nil {
		fmt.Fprintln(os.Stderr, "streams:", err)
		os.Exit(1)
	}
}

func run(servers *harness.Servers, records int64, runs int) error {
	classpath, err := buildPeer(servers.Dir)
	if err != nil {
		return err
	}
	topic, err := servers.Fill(harness.Scalars(records))
	if err != nil {
		return err
	}
	var theirs, ours, ratios []float64
	for run := range runs {
		rate, err := peerRate(servers, classpath, topic)
		if err != nil {
			return err
		}
		cpu, _, err := servers.Ingest(topic)
		if err != nil {
			return err
		}
		theirs, ours = append(theirs, rate), append(ours, float64(records)/cpu.Seconds())
		ratios = append(ratios, ours[run]/rate)
	}
	measure.Header("records", "Kafka Streams and KLL, records a CPU second", "worker, records a CPU second", "ratio")
	measure.Row(fmt.Sprint(records), fmt.Sprintf("%.0f", measure.Median(theirs)),
		fmt.Sprintf("%.0f", measure.Median(ours)), fmt.Sprintf("%.2f", measure.Median(ratios)))
	return nil
}

func buildPeer(dir string) (classpath string, err error) {
	if err := os.CopyFS(dir, sources); err != nil {
		return "", err
	}
	project := filepath.Join(dir, "peer")
	maven := exec.Command("mvn", "-B", "-q", "-f", project, "compile", "dependency:build-classpath", "-Dmdep.outputFile=classpath")
	if output, err := maven.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the peer: %w\n%s", err, output)
	}
	jars, err := os.ReadFile(filepath.Join(project, "classpath"))
	return filepath.Join(project, "target", "classes") + string(os.PathListSeparator) + string(jars), err
}

var mark = regexp.MustCompile(`measured (\d+) (\d+)\n`)

// peerRate returns the peer's records a CPU second once it is warm: unlike the worker,
// it is not charged for starting or stopping.
func peerRate(servers *harness.Servers, classpath string, topic *harness.Topic) (float64, error) {
	group, warmUp := servers.NewName(), topic.Records/2
	// The collector with the best throughput, and a heap large enough that it seldom runs.
	peer, err := rig.Start(exec.Command("java", "-XX:+UseParallelGC", "-Xms2g", "-Xmx2g", "-XX:+AlwaysPreTouch",
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classpath, "Sketches",
		servers.Kafka.Addr, group, topic.Name, filepath.Join(servers.Dir, group), fmt.Sprint(warmUp), fmt.Sprint(topic.Records)))
	if err != nil {
		return 0, err
	}
	defer peer.Kill()
	if err := servers.AwaitGroup(peer, group, topic); err != nil {
		return 0, err
	}
	marks := mark.FindAllStringSubmatch(peer.Output(), -1)
	if len(marks) != 2 {
		return 0, fmt.Errorf("the peer did not report its time:\n%s", peer.Tail(20))
	}
	from, fromErr := strconv.ParseInt(marks[0][2], 10, 64)
	to, toErr := strconv.ParseInt(marks[1][2], 10, 64)
	return float64(topic.Records-warmUp) / time.Duration(to-from).Seconds(), errors.Join(fromErr, toErr)
}
