package stage

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/embedded"
)

// What the tests of one binary share. Each part is made when a test first asks for it.
var shared struct {
	dir       string
	stopKafka func()
}

var onRelease = flag.Bool("release", false, "run the latest release's worker, to see that the test of a fault fails on it")

// Main is the TestMain of a package that uses stages.
func Main(m *testing.M) {
	// These tests mostly wait, so more of them run at once than there are processors,
	// unless the command line, which is parsed later, says otherwise.
	err := flag.Set("test.parallel", "8")
	if err == nil {
		shared.dir, err = os.MkdirTemp("", "stowage-test")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	if shared.stopKafka != nil {
		shared.stopKafka()
	}
	os.RemoveAll(shared.dir)
	os.Exit(code)
}

var build = sync.OnceValue(func() error { return rig.Build(shared.dir, "worker", "producer") })

// Binary returns the path of "worker" or "producer", built from this clone.
func Binary(t testing.TB, command string) string {
	t.Helper()
	Must(t, build())
	return filepath.Join(shared.dir, command)
}

var release = sync.OnceValues(func() (string, error) { return rig.BuildRelease(shared.dir) })

// ReleasedWorker returns the path of the worker of rig.Release, for Worker.Binary.
func ReleasedWorker(t testing.TB) string {
	t.Helper()
	binary, err := release()
	Must(t, err)
	return binary
}

var certs = sync.OnceValues(func() (*rig.Certs, error) { return rig.NewCerts(shared.dir) })

// Certs returns the certificates of the shared broker.
func Certs(t testing.TB) *rig.Certs {
	t.Helper()
	c, err := certs()
	Must(t, err)
	return c
}

var realKafka = sync.OnceValues(func() (*rig.Kafka, error) {
	c, err := certs()
	if err != nil {
		return nil, err
	}
	kafka, err := rig.StartKafka(shared.dir, rig.KafkaOptions{Certs: c})
	if err == nil {
		shared.stopKafka = kafka.Kill
	}
	return kafka, err
})

var embeddedKafka = sync.OnceValues(func() (string, error) {
	cluster, err := embedded.Kafka(0)
	if err != nil {
		return "", err
	}
	shared.stopKafka = cluster.Close
	return cluster.ListenAddrs()[0], nil
})

// Kafka returns the shared Apache Kafka, for its secured listeners. Tests must not stop it.
func Kafka(t testing.TB) *rig.Kafka {
	t.Helper()
	kafka, err := realKafka()
	Must(t, err)
	return kafka
}

func sharedBroker(t testing.TB) string {
	t.Helper()
	if Real {
		return Kafka(t).Addr
	}
	addr, err := embeddedKafka()
	Must(t, err)
	return addr
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
