// Estimate measures the estimate command as a whole process: against reading the same file and
// running first-fit decreasing, at ten times the sizes, on vectors, and against seqpacker.
package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"stowage/bench/internal/measure"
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
	switch w := measure.Must(workload.Named(*name)); {
	case *packFile != "":
		firstFit(*packFile, w.Capacity[0].Float64())
	case *newFile != "":
		writeSizes(*newFile, w, *sizes)
	default:
		defer measure.Finish()
		b := bench{measure.TempDir(), measure.Must(os.Executable()), *runs}
		measure.Check(rig.Build(b.dir, "estimate"))
		b.scalars(w, *sizes)
		b.vectors(*sizes)
		b.tokens(*python)
	}
}

// firstFit is what a user would write: read every size, and pack them.
func firstFit(path string, capacity float64) {
	file := measure.Must(os.Open(path))
	defer file.Close()
	var sizes []float64
	lines := bufio.NewScanner(bufio.NewReaderSize(file, 64<<10))
	for lines.Scan() {
		size, err := strconv.ParseFloat(string(lines.Bytes()), 64)
		measure.Check(err)
		sizes = append(sizes, size)
	}
	measure.Check(lines.Err())
	fmt.Printf(`{"items":%d,"estimate":%d}`, len(sizes), peer.FirstFitDecreasing(sizes, capacity))
}

// A bench is a directory that holds the command and its files.
type bench struct {
	dir, self string
	runs      int
}

// file writes n sizes of a workload. Another process does it, since a child's peak memory starts from its parent's.
func (b bench) file(name string, n int64) string {
	path := filepath.Join(b.dir, fmt.Sprint(name, "-", n, ".csv"))
	measure.Must(rig.Run(b.self, "-workload", name, "-sizes", fmt.Sprint(n), "-write", path))
	return path
}

func (b bench) estimate(args ...string) []string {
	return append([]string{filepath.Join(b.dir, "estimate"), "--json"}, args...)
}

func (b bench) scalars(w workload.Workload, sizes int64) {
	small, large := b.file(w.Name, sizes), b.file(w.Name, 10*sizes)
	capacity := w.Capacity[0].String()
	greedy := &contender{name: "read and first-fit decreasing", sizes: sizes, command: []string{b.self, "-workload", w.Name, "-first-fit", small}}
	once := &contender{name: "`estimate`", sizes: sizes, command: b.estimate("--capacity", capacity, small)}
	tenTimes := &contender{name: "`estimate`", sizes: 10 * sizes, command: b.estimate("--capacity", capacity, large)}
	race("process, on "+w.Name+" sizes", b.runs, greedy, once, tenTimes)
	ratios("first-fit decreasing to `estimate`", greedy, once)
	ratios("`estimate` on ten times the sizes", tenTimes, once)
}

func (b bench) vectors(sizes int64) {
	uniform, pods := b.file("uniform", sizes), b.file("pods", sizes)
	scalars := &contender{name: "uniform sizes", sizes: sizes, command: b.estimate("--epsilon", "0.01", "--capacity", "1", uniform)}
	vectors := &contender{name: "distinct pods", sizes: sizes, command: b.estimate("--epsilon", "0.01", "--capacity", "32,128", pods)}
	race("`estimate --epsilon 0.01`, on", b.runs, scalars, vectors)
	ratios("pods to uniform sizes", vectors, scalars)
}

func writeSizes(path string, w workload.Workload, n int64) {
	file := measure.Must(os.Create(path))
	out := bufio.NewWriter(file)
	values := make([]string, len(w.Capacity))
	for item := range w.Items(n, 1) {
		for k, value := range item {
			values[k] = value.String()
		}
		_, _ = io.WriteString(out, strings.Join(values, ",")) // Flush reports an error
		_ = out.WriteByte('\n')
	}
	measure.Check(errors.Join(out.Flush(), file.Close()))
}
