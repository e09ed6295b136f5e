// Command go holds the exported Go API of a module to a baseline, with apidiff. It is
// `make api-check` and `make api-baseline`, and a module of its own so that programs which
// import Stowage do not depend on apidiff.
//
// The baseline has a file for each importable package: its declarations, as Go source.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
)

// extension keeps Go's tools from taking the baseline for code to build.
const extension = ".txt"

// An api holds the declarations of each importable package, by import path.
type api map[string]string

func main() {
	root := flag.String("module", "../..", "the `directory` of the module")
	dir := flag.String("baseline", "baseline", "the `directory` of the baseline")
	write := flag.Bool("write", false, "rewrite the baseline, unless the module breaks it")
	flag.Parse()
	if err := run(*root, *dir, *write, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(root, dir string, write bool, out io.Writer) error {
	m := openModule(root)
	current, err := m.api()
	if err != nil {
		return err
	}
	baseline, err := readBaseline(dir)
	if err != nil {
		return err
	}

	var breaks, unguarded []error
	for _, path := range slices.Sorted(maps.Keys(baseline)) {
		for _, change := range m.changes(path, baseline[path], current[path]) {
			if change.Compatible {
				fmt.Fprintf(out, "%s: %s\n", path, change.Message)
			} else {
				breaks = append(breaks, fmt.Errorf("%s: %s", path, change.Message))
			}
		}
	}
	if len(breaks) > 0 {
		return fmt.Errorf("%w\nthese changes break programs that import the module: undo them, or see docs/internals/development.md", errors.Join(breaks...))
	}
	if write {
		return writeBaseline(dir, current)
	}
	for _, path := range slices.Sorted(maps.Keys(current)) {
		if baseline[path] == "" {
			unguarded = append(unguarded, fmt.Errorf("%s: not in the baseline; run `make api-baseline`, or move it under internal/", path))
		}
	}
	if len(unguarded) == 0 {
		fmt.Fprintf(out, "%d packages keep their API\n", len(baseline))
	}
	return errors.Join(unguarded...)
}

// changes compares two sets of declarations of one package. After is empty if the package is gone.
func (m module) changes(path, before, after string) []apidiff.Change {
	if after == "" {
		return []apidiff.Change{{Message: "package removed"}}
	}
	// The baseline stops compiling when a type that it takes from another package is gone.
	old, oldErr := m.typeCheck(path, before)
	current, currentErr := m.typeCheck(path, after)
	if err := errors.Join(oldErr, currentErr); err != nil {
		return []apidiff.Change{{Message: "cannot be compared: " + err.Error()}}
	}
	return apidiff.Changes(old, current).Changes
}

func readBaseline(dir string) (api, error) {
	baseline, files := api{}, os.DirFS(dir)
	err := fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		path, ok := strings.CutSuffix(name, extension)
		if err != nil || !ok {
			return err
		}
		source, err := fs.ReadFile(files, name)
		baseline[path] = string(source)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return baseline, nil
	}
	return baseline, err
}

func writeBaseline(dir string, current api) error {
	for path, source := range current {
		file := filepath.Join(dir, filepath.FromSlash(path)+extension)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(file, []byte(source), 0o644); err != nil {
			return err
		}
	}
	return nil
}
