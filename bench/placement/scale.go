package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/clusters"
	"stowage/stream"
)

// scale times the whole command, from the JSON of a cluster to its record, with the default time limit.
func (b bench) scale(catalog string, workloads []int, pods, runs int) {
	measure.Header("workloads", "pods", "nodes today", "cost", "lower bound", "gap", "without rules", "wall time", "CPU time", "peak memory", "caveats")
	for _, n := range workloads {
		b.race(clusters.Large(1, n), catalog, runs)
	}
	if pods > 0 {
		b.race(clusters.Crowded(pods), catalog, runs)
	}
}

func (b bench) race(c *clusters.Cluster, catalog string, runs int) {
	path := filepath.Join(b.dir, "cluster.json")
	var text bytes.Buffer
	measure.Check(json.Indent(&text, c.JSON(), "", "    ")) // as kubectl prints it
	measure.Check(os.WriteFile(path, text.Bytes(), 0o600))
	if catalog == "" {
		catalog = filepath.Join(b.dir, "types.csv")
		measure.Check(os.WriteFile(catalog, c.Catalog(), 0o600))
	}
	names := map[string]bool{}
	for _, p := range c.Pods {
		names[p.Workload] = true
	}
	workloads, pods, nodes := len(names), len(c.Pods), len(c.Nodes)
	forgetPeak()
	var records []stream.Published
	var wall, cpu, memory []float64
	for range runs {
		command, started := exec.Command(b.estimate, "--json", "--catalog", catalog, path), time.Now()
		output, err := command.Output()
		if exit, failed := errors.AsType[*exec.ExitError](err); failed {
			err = fmt.Errorf("%w: %s", err, exit.Stderr)
		}
		measure.Check(err)
		state := command.ProcessState
		wall, cpu = append(wall, time.Since(started).Seconds()), append(cpu, (state.UserTime()+state.SystemTime()).Seconds())
		memory = append(memory, peakMiB(state))
		var e stream.Published
		measure.Check(json.Unmarshal(output, &e))
		if e.Items != int64(pods) || e.WithoutRules == nil {
			measure.Check(fmt.Errorf("this is no answer for %d pods with rules: %s", pods, output))
		}
		records = append(records, e)
	}
	slices.SortFunc(records, func(a, b stream.Published) int { return cmp.Compare(a.Gap, b.Gap) })
	e, codes := records[runs/2], []string{}
	for _, caveat := range e.Caveats {
		codes = append(codes, caveat.Code)
	}
	measure.Row(fmt.Sprint(workloads), fmt.Sprint(pods), fmt.Sprint(nodes),
		fmt.Sprintf("%.2f", e.Estimate), fmt.Sprintf("%.2f", e.LowerBound), fmt.Sprintf("%.1f%%", 100*e.Gap),
		fmt.Sprintf("%.2f to %.2f", e.WithoutRules.LowerBound, e.WithoutRules.Estimate),
		fmt.Sprintf("%.2f s", measure.Median(wall)), fmt.Sprintf("%.2f s", measure.Median(cpu)), fmt.Sprintf("%.0f MiB", measure.Median(memory)),
		strings.Join(slices.Compact(codes), ", "))
}

func peakMiB(state *os.ProcessState) float64 {
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" { // which counts bytes, where Linux counts KiB
		peak /= 1024
	}
	return peak
}

// forgetPeak drops what generating a cluster took, since Linux starts a child's peak memory at its parent's.
func forgetPeak() {
	debug.FreeOSMemory()
	if runtime.GOOS == "linux" {
		measure.Check(os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	}
}
