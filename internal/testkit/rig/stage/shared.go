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

// once returns a function that gives every test what create made for the first.
func once[T any](create func() (T, error)) func(testing.TB) T {
	made := sync.OnceValues(create)
	return func(t testing.TB) T {
		t.Helper()
		value, err := made()
		Must(t, err)
		return value
	}
}

var binaries = once(func() (string, error) { return shared.dir, rig.Build(shared.dir, "worker", "producer") })

// estimate is built apart, since few tests need it and it links the readers of every file format.
var estimate = once(func() (string, error) { return shared.dir, rig.Build(shared.dir, "estimate") })

// Binary returns the path of "worker", "producer" or "estimate", built from this clone.
func Binary(t testing.TB, command string) string {
	t.Helper()
	if command == "estimate" {
		return filepath.Join(estimate(t), command)
	}
	return filepath.Join(binaries(t), command)
}

// ReleasedWorker returns the path of the worker of rig.Release, for Worker.Binary.
var ReleasedWorker = once(func() (string, error) { return rig.BuildRelease(shared.dir) })

var certs = sync.OnceValues(func() (*rig.Certs, error) { return rig.NewCerts(shared.dir) })

// Certs returns the certificates of the shared broker.
var Certs = once(certs)

// Kafka returns the shared Apache Kafka, for its secured listeners. Tests must not stop it.
var Kafka = once(func() (*rig.Kafka, error) {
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

var embeddedKafka = once(func() (string, error) {
	cluster, err := embedded.Kafka(0)
	if err != nil {
		return "", err
	}
	shared.stopKafka = cluster.Close
	return cluster.ListenAddrs()[0], nil
})

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
