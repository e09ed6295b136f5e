package main

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var released = map[string]string{
	"go.mod":          "module m\n\ngo 1.26\n",
	"cmd/c/c.go":      "package main\nfunc Command() {}\nfunc main() {}",
	"internal/h/h.go": "package h\ntype Handle struct{ ID int }\nfunc (Handle) Close() {}\nfunc Helper() {}",
	"b/b.go":          "package b\ntype Size int",
	"a/deep/deep.go":  "package deep\nvar Err error",
	"a/a.go": `package a
import ("m/b"; "m/internal/h")
const Third, Limit = 1.0 / 3, b.Size(7)
type Point struct{ X int; Next *Point; private int }
func (p *Point) Move(by ...b.Size) {}
type Source interface{ Read(<-chan b.Size) }
type Set[T comparable] map[T]bool
func (s Set[T]) Has(T) bool { return false }
func First[T ~int | ~string](all []T) T { return all[0] }
func Open() h.Handle { return h.Handle{} }
func Sum(x int) int { return x }
func Count(all func(func() bool)) int { for range all { return 1 }; return 0 }
func Gone() {}
`,
}

// edited writes the released module with one replacement in one file. An empty result deletes the file.
func edited(t *testing.T, file, old, replacement string) (root string) {
	t.Helper()
	files := maps.Clone(released)
	if !strings.Contains(files[file], old) {
		t.Fatalf("%s does not hold %q", file, old)
	}
	files[file] = strings.Replace(files[file], old, replacement, 1)
	root = t.TempDir()
	for name, source := range files {
		if source == "" {
			continue
		}
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(source), 0o644))
	}
	return root
}

func baselineOf(t *testing.T, root string) (dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "baseline")
	must(t, run(root, dir, true, io.Discard))
	return dir
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheCheckFailsOnABreakAndPassesAnAddition(t *testing.T) {
	baseline := baselineOf(t, edited(t, "go.mod", "", ""))
	for _, c := range []struct{ name, file, old, replacement, complaint string }{
		{"no change", "go.mod", "", "", ""},
		{"a new function", "a/a.go", "func Gone", "func New() {}\nfunc Gone", ""},
		{"a new field", "a/a.go", "X int;", "X, Y int;", ""},
		{"a change to a command", "cmd/c/c.go", "Command", "Other", ""},
		{"a change to an internal function", "internal/h/h.go", "Helper", "Other", ""},
		{"a removed function", "a/a.go", "func Gone() {}", "", "m/a: Gone: removed"},
		{"a changed signature", "a/a.go", "Sum(x int)", "Sum(x, y int)", "m/a: Sum: changed"},
		{"a dropped package", "a/deep/deep.go", released["a/deep/deep.go"], "", "m/a/deep: package removed"},
		{"a changed constant", "a/a.go", "1.0 / 3", "1.0 / 4", "Third: value changed"},
		{"a removed method of a generic type", "a/a.go", "Has(", "has(", "Has: removed"},
		{"a new method of an interface", "a/a.go", "interface{", "interface{ Close();", "Source.Close: added"},
		{"a private field that forbids ==", "a/a.go", "private int", "private []int", "comparable"},
		{"a removed method of an internal type that is handed out", "internal/h/h.go", "Close", "close", "Close: removed"},
		{"a package that the baseline lacks", "c/c.go", "", "package c", "m/c: not in the baseline"},
	} {
		t.Run(c.name, func(t *testing.T) {
			err := run(edited(t, c.file, c.old, c.replacement), baseline, false, io.Discard)
			if (err == nil) != (c.complaint == "") || err != nil && !strings.Contains(err.Error(), c.complaint) {
				t.Errorf("got %v, want the complaint %q", err, c.complaint)
			}
		})
	}
}

func TestRewritingTheBaselineDoesNotHideABreak(t *testing.T) {
	baseline := baselineOf(t, edited(t, "go.mod", "", ""))
	broken := edited(t, "a/a.go", "func Gone() {}", "")
	if run(broken, baseline, true, io.Discard) == nil || run(broken, baseline, false, io.Discard) == nil {
		t.Error("the break has passed")
	}
}

func TestTheSameAPIGivesTheSameBaselineWhereverItsCodeStands(t *testing.T) {
	first, err := readBaseline(baselineOf(t, edited(t, "go.mod", "", "")))
	must(t, err)
	second, err := readBaseline(baselineOf(t, edited(t, "a/a.go", "const Third", "\n\nfunc helper() {}\nconst Third")))
	must(t, err)
	if len(first) != 3 || !maps.Equal(first, second) {
		t.Errorf("want three equal packages, got\n%v\nand\n%v", first, second)
	}
}
