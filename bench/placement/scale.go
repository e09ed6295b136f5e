package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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
		b.race(crowded(pods), catalog, runs)
	}
}

func (b bench) race(c *clusters.Cluster, catalog string, runs int) {
	path := filepath.Join(b.dir, "cluster.json")
	measure.Check(os.WriteFile(path, c.JSON(), 0o600))
	if catalog == "" {
		catalog = filepath.Join(b.dir, "types.csv")
		measure.Check(os.WriteFile(catalog, c.Catalog(), 0o600))
	}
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
		if e.Items != int64(len(c.Pods)) || e.WithoutRules == nil {
			measure.Check(fmt.Errorf("this is no answer for %d pods with rules: %s", len(c.Pods), output))
		}
		records = append(records, e)
	}
	slices.SortFunc(records, func(a, b stream.Published) int { return cmp.Compare(a.Gap, b.Gap) })
	e, names, codes := records[runs/2], map[string]bool{}, []string{}
	for _, p := range c.Pods {
		names[p.Workload] = true
	}
	for _, caveat := range e.Caveats {
		codes = append(codes, string(caveat.Code))
	}
	measure.Row(fmt.Sprint(len(names)), fmt.Sprint(len(c.Pods)), fmt.Sprint(len(c.Nodes)),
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
