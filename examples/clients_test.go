// Package examples_test runs the example clients against a worker.
package examples_test

import (
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"stowage/internal/testkit/rig/stage"
)

func TestMain(m *testing.M) { stage.Main(m) }

// prepare runs a step that may download, and so has no time limit but the test's.
func prepare(t *testing.T, command string, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), command, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s %v: %v\n%s", command, args, err, output)
	}
}

// checkClient runs a client twice on one stream, so that the second run must pass over
// the first one's estimate. No two items of 0.6 share a bin, and none shares with 0.5:
// the optimum is 101 bins after one run, and 201 after two.
func checkClient(t *testing.T, command string, args ...string) {
	s := stage.New(t, stage.Options{})
	s.StartWorker()
	for _, want := range []struct{ items, bins int }{{104, 101}, {208, 201}} {
		result := stage.Run(t, "", s.Settings(), command, args...)
		line := regexp.MustCompile(`(\d+) items need from (\d+) to (\d+) bins`).FindStringSubmatch(result.Stdout)
		if result.Code != 0 || line == nil {
			t.Fatalf("%+v", result)
		}
		lower, _ := strconv.Atoi(line[2])
		upper, _ := strconv.Atoi(line[3])
		if line[1] != strconv.Itoa(want.items) || lower > want.bins || upper < want.bins {
			t.Errorf("got %q, want %d items in %d bins", line[0], want.items, want.bins)
		}
	}
}

func TestTheGoClientReadsTheEstimateOfWhatItSent(t *testing.T) {
	binary := t.TempDir() + "/client"
	prepare(t, "go", "build", "-o", binary, "./go")
	checkClient(t, binary)
}
