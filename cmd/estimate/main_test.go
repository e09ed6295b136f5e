package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"stowage/cmd/internal/cli"
	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
)

type result struct {
	code           int
	stdout, stderr string
}

func estimate(t *testing.T, stdin, flags string) result {
	t.Helper()
	return estimateArgs(t, stdin, strings.Fields(flags))
}

func estimateArgs(t *testing.T, stdin string, args []string) result {
	t.Helper()
	var stdout, stderr strings.Builder
	code := run(t.Context(), args, cli.Console{In: strings.NewReader(stdin), Out: &stdout, Err: &stderr})
	return result{code, stdout.String(), stderr.String()}
}

func record(t *testing.T, stdin, flags string) (e stream.Estimate) {
	t.Helper()
	r := estimate(t, stdin, "--json "+flags)
	if err := json.Unmarshal([]byte(r.stdout), &e); err != nil || r.code != 0 {
		t.Fatalf("estimate %s: %v in %+v", flags, err, r)
	}
	return e
}

func TestFlagsChooseTheProblemAndItsAnswer(t *testing.T) {
	const vms = "name,Memory,cpu\na,6,1\nb,6,1\nc,1,3\n"
	for _, c := range []struct{ stdin, flags, want string }{
		{"0.1\n0.2\n0.7\n", "-", "bin_packing 1 [1]"},
		{"60\n60\n60\n", "--capacity 150 -", "bin_packing 2 [180]"},
		{"1\n1\n1\n", "--capacity 150 --max-items 1 -", "bin_packing 3 [3]"},
		{"60\n60\n60\n", "--capacity 150 --method gk -", "bin_packing 2 [180]"},
		{"size,n\n1Gi,1e9\n", "--capacity 4Gi --count-column n -", "bin_packing 2.5e+08 [1073741824000000000]"},
		{"1,6\n1,6\n3,1\n", "--capacity 4,8 -", "vector_bin_packing 2 [5 13]"},
		{vms, "--capacity cpu=4,memory=8 -", "vector_bin_packing 2 [5 13]"},
		{vms, "--capacity cpu=4,memory=8 --columns memory,cpu -", "vector_bin_packing 2 [5 13]"},
		{vms, "--capacity cores=4,gb=8 --columns cpu,memory -", "vector_bin_packing 2 [5 13]"},
		{vms, "--capacity cores=4,gb=8 --columns gb=2,cores=cpu -", "vector_bin_packing 2 [5 13]"},
		{vms, "--candidate a:cpu=4,memory=8:1 -", "vector_bin_packing 2 [5 13]"},
		{"3\n3\n2\n2\n2\n", "--machines 2 -", "makespan_scheduling 6 [12]"},
		{"3\n3\n2\n2\n2\n", "--deadline 5 -", "makespan_scheduling 3 [12]"},
		{vms, "--machines 2 --capacity cpu=1,memory=2 -", "vector_scheduling 4 [5 13]"},
		{"{\"size\":1,\"count\":3}\n{\"size\":1,\"op\":\"remove\"}\n", "--removals -", "bin_packing 2 [2]"},
		{"[]", "--capacity 2 -", "bin_packing 0 [0]"},
	} {
		e := record(t, c.stdin, c.flags)
		if got := fmt.Sprint(e.Problem, " ", e.Estimate, " ", e.Total); got != c.want || e.LowerBound > e.Estimate {
			t.Errorf("estimate %s: got %s from %v, want %s", c.flags, got, e.LowerBound, c.want)
		}
	}
}

func TestAFaultIsNamedWithItsExitCodeAndNoOutput(t *testing.T) {
	for _, c := range []struct {
		stdin, flags string
		code         int
		want         string
	}{
		{"1\n2\n300\n4\n5\n", "--capacity 256 -", 1, "stdin:3: size 300 exceeds the capacity 256; raise --capacity or pass --skip-bad"},
		{"1\nx\n", "-", 1, `stdin:2: size "x" is not a number`},
		{"5\n6\n", "--skip-bad -", 1, "no good row"},
		{"{\"size\":1,\"op\":\"remove\"}\n", "-", 1, "--removals"},
		{"", "no/such/file", 1, "no/such/file"},
		{"", ".", 1, "is a directory"},
		{"1\n", "--assign no/such/out -", 1, "cannot write no/such/out"},
		{"9\n", "--deadline 5 -", 1, "does not fit"},
		{"", "", 2, "Usage:"},
		{"", "--capacity 1", 2, "FILE"},
		{"1\n", "- -", 1, "given twice"},
		{"", "--capcity 1 -", 2, "--capcity"},
		{"", "--capacity 0 -", 2, "more than 0"},
		{"", "--capacity cpu=1,2 -", 2, "name every value"},
		{"", "--machines 0 -", 2, "--machines"},
		{"", "--epsilon 2 -", 2, "--epsilon"},
		{"", "--machines 2 --max-items 3 -", 2, "together"},
		{"", "--candidate a:1 -", 2, "NAME:CAPACITY:PRICE"},
		{"", "--capacity 1,1 --columns a -", 2, "1 column, but the capacity has 2"},
		{"", "--capacity cpu=1,memory=1 --columns gb,cpu -", 2, "neither by name nor by position"},
		{"", "--machines 2 --method gk -", 2, "does not apply"},
		{"1,1\n", "--method gk --skip-bad -", 2, "does not apply"},
		{"1\n", "--method gk --assign - -", 2, "auto"},
	} {
		if r := estimate(t, c.stdin, c.flags); r.code != c.code || !strings.Contains(r.stderr, c.want) || r.stdout != "" {
			t.Errorf("estimate %s: got %+v, want code %d and %q", c.flags, r, c.code, c.want)
		}
	}
}

