package formats

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
)

var xmlStart = regexp.MustCompile(`^\s*<(\?xml|!--|!DOCTYPE|testsuite)`)

func isJUnit(_ string, start []byte, _ *files.Options) bool { return xmlStart.Match(start) }

// convertJUnit gives a row for each test case. A suite's time is that of its cases again, so it is
// read only where the suite lists none. One suite is held in memory at a time.
func convertJUnit(c *files.Conversion) error {
	const noticeable = 0.1 // of the cases' time, and at least a second
	r := &junitReader{Conversion: c, decoder: xml.NewDecoder(c.Text)}
	r.decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it has been decoded
	err := startReport(c, "classname")
	if err == nil {
		err = r.suite(test{}, 0)
	}
	if r.beside > max(1, noticeable*r.inCases) {
		c.Report(caveat.SetupTime.At(c.Name, 0, "the suites", wholeSeconds(r.beside), wholeSeconds(r.inCases)))
	}
	if r.hasPoint && r.ambiguous != "" {
		c.Report(caveat.MixedMarks.At(c.Name, 0, table.Show(r.ambiguous)))
	}
	return err
}

type junitReader struct {
	*files.Conversion
	decoder         *xml.Decoder
	toldNoFile      bool
	hasPoint        bool    // some time has
	ambiguous       string  // a time such as 1,200
	inCases, beside float64 // seconds, and those that suites report beyond their cases
}

// suite reads up to the end of an element that holds suites or cases. At depth 0 that is the file.
func (r *junitReader) suite(s test, depth int) error {
	const maxDepth = 1000
	var cases []test
	for untimed, hasSuites := 0, false; ; {
		token, err := r.decoder.Token()
		if err != nil {
			return err
		}
		if end, isEnd := token.(xml.EndElement); isEnd {
			r.write(s, cases, untimed, end.Name.Local == "testsuite" && !hasSuites)
			return nil
		}
		element, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		name := element.Name.Local
		t, isTimed, err := r.attributes(element)
		t.suite, t.file = s.name, cmp.Or(t.file, s.file)
		switch isSuite := name == "testsuite" || name == "testsuites"; {
		case !isSuite && depth == 0:
			err = fmt.Errorf("the XML starts with %s, so it is no JUnit report", table.Show("<"+name+">"))
		case depth == maxDepth:
			err = fmt.Errorf("the suites are nested more than %d deep, which is the limit", maxDepth)
		case !isSuite && name != "testcase":
			err = r.decoder.Skip()
		case err != nil:
		case isSuite:
			hasSuites, err = true, r.suite(t, depth+1)
		default:
			if cases, err = append(cases, t), r.decoder.Skip(); !isTimed {
				untimed++
			}
			if t.file == "" && r.KeyColumn == "file" && !r.toldNoFile {
				r.toldNoFile = true
				r.Notef("%s: the report names no file for %s; use classname, or have it written, as by pytest -o junit_family=xunit1", r.Name, table.Show(t.fullName()))
			}
		}
		if err != nil {
			return err
		}
	}
}

func (r *junitReader) write(s test, cases []test, untimed int, isInnermost bool) {
	sum := 0.0
	for _, t := range cases {
		sum += t.seconds.Float64()
	}
	if isInnermost && sum == 0 && !s.seconds.IsZero() {
		r.LeaveOut("cases with no time, whose suite is read instead", int64(len(cases)), 0)
		s.suite = s.name
		cases, sum = []test{s}, s.seconds.Float64()
	} else if untimed > 0 {
		r.Report(caveat.UntimedTests.At(r.Name, 0).Times(int64(untimed)))
	}
	if r.inCases += sum; isInnermost {
		r.beside += max(0, s.seconds.Float64()-sum)
	}
	writeTests(r.Conversion, cases, false)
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
