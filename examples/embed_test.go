package examples_test

import (
	"fmt"
	"go/build"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// Two pods of 6 cores share a node of 16, and eight a node of 48.
func TestTheEmbeddedWorkerPublishesAnswersAndStops(t *testing.T) {
	binary := t.TempDir() + "/embed"
	prepare(t, "go", "build", "-o", binary, "./embed")
	s := stage.New(t, stage.Options{})
	s.Send("items/pods-eu", 0, `{"size": [6, "8Gi"], "count": 40}`)

	command := exec.Command(binary)
	command.Env = append(rig.Environ(), s.Settings()...)
	process, err := rig.Start(command)
	stage.Must(t, err)
	defer process.Kill()
	if e := s.Final("items/pods-eu"); e.Items != 40 || e.Estimate != 20 {
		t.Errorf("published %v", e)
	}
	s.Until(func() error {
		if output := process.Output(); !strings.Contains(output, "40 pods fit on 20 nodes of 16 cores, and 40 on 5 of 48") {
			return fmt.Errorf("it has printed:\n%s", output)
		}
		return nil
	})
	process.Signal(syscall.SIGTERM)
	if code, err := process.Wait(); code != 0 || err != nil {
		t.Errorf("exit code %d, %v:\n%s", code, err, process.Output())
	}
}

// Inside this module the compiler would allow what a user's program cannot do.
func TestTheExamplesImportOnlyPublicPackages(t *testing.T) {
	for _, dir := range []string{"embed", "go", "library"} {
		example, err := build.ImportDir(dir, 0)
		stage.Must(t, err)
		for _, path := range example.Imports {
			if strings.Contains(path, "/internal/") {
				t.Errorf("%s imports %s", dir, path)
			}
		}
	}
}
