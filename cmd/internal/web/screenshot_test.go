//go:build browser

package web

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
)

var screenshots = flag.String("screenshots", "", "a directory for pictures of the dashboard")

// generate publishes a generated workload in 40 steps. With removals, its volume rises and falls.
func (m *memoryReader) generate(t *testing.T, key string, kind stream.Kind, name string, n int64, rule stream.Rule) {
	const steps = 40
	w := must(workload.Named(name))
	if rule.Dimensions = w.Dimensions; rule.Capacity == nil && (kind == stream.Items || w.Dims() > 1) {
		rule.Capacity = w.Capacity
	}
	rule.TimeLimit = 200 * time.Millisecond
	s, start := must(stream.New(kind, rule)), time.Now().Add(-steps*15*time.Second)
	var alive [][]quantity.Quantity
	var sent int64
	for item := range w.Items(n, uint64(len(key))) {
		must(0, s.Add(item...))
		sent++
		if alive = append(alive, append([]quantity.Quantity(nil), item...)); sent%(n/steps) != 0 {
			continue
		}
		step := sent / (n / steps)
		for wanted := float64(n) / steps * (0.7 + 0.004*float64(step) + 0.1*math.Sin(float64(step)/4.5)); rule.Removals && float64(len(alive)) > wanted; alive = alive[1:] {
			must(0, s.Apply(stream.Record{Op: stream.OpRemove, Sizes: alive[0]}))
		}
		if rule.Removals || step%8 == 0 {
			m.publish(t, key, rule, start.Add(time.Duration(step)*15*time.Second), s)
		}
	}
}

// With -screenshots it also saves what it sees; docs/images/dashboard.png is one of those.
func TestTheDashboardDrawsAllFourProblemsAtScale(t *testing.T) {
	reader, pool := newMemoryReader(), stream.Rule{Removals: true}
	priced := pool
	priced.Candidates = []stream.Candidate{
		{Name: "small", Capacity: ruleOf("8,32").Capacity, Price: 0.38},
		{Name: "balanced", Capacity: ruleOf("48,192").Capacity, Price: 2.30},
		{Name: "compute", Capacity: ruleOf("64,128").Capacity, Price: 2.72},
	}
	reader.generate(t, "items/vm-eu-west", stream.Items, "vms", 800_000, priced)
	reader.generate(t, "items/vm-ap-south", stream.Items, "vms", 40_000, stream.Rule{})
	reader.generate(t, "items/vm-us-east", stream.Items, "vms", 60_000, stream.Rule{})
	reader.generate(t, "items/prompts", stream.Items, "tokens", 200_000, stream.Rule{})
	reader.generate(t, "jobs/test-suite", stream.Jobs, "durations", 4000, stream.Rule{Machines: 12})
	reader.generate(t, "jobs/batch", stream.Jobs, "tasks", 200, stream.Rule{})
	mixed := priced
	mixed.Fleet, mixed.Headroom = true, 0.05
	mixed.Candidates = append(slices.Clone(priced.Candidates), stream.Candidate{Name: "owned", Capacity: ruleOf("40,128").Capacity, Price: 0.4, Limit: new(int64(20))})
	reader.generate(t, "items/mixed", stream.Items, "vms", 40_000, mixed)
	b := openTab(t, reader, Options{})
	for _, shot := range []struct {
		file, key, scheme string
		width             int64
	}{
		{"dashboard", "items/vm-eu-west", "light", 1440},
		{"narrow", "items/vm-eu-west", "dark", 390},
		{"fleet", "items/mixed", "light", 1440},
		{"fleet-narrow", "items/mixed", "dark", 390},
		{"scalar", "items/prompts", "dark", 1440},
		{"jobs", "jobs/test-suite", "light", 1000},
		{"vector-jobs", "jobs/batch", "dark", 1280},
	} {
		b.resize(shot.width, 900)
		b.prefer(shot.scheme)
		b.visit("#/" + shot.key)
		for _, drawing := range []string{"#plan .bar i", "#history .plot", "#sizes .bars", "#utilization .track"} {
			b.awaitText(drawing, "")
		}
		if shot.file == "dashboard" {
			b.enter("#what-if input", "64")
			b.enter("#what-if label:nth-child(2) input", "256\r")
			b.awaitText("#what-if .answer", "than now")
			evaluate[bool](b, "document.activeElement.blur(), true")
		}
		if faults := evaluate[[]string](b, audit); len(faults) > 0 {
			t.Errorf("%s: %q", shot.file, faults)
		}
		b.screenshot(shot.file, shot.width)
	}
}

// screenshot saves the whole page, if -screenshots is given.
func (b tab) screenshot(file string, width int64) {
	if *screenshots != "" {
		b.resize(width, evaluate[int64](b, "document.documentElement.scrollHeight"))
		must(0, os.WriteFile(filepath.Join(*screenshots, file+".png"), must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot())), 0o644))
	}
}
