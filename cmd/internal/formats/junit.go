package formats

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
)

// A junit report gives a row for each test case. A suite's time is that of its cases again, so it is
// read only where the suite lists none. One suite is held in memory at a time.
type junit struct{}

var xmlStart = regexp.MustCompile(`^\s*<(\?xml|!--|!DOCTYPE|testsuite)`)

func (junit) IsBinary() bool { return false }

func (junit) Recognizes(_ string, start []byte, _ *files.Options) bool { return xmlStart.Match(start) }

func (junit) Convert(file files.File, o *files.Options) (files.Conversion, error) {
	header, err := startReport(o, "classname")
	r := &junitReader{file: file.Name, options: o, decoder: xml.NewDecoder(file.Text), header: header}
	r.decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it has been decoded
	return files.Conversion{Syntax: files.TSV, More: r.more}, err
}

type junitReader struct {
	file    string
	options *files.Options
	decoder *xml.Decoder
	header  []string // nil once it is written
	open    []suite  // the innermost last

	untimed, reruns int
	toldNoFile      bool
	hasPoint        bool    // some time has
	ambiguous       string  // a time such as 1,200
	inCases, beside float64 // seconds, and those that suites report beyond their cases
}

type suite struct {
	test
	cases     []test
	hasSuites bool
}

func (r *junitReader) more(text *bytes.Buffer) error {
	token, err := r.decoder.Token()
	if errors.Is(err, io.EOF) {
		r.tell()
	}
	if err != nil {
		return err
	}
	switch element := token.(type) {
	case xml.StartElement:
		return r.start(element, text)
	case xml.EndElement:
		if name := element.Name.Local; name == "testsuite" || name == "testsuites" {
			r.end(text, name == "testsuite")
		}
	}
	return nil
}

func (r *junitReader) start(element xml.StartElement, text *bytes.Buffer) error {
	name := element.Name.Local
	isSuite := name == "testsuite" || name == "testsuites"
	switch {
	case !isSuite && len(r.open) == 0:
		return fmt.Errorf("the XML starts with %s, so it is no JUnit report", table.Show("<"+name+">"))
	case !isSuite && name != "testcase":
		return r.decoder.Skip()
	case r.header != nil:
		writeRow(text, r.header...)
		r.header = nil
	}
	t, isTimed, err := r.attributes(element)
	if err != nil {
		return err
	}
	if isSuite && len(r.open) == 0 {
		r.open = append(r.open, suite{test: t})
		return nil
	}
	parent := &r.open[len(r.open)-1]
	t.suite, t.file = parent.name, cmp.Or(t.file, parent.file)
	if isSuite {
		parent.hasSuites = true
		r.open = append(r.open, suite{test: t})
		return nil
	}
	if !isTimed {
		r.untimed++
	}
	if t.file == "" && r.options.KeyColumn == "file" && !r.toldNoFile {
		r.toldNoFile = true
		r.options.Notef("%s: the report names no file for %s; use classname, or have it written, as by pytest -o junit_family=xunit1", r.file, table.Show(t.fullName()))
	}
	parent.cases = append(parent.cases, t)
	return r.decoder.Skip()
}

// groupedSeconds is how Maven writes a time of over 1,000 s.
var groupedSeconds = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)

func (r *junitReader) attributes(element xml.StartElement) (t test, isTimed bool, err error) {
	for _, a := range element.Attr {
		switch value := strings.TrimSpace(a.Value); a.Name.Local {
		case "name":
			t.name = value
		case "classname":
			t.class = value
		case "file", "filepath":
			t.file = value
		case "time":
			hasPoint := strings.Contains(value, ".")
			if r.hasPoint = r.hasPoint || hasPoint; groupedSeconds.MatchString(value) && hasPoint {
				value = strings.ReplaceAll(value, ",", "")
			} else if groupedSeconds.MatchString(value) {
				r.ambiguous = value
			}
			// A comma with no point is a decimal one, since those who group thousands write the fraction too.
			// Jest writes NaN for a suite that did not run, and a clock that is set back gives a negative time.
			if isTimed = value != "" && value != "NaN" && value[0] != '-'; isTimed {
				t.seconds, err = quantity.Parse(strings.Replace(value, ",", ".", 1))
			}
			if err != nil {
				line, _ := r.decoder.InputPos()
				return t, false, fmt.Errorf("line %d: the time %s is no number of seconds", line, table.Show(a.Value))
			}
		}
	}
	return t, isTimed, nil
}

func (r *junitReader) end(text *bytes.Buffer, isOneSuite bool) {
	s := r.open[len(r.open)-1]
	r.open = r.open[:len(r.open)-1]
	sum := 0.0
	for _, t := range s.cases {
		sum += t.seconds.Float64()
	}
	if isOneSuite && !s.hasSuites && sum == 0 && !s.seconds.IsZero() {
		r.options.LeaveOut("cases with no time, whose suite is read instead", int64(len(s.cases)), 0)
		r.untimed = max(0, r.untimed-len(s.cases))
		s.suite = s.name
		s.cases, sum = []test{s.test}, s.seconds.Float64()
	}
	if r.inCases += sum; isOneSuite && !s.hasSuites {
		r.beside += max(0, s.seconds.Float64()-sum)
	}
	_, reruns := writeTests(text, s.cases, r.options)
	r.reruns += reruns
}

func (r *junitReader) tell() {
	const noticeable = 0.1 // of the cases' time, and at least a second
	tellReruns(r.file, r.reruns, r.options)
	if r.untimed > 0 {
		r.options.Report(caveat.UntimedTests.At(r.file, 0).Times(int64(r.untimed)))
	}
	if r.beside > max(1, noticeable*r.inCases) {
		r.options.Report(caveat.SetupTime.At(r.file, 0, "the suites", wholeSeconds(r.beside), wholeSeconds(r.inCases)))
	}
	if r.hasPoint && r.ambiguous != "" {
		r.options.Report(caveat.MixedMarks.At(r.file, 0, table.Show(r.ambiguous)))
	}
}
