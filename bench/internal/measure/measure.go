// Package measure holds what the benchmarks share: clocks, medians, tables, and the way to fail.
package measure

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"
)

// CPU returns the user and system time that this process has used.
func CPU() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// Median returns the middle value, or the mean of the two in the middle.
func Median[T ~int | ~int64 | ~float64](values []T) T {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// Medians makes so many runs, and formats the median of each figure that a run returns.
func Medians(runs int, format string, run func() []float64) string {
	var columns [][]float64
	for range runs {
		for i, figure := range run() {
			if i == len(columns) {
				columns = append(columns, nil)
			}
			columns[i] = append(columns[i], figure)
		}
	}
	var medians []any
	for _, column := range columns {
		medians = append(medians, Median(column))
	}
	return fmt.Sprintf(format, medians...)
}

// Header starts a Markdown table on standard output.
func Header(columns ...string) {
	fmt.Println()
	Row(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

// Row prints one row of a Markdown table.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

var cleanups []func()

// Cleanup has f run when the benchmark ends, by Finish or on an error.
func Cleanup(f func()) { cleanups = append(cleanups, f) }

// Finish runs the cleanups, the latest first.
func Finish() {
	for _, f := range slices.Backward(cleanups) {
		f()
	}
}

// Check ends the benchmark on an error, as t.Fatal ends a test.
func Check(err error) {
	if err != nil {
		fail(err) // apart, so that Check is inlined in timed loops
	}
}

func fail(err error) {
	Finish()
	log.Fatal(err)
}

// Must is Check for a call that also returns a value.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// TempDir returns a directory that lasts as long as the benchmark.
func TempDir() string {
	dir := Must(os.MkdirTemp("", "stowage-bench"))
	Cleanup(func() { os.RemoveAll(dir) })
	return dir
}
