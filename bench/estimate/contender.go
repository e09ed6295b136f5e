package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"stowage/bench/internal/measure"
)

// race runs the contenders in turns, so that a busy spell slows them all, and prints their medians.
func race(title string, runs int, contenders ...*contender) {
	for range runs {
		for _, c := range contenders {
			if err := c.run(); err != nil {
				measure.Check(fmt.Errorf("%s: %w", c.name, err))
			}
		}
	}
	measure.Header(title, "sizes", "wall time", "CPU time", "peak memory", "bins")
	for _, c := range contenders {
		measure.Row(c.name, fmt.Sprint(c.sizes), fmt.Sprintf("%.2f s", measure.Median(c.wall)), fmt.Sprintf("%.2f s", measure.Median(c.cpu)),
			fmt.Sprintf("%.1f MiB", measure.Median(c.memory)), c.answer)
	}
	measure.Header("ratio", "wall time", "CPU time", "peak memory")
}

func ratios(title string, a, b *contender) {
	ratio := func(x, y []float64) string { return fmt.Sprintf("%.2f", measure.Median(x)/measure.Median(y)) }
	measure.Row(title, ratio(a.wall, b.wall), ratio(a.cpu, b.cpu), ratio(a.memory, b.memory))
}

// A contender is a process that prints an estimate record, or at least its items and estimate.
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
