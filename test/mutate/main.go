// Mutate plants faults in the roundings, caps and bounds of the core, and wherever a record can
// be dropped, one at a time. It fails unless the tests catch every one.
// It changes no file: each fault is a build overlay.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

func main() {
	only := flag.String("run", ".", "plant only the faults whose names match `REGEXP`")
	flag.Parse()
	log.SetFlags(0)
	selected, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	chosen := slices.DeleteFunc(slices.Concat(faults, rules, drops), func(f fault) bool { return !selected.MatchString(f.name) })
	// A test that fails anyway would seem to catch every fault.
	clean := []string{"test", "-vet=off"}
	for _, f := range chosen {
		clean = append(clean, strings.Fields(f.tests)...)
	}
	if output, err := exec.Command("go", clean...).CombinedOutput(); len(chosen) == 0 || err != nil {
		log.Fatalf("no fault is chosen, or the tests fail with none planted: %v\n%s", err, output)
	}
	caught, missed := 0, 0
	for _, f := range chosen {
		test, err := f.try()
		switch {
		case err != nil:
			log.Fatalf("%s: %v", f.name, err)
		case test == "":
			fmt.Printf("MISSED  %s\n", f.name)
			missed++
		default:
			fmt.Printf("caught  %s, by %s\n", f.name, test)
			caught++
		}
	}
	fmt.Printf("%d faults caught, %d missed\n", caught, missed)
	if missed > 0 || caught == 0 {
		os.Exit(1)
	}
}

// A fault replaces the one place where a file has some text.
type fault struct {
	name, file, right, wrong string
	tests                    string // the packages that must notice, the likeliest first
}

// planted returns the file, under the given root, with the fault in it.
func (f fault) planted(root string) ([]byte, error) {
	source, err := os.ReadFile(filepath.Join(root, f.file))
	if err != nil {
		return nil, err
	}
	if n := bytes.Count(source, []byte(f.right)); n != 1 {
		return nil, fmt.Errorf("%s has %q %d times, not once; bring the fault up to date", f.file, f.right, n)
	}
	return bytes.Replace(source, []byte(f.right), []byte(f.wrong), 1), nil
}

var failedTest = regexp.MustCompile(`(?m)^--- FAIL: (\S+)`)

// try returns the name of a test that fails with the fault, or "" if all pass. A build that
// fails is an error, since it shows nothing of the tests.
func (f fault) try() (test string, err error) {
	source, err := f.planted(".")
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir)
	mutant, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {f.file: mutant}})
	if err := errors.Join(err, os.WriteFile(mutant, source, 0o600), os.WriteFile(overlay, replacements, 0o600)); err != nil {
		return "", err
	}
	for pkg := range strings.FieldsSeq(f.tests) {
		output, err := exec.Command("go", "test", "-overlay", overlay, "-vet=off", "-failfast", "-timeout", "5m", pkg).CombinedOutput()
		if match := failedTest.FindSubmatch(output); match != nil {
			return string(match[1]), nil
		} else if err != nil {
			return "", fmt.Errorf("%w\n%s", err, output)
		}
	}
	return "", nil
}
