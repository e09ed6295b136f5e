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
	root, err := run("go", "list", "-m", "-f", "{{.Dir}}", "stowage")
	if err != nil {
		return err
	}
	root = strings.TrimSpace(root)
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	if _, err := run("go", append([]string{"-C", root, "build", "-o", dir + string(filepath.Separator)}, packages...)...); err != nil {
		return err
	}

	// go test reuses a result unless a file that the test itself looked at has changed.
	// Listing a directory stands for all the files in it.
	const ownDirs = `{{if and .Module (eq .Module.Path "stowage")}}{{.Dir}}{{end}}`
	sources, err := run("go", append([]string{"-C", root, "list", "-deps", "-f", ownDirs}, packages...)...)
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

// run returns a command's standard output, or an error that holds all it printed.
func run(name string, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", name, err, output, &complaints)
	}
	return string(output), nil
}
