// Estimate measures the estimate command as a whole process: against reading the same file and
// running first-fit decreasing, at ten times the sizes, on vectors, and against seqpacker.
package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"stowage/bench/internal/peer"
	"stowage/internal/input/workload"
	"stowage/internal/testkit/rig"
)

func main() {
	sizes := flag.Int64("sizes", 10_000_000, "sizes in the smaller file")
	runs := flag.Int("runs", 3, "runs of each command, of which the median counts")
	name := flag.String("workload", "uniform", "a scalar workload, as in producer --help")
	python := flag.String("python", "", "a Python that has numpy and seqpacker; without it, they are installed in a new one")
	packFile := flag.String("first-fit", "", "be the peer: pack this file")
	newFile := flag.String("write", "", "only write the sizes to this file")
	flag.Parse()
	w, err := workload.Named(*name)
	switch {
	case err != nil:
	case *packFile != "":
		err = firstFit(*packFile, w.Capacity[0].Float64())
	case *newFile != "":
		err = writeSizes(*newFile, w, *sizes)
	default:
		err = compare(w, *sizes, *runs, *python)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// firstFit is what a user would write: read every size, and pack them.
func firstFit(path string, capacity float64) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var sizes []float64
	lines := bufio.NewScanner(bufio.NewReaderSize(file, 64<<10))
	for lines.Scan() {
		size, err := strconv.ParseFloat(string(lines.Bytes()), 64)
		if err != nil {
			return err
		}
		sizes = append(sizes, size)
	}
	fmt.Printf(`{"items":%d,"estimate":%d}`, len(sizes), peer.FirstFitDecreasing(sizes, capacity))
	return lines.Err()
}

// A bench is a directory that holds the command and its files.
type bench struct {
	dir, self string
	runs      int
}

func compare(w workload.Workload, sizes int64, runs int, python string) error {
	dir, err := os.MkdirTemp("", "stowage-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if err := rig.Build(dir, "estimate"); err != nil {
		return err
	}
	b := bench{dir, self, runs}
	return errors.Join(b.scalars(w, sizes), b.vectors(sizes), b.tokens(python))
}

// file writes n sizes of a workload. Another process does it, since a child's peak memory starts from its parent's.
func (b bench) file(name string, n int64) (string, error) {
	path := filepath.Join(b.dir, fmt.Sprint(name, "-", n, ".csv"))
	return path, run(b.self, "-workload", name, "-sizes", fmt.Sprint(n), "-write", path)
}

func (b bench) estimate(args ...string) []string {
	return append([]string{filepath.Join(b.dir, "estimate"), "--json"}, args...)
}

func run(command string, args ...string) error {
	if output, err := exec.Command(command, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", command, err, output)
	}
	return nil
}

func (b bench) scalars(w workload.Workload, sizes int64) error {
	small, errSmall := b.file(w.Name, sizes)
	large, errLarge := b.file(w.Name, 10*sizes)
	if err := errors.Join(errSmall, errLarge); err != nil {
		return err
	}
	capacity := w.Capacity[0].String()
	greedy := &contender{name: "read and first-fit decreasing", sizes: sizes, command: []string{b.self, "-workload", w.Name, "-first-fit", small}}
	once := &contender{name: "`estimate`", sizes: sizes, command: b.estimate("--capacity", capacity, small)}
	tenTimes := &contender{name: "`estimate`", sizes: 10 * sizes, command: b.estimate("--capacity", capacity, large)}
	if err := race("process, on "+w.Name+" sizes", b.runs, greedy, once, tenTimes); err != nil {
		return err
	}
	ratios("first-fit decreasing to `estimate`", greedy, once)
	ratios("`estimate` on ten times the sizes", tenTimes, once)
	return nil
}

func (b bench) vectors(sizes int64) error {
	uniform, errUniform := b.file("uniform", sizes)
	pods, errPods := b.file("pods", sizes)
	if err := errors.Join(errUniform, errPods); err != nil {
		return err
	}
	scalars := &contender{name: "uniform sizes", sizes: sizes, command: b.estimate("--epsilon", "0.01", "--capacity", "1", uniform)}
	vectors := &contender{name: "distinct pods", sizes: sizes, command: b.estimate("--epsilon", "0.01", "--capacity", "32,128", pods)}
	if err := race("`estimate --epsilon 0.01`, on", b.runs, scalars, vectors); err != nil {
		return err
	}
	ratios("pods to uniform sizes", vectors, scalars)
	return nil
}

func writeSizes(path string, w workload.Workload, n int64) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	values := make([]string, len(w.Capacity))
	for item := range w.Items(n, 1) {
		for k, value := range item {
			values[k] = value.String()
		}
		_, _ = io.WriteString(out, strings.Join(values, ",")) // Flush reports an error
		_ = out.WriteByte('\n')
	}
	return errors.Join(out.Flush(), file.Close())
}
