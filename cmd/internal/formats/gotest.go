package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
)

var testEvent = regexp.MustCompile(`^(?:[^{\n].*\n){0,200}\{(?:"(?:Time|ImportPath)": ?"[^"]*", ?)?"Action": ?"(?:start|run|output|pass|fail|skip|build-output)", ?"(?:Package|Test|Output)"`)

// isGoTest leaves the events themselves to a jq program, and to a pipe that does not end.
func isGoTest(_ string, start []byte, o *files.Options) bool {
	return o.JQ == "" && !o.Live && bytes.Contains(start, []byte(`"Action"`)) && testEvent.Match(start)
}

// convertGoTest reads what go test -json prints. It gives a row for each test at the top of a package.
func convertGoTest(c *files.Conversion) error {
	const (
		longestLine = 16 << 20
		startup     = 5 // seconds, more than a test binary takes to start and to end
	)
	if err := startReport(c, "package"); err != nil {
		return err
	}
	var number int64
	running, ended := map[string][]test{}, map[string]bool{}
	endPackage := func(name string, elapsed float64) {
		if seconds := writeTests(c, running[name], ended[name]); elapsed-seconds > max(startup, seconds) {
			c.Report(caveat.SetupTime.At(c.Name, number, table.Show(name), wholeSeconds(elapsed-seconds), wholeSeconds(seconds)))
		}
		ended[name] = true
		delete(running, name)
	}
	lines := bufio.NewScanner(c.Text)
	for lines.Buffer(nil, longestLine); lines.Scan(); {
		var event struct {
			Action, Package, Test string
			Elapsed               quantity.Quantity
		}
		number++
		switch line := bytes.TrimSpace(lines.Bytes()); {
		case len(line) == 0, line[0] == '{' && line[len(line)-1] == '}' && !bytes.Contains(line, []byte(`"Elapsed"`)):
		case json.Unmarshal(line, &event) != nil:
			if c.LeaveOut("lines that are no events", 1, number); line[0] == '{' {
				c.Report(caveat.BrokenEvents.At(c.Name, number))
			}
		case event.Action != "pass" && event.Action != "fail" && event.Action != "skip":
		case event.Test != "":
			running[event.Package] = append(running[event.Package], test{name: event.Test, class: event.Package, suite: event.Package, seconds: event.Elapsed})
		case len(running[event.Package]) == 0 && event.Action != "skip" && !event.Elapsed.IsZero():
			writeRow(c, event.Elapsed.String(), event.Package, event.Package, event.Package)
		default:
			endPackage(event.Package, event.Elapsed.Float64())
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("a line is longer than 16 MiB, which is the limit")
	}
	for _, name := range slices.Sorted(maps.Keys(running)) {
		endPackage(name, 0)
	}
	return lines.Err()
}
