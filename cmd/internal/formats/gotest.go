package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
)

// goTest is what go test -json prints. It gives a row for each test at the top of a package.
type goTest struct{}

var testEvent = regexp.MustCompile(`^(?:[^{\n].*\n){0,200}\{(?:"(?:Time|ImportPath)": ?"[^"]*", ?)?"Action": ?"(?:start|run|output|pass|fail|skip|build-output)", ?"(?:Package|Test|Output)"`)

func (goTest) IsBinary() bool { return false }

// Recognizes leaves the events themselves to a jq program, and to a pipe that does not end.
func (goTest) Recognizes(_ string, start []byte, o *files.Options) bool {
	return o.JQ == "" && !o.Live && bytes.Contains(start, []byte(`"Action"`)) && testEvent.Match(start)
}

func (goTest) Convert(file files.File, o *files.Options) (files.Conversion, error) {
	header, err := startReport(o, "package")
	const longestLine = 16 << 20
	lines := bufio.NewScanner(file.Text)
	lines.Buffer(nil, longestLine)
	r := &eventReader{file: file.Name, options: o, lines: lines, header: header, packages: map[string][]test{}, ended: map[string]bool{}}
	return files.Conversion{Syntax: files.TSV, More: r.more}, err
}

type eventReader struct {
	file     string
	options  *files.Options
	lines    *bufio.Scanner
	line     int64
	header   []string          // nil once it is written
	packages map[string][]test // those that have not ended
	ended    map[string]bool
	reruns   int
}

func (r *eventReader) more(text *bytes.Buffer) error {
	if r.header != nil {
		writeRow(text, r.header...)
		r.header = nil
	}
	if !r.lines.Scan() {
		return r.finish(text)
	}
	r.line++
	var event struct {
		Action, Package, Test string
		Elapsed               quantity.Quantity
	}
	line := bytes.TrimSpace(r.lines.Bytes())
	switch {
	case len(line) == 0, line[0] == '{' && line[len(line)-1] == '}' && !bytes.Contains(line, []byte(`"Elapsed"`)):
	case json.Unmarshal(line, &event) != nil:
		if line[0] == '{' {
			r.options.Report(caveat.BrokenEvents.At(r.file, r.line))
		}
		r.options.LeaveOut("lines that are no events", 1, r.line)
	case event.Action != "pass" && event.Action != "fail" && event.Action != "skip":
	case event.Test != "":
		r.packages[event.Package] = append(r.packages[event.Package], test{name: event.Test, class: event.Package, suite: event.Package, seconds: event.Elapsed})
	case len(r.packages[event.Package]) == 0 && event.Action != "skip" && !event.Elapsed.IsZero():
		writeRow(text, event.Elapsed.String(), event.Package, event.Package, event.Package)
	default:
		r.endPackage(text, event.Package, event.Elapsed.Float64())
	}
	return nil
}

func (r *eventReader) endPackage(text *bytes.Buffer, name string, elapsed float64) {
	const startup = 5 // seconds, more than a test binary takes to start and to end
	seconds, reruns := writeTests(text, r.packages[name], r.options)
	if r.ended[name] {
		reruns = len(slices.DeleteFunc(r.packages[name], func(t test) bool { return strings.Contains(t.name, "/") }))
	}
	if elapsed-seconds > max(startup, seconds) {
		r.options.Report(caveat.SetupTime.At(r.file, r.line, table.Show(name), wholeSeconds(elapsed-seconds), wholeSeconds(seconds)))
	}
	r.reruns += reruns
	r.ended[name] = true
	delete(r.packages, name)
}

func (r *eventReader) finish(text *bytes.Buffer) error {
	if errors.Is(r.lines.Err(), bufio.ErrTooLong) {
		return errors.New("a line is longer than 16 MiB, which is the limit")
	} else if r.lines.Err() != nil {
		return r.lines.Err()
	}
	for _, name := range slices.Sorted(maps.Keys(r.packages)) {
		r.endPackage(text, name, 0)
	}
	tellReruns(r.file, r.reruns, r.options)
	return io.EOF
}