func TestSkippedRowsAreCountedAndTheirNeighboursKept(t *testing.T) {
	good := strings.Repeat("1\n", 700)
	if e := record(t, good+"9\n"+good+"x\n9\n"+good, "--capacity 5 --skip-bad -"); e.Items != 2100 || e.Rejected != 3 {
		t.Errorf("got %d items and %d rejected", e.Items, e.Rejected)
	}
}

func TestTheAssignmentIsARealPackingInTheOrderOfTheRows(t *testing.T) {
	w, _ := workload.Named("planted-vectors")
	rows := []string{"too big,2,0"}
	for item := range w.Items(400, 1) {
		rows = append(rows, fmt.Sprintf("item%d,%v,%v", len(rows), item[0], item[1]))
	}
	rows = append(rows, "bad,x,0")
	out := filepath.Join(t.TempDir(), "bins")
	e := record(t, "id,a,b\n"+strings.Join(rows, "\n"), "--capacity 1,1 --time-limit 50ms --skip-bad --label id --assign "+out+" -")
	text, _ := os.ReadFile(out)
	lines := strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
	if len(lines) != len(rows) || lines[0] != "-" || lines[len(lines)-1] != "-" || e.LowerBound > 100 {
		t.Fatalf("%d lines for %d rows, lower bound %v:\n%.100s", len(lines), len(rows), e.LowerBound, text)
	}
	loads := make([][2]quantity.Quantity, int(e.Estimate))
	for i := 1; i < len(rows)-1; i++ {
		cells := strings.Split(rows[i], ",")
		number, label, _ := strings.Cut(lines[i], "\t")
		bin, err := strconv.Atoi(number)
		if err != nil || bin >= len(loads) || label != cells[0] {
			t.Fatalf("the row %s got %q, of %v bins", rows[i], lines[i], e.Estimate)
		}
		for d := range 2 {
			if loads[bin][d] = loads[bin][d].Add(quantity.MustParse(cells[d+1])); loads[bin][d].Cmp(w.Capacity[d]) > 0 {
				t.Fatalf("bin %d is overfull", bin)
			}
		}
	}
}

func TestAFailedAssignmentLeavesFilesAsTheyWere(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("f", []byte("9\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, flags := range []string{"--capacity 9 --assign ./f f", "--deadline 5 --assign f -"} {
		r := estimate(t, "9\n", flags)
		text, _ := os.ReadFile("f")
		if all, _ := os.ReadDir("."); r.code == 0 || string(text) != "9\n" || len(all) != 1 {
			t.Errorf("estimate %s: %+v, and left %q among %v", flags, r, text, all)
		}
	}
}

func TestTheDocsHaveEveryFlagOfTheHelp(t *testing.T) {
	commands, _ := os.ReadFile("../../docs/reference/commands.md")
	help := estimate(t, "", "--help")
	if version := estimate(t, "", "--version"); help.code != 0 || !strings.Contains(help.stdout, "Examples:") || !strings.HasPrefix(version.stdout, "estimate ") {
		t.Fatalf("got %+v and %+v", help, version)
	}
	for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(help.stdout, -1) {
		if !strings.Contains(string(commands), "`"+flag) {
			t.Errorf("%s is not in the docs", flag)
		}
	}
}

func TestTheGuidesCommandsPrintWhatItShows(t *testing.T) {
	page, err := os.ReadFile("../../docs/guides/files.md")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	steps := regexp.MustCompile("(?m)^\\$ (cat|estimate) (.*)\n((?:[^$`\n].*\n|\n)*)").FindAllStringSubmatch(string(page), -1)
	for _, step := range steps {
		command, args, shown := step[1], step[2], step[3]
		text, err := os.ReadFile(args)
		if command == "estimate" {
			r := estimate(t, "", args)
			text = []byte(r.stdout + r.stderr)
		} else if err != nil { // the guide shows a file to be read
			if text = []byte(shown); os.WriteFile(args, text, 0o600) != nil {
				t.Fatal("cannot write", args)
			}
		}
		if !regexp.MustCompile("(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(shown), `\.\.\.`, ".*") + "$").Match(text) {
			t.Errorf("%s %s gives\n%s\nand the guide shows\n%s", command, args, text, shown)
		}
	}
	if prompts := strings.Count(string(page), "\n$ "); len(steps) != prompts || prompts == 0 {
		t.Errorf("ran %d of the guide's %d commands", len(steps), prompts)
	}
}
