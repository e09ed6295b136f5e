// Package measure holds what the benchmarks share: clocks, medians and tables.
package measure

import (
	"fmt"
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

// Header starts a Markdown table on standard output.
func Header(columns ...string) {
	fmt.Println()
	Row(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

// Row prints one row of a Markdown table.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
