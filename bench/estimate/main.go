// Estimate compares the estimate command, as a whole process, with reading the same file
// and running first-fit decreasing, and shows how it scales to ten times the sizes.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/internal/testkit/rig"
	"stowage/internal/workload"
)

func main() {
	sizes := flag.Int64("sizes", 10_000_000, "sizes in the smaller file")
	runs := flag.Int("runs", 3, "runs of each command, of which the median counts")
	name := flag.String("workload", "uniform", "a scalar workload, as in producer --help")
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
		err = compare(w, *sizes, *runs)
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

func compare(w workload.Workload, sizes int64, runs int) error {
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
	small, large := filepath.Join(dir, "small.txt"), filepath.Join(dir, "large.txt")
	estimate := []string{filepath.Join(dir, "estimate"), "--json", "--capacity", w.Capacity[0].String()}
	contenders := []*contender{
		{name: "read and first-fit decreasing", sizes: sizes, command: []string{self, "-workload", w.Name, "-first-fit", small}},
		{name: "`estimate`", sizes: sizes, command: slices.Concat(estimate, []string{small})},
		{name: "`estimate`", sizes: 10 * sizes, command: slices.Concat(estimate, []string{large})},
	}
	// A child's peak memory starts from its parent's, so this process must stay small.
	for path, n := range map[string]int64{small: sizes, large: 10 * sizes} {
		if output, err := exec.Command(self, "-workload", w.Name, "-sizes", fmt.Sprint(n), "-write", path).CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
	}
	for range runs { // in turns, so that a busy spell slows them all
		for _, c := range contenders {
			if err := c.run(); err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
	}

	measure.Header("process, on "+w.Name+" sizes", "sizes", "wall time", "CPU time", "peak memory", "bins")
	for _, c := range contenders {
		measure.Row(c.name, fmt.Sprint(c.sizes), fmt.Sprintf("%.2f s", measure.Median(c.wall)), fmt.Sprintf("%.2f s", measure.Median(c.cpu)),
			fmt.Sprintf("%.1f MiB", measure.Median(c.memory)), c.answer)
	}
	measure.Header("ratio", "wall time", "CPU time", "peak memory")
	ratios("first-fit decreasing to `estimate`", contenders[0], contenders[1])
	ratios("`estimate` on ten times the sizes", contenders[2], contenders[1])
	return nil
}

func ratios(title string, a, b *contender) {
	ratio := func(x, y []float64) string { return fmt.Sprintf("%.2f", measure.Median(x)/measure.Median(y)) }
	measure.Row(title, ratio(a.wall, b.wall), ratio(a.cpu, b.cpu), ratio(a.memory, b.memory))
}

func writeSizes(path string, w workload.Workload, n int64) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	for item := range w.Items(n, 1) {
		_, _ = io.WriteString(out, item[0].String()) // Flush reports an error
		_ = out.WriteByte('\n')
	}
	return errors.Join(out.Flush(), file.Close())
}

type contender struct {
	name    string
	sizes   int64
	command []string

	wall, cpu, memory []float64 // in seconds and MiB, one a run
	answer            string
}

func (c *contender) run() error {
	command := exec.Command(c.command[0], c.command[1:]...)
	command.Stderr = os.Stderr
	started := time.Now()
	output, err := command.Output()
	if err != nil {
		return err
	}
	c.wall = append(c.wall, time.Since(started).Seconds())
	state := command.ProcessState
	c.cpu = append(c.cpu, (state.UserTime() + state.SystemTime()).Seconds())
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" { // which counts bytes, where Linux counts KiB
		peak /= 1024
	}
	c.memory = append(c.memory, peak)

	var result struct {
		Items, Estimate int64
		LowerBound      int64 `json:"lower_bound"`
	}
	if err := json.Unmarshal(output, &result); err != nil || result.Items != c.sizes {
		return fmt.Errorf("it did not read %d sizes: %s", c.sizes, output)
	}
	if c.answer = fmt.Sprint(result.Estimate); result.LowerBound > 0 {
		c.answer = fmt.Sprint(result.LowerBound, " to ", result.Estimate)
	}
	return nil
}
