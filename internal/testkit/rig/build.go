package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Build compiles Stowage's commands of the given names ("worker", "producer") into dir.
// It must be called from inside the clone. GOFLAGS applies, so -race reaches them.
func Build(dir string, commands ...string) error {
	packages := make([]string, len(commands))
	for i, command := range commands {
		packages[i] = "stowage/cmd/" + command
	}
	// The benchmarks are another module, which does not require all that the commands do.
	root, err := cloneRoot()
	if err != nil {
		return err
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	if _, err := Run("go", append([]string{"-C", root, "build", "-o", dir + string(filepath.Separator)}, packages...)...); err != nil {
		return err
	}

	// go test reuses a result unless a file that the test itself looked at has changed.
	// Listing a directory stands for all the files in it.
	const ownDirs = `{{if and .Module (eq .Module.Path "stowage")}}{{.Dir}}{{end}}`
	sources, err := Run("go", append([]string{"-C", root, "list", "-deps", "-f", ownDirs}, packages...)...)
	if err != nil {
		return err
	}
	for line := range strings.Lines(sources) {
		if _, err := os.ReadDir(strings.TrimSpace(line)); err != nil {
			return err
		}
	}
	return nil
}

// Release is the commit of the latest release, from which an upgrade must lose nothing.
const Release = "62f142c4f6b4a358113a622000c3d2397ddc1d93"

// BuildRelease compiles the worker of Release into dir, with that commit as its version,
// and returns its path. The first call on a machine takes the source from the clone's history.
func BuildRelease(dir string) (string, error) {
	source, err := cached(filepath.Join("releases", Release), extractRelease)
	if err != nil {
		return "", err
	}
	binary, err := filepath.Abs(filepath.Join(dir, "released-worker"))
	if err != nil {
		return "", err
	}
	_, err = Run("go", "-C", source, "build", "-buildvcs=false", "-ldflags", "-X stowage/internal/version.Version="+Release, "-o", binary, "./cmd/worker")
	return binary, err
}

func extractRelease(dir string) error {
	root, err := cloneRoot()
	if err != nil {
		return err
	}
	archive := dir + ".tar"
	defer os.Remove(archive)
	if _, err := Run("git", "-C", root, "archive", "--output", archive, Release); err != nil {
		return fmt.Errorf("%s lacks commit %.7s, the release; use a git clone, and run `git fetch --unshallow` if it is shallow: %w", root, Release, err)
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	_, err = Run("tar", "-x", "-f", archive, "-C", dir)
	return err
}

func cloneRoot() (string, error) {
	root, err := Run("go", "list", "-m", "-f", "{{.Dir}}", "stowage")
	return strings.TrimSpace(root), err
}

// Run returns a command's standard output, or an error that holds all it printed.
func Run(name string, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", name, err, output, &complaints)
	}
	return string(output), nil
}
