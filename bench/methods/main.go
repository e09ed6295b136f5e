// Methods compares the summaries with each other and with textbook algorithms, on seeded
// workloads. It prints Markdown tables, and with -docs it also rewrites them, and the plot, in
// docs/internals/methods.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"

	"stowage/bench/internal/measure"
)

// A result is a trial with its outcomes.
type result struct {
	trial
	outcomes []outcome
}

func main() {
	docs := flag.String("docs", "", "the folder of methods.md, to update")
	timeLimit := flag.Duration("time-limit", 2*time.Second, "of one solve")
	flag.Parse()
	log.SetFlags(0)

	var plotted, others []result
	for _, t := range trials() {
		log.Print(t.title)
		outcomes := measure.Must(t.run(context.Background(), *timeLimit))
		if t.plotted {
			plotted = append(plotted, result{t, outcomes})
		} else {
			others = append(others, result{t, outcomes})
		}
	}
	sections := []section{{"methods", methodTables(plotted)}, {"auto", autoTable(others)}}
	for _, s := range sections {
		fmt.Print(s.text)
	}
	if *docs != "" {
		update(*docs, sections, plot(plotted))
	}
}

// A section is the text between two marks of its name in the page.
type section struct{ name, text string }

func update(folder string, sections []section, svg string) {
	path := filepath.Join(folder, "methods.md")
	page := string(measure.Must(os.ReadFile(path)))
	for _, s := range sections {
		begin, end := "<!-- begin "+s.name+" -->\n", "<!-- end "+s.name+" -->"
		before, rest, _ := strings.Cut(page, begin)
		_, after, found := strings.Cut(rest, end)
		if !found {
			log.Fatalf("%s has no section marked %q", path, s.name)
		}
		page = before + begin + s.text + "\n" + end + after
	}
	measure.Check(os.WriteFile(filepath.Join(folder, "../images/methods.svg"), []byte(svg), 0o644))
	measure.Check(os.WriteFile(path, []byte(page), 0o644))
}

// methodTables lists each method at the least epsilon that it takes.
func methodTables(results []result) string {
	var text strings.Builder
	for _, r := range results {
		fmt.Fprintf(&text, "\n**%s**\n\n| method | epsilon | gap | bytes | solve |\n|---|--:|--:|--:|--:|\n", r.title)
		for i, o := range r.outcomes {
			if i+1 < len(r.outcomes) && r.outcomes[i+1].method == o.method {
				continue
			}
			name, epsilon := o.method, ""
			if o.epsilon > 0 {
				name, epsilon = "`"+name+"`", fmt.Sprint(o.epsilon)
			}
			fmt.Fprintf(&text, "| %s | %s | %s | %s | %s |\n", name, epsilon, percent(o.gap()), size(o.bytes), millis(o.solve))
		}
	}
	return text.String()
}

func autoTable(results []result) string {
	var text strings.Builder
	text.WriteString("\n| stream | gap | bytes | solve | first-fit decreasing or longest-first |\n|---|--:|--:|--:|--:|\n")
	for _, r := range results {
		auto, offline := r.outcomes[0], r.outcomes[len(r.outcomes)-1]
		fmt.Fprintf(&text, "| %s | %s | %s | %s | %s |\n", r.title, percent(auto.gap()), size(auto.bytes), millis(auto.solve), percent(offline.gap()))
	}
	return text.String()
}

func percent(gap float64) string { return fmt.Sprintf("%.2f%%", 100*max(gap, 0)) }

func millis(d time.Duration) string { return fmt.Sprintf("%.0f ms", max(1, d.Seconds()*1000)) }

func size(bytes int) string {
	switch {
	case bytes < 1000:
		return fmt.Sprintf("%d B", bytes)
	case bytes < 999_500:
		return fmt.Sprintf("%.3g kB", float64(bytes)/1e3)
	default:
		return fmt.Sprintf("%.3g MB", float64(bytes)/1e6)
	}
}
