package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

func (r *Reading) setUnits(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		u, known := table.UnitNamed(strings.TrimSpace(name))
		if name == files.AsWritten.Name {
			u = files.AsWritten
		} else if !known && name != "" {
			return fmt.Errorf("%q is no unit; give one such as ms, s, min, h, MB or GiB, or none", name)
		}
		r.Units = append(r.Units, u)
	}
	return nil
}

// inBytes finds a Kubernetes quantity that is all but sure to be an amount of data.
var inBytes = regexp.MustCompile(`\d([MGTP]i|[MGT])$`)

// InBaseUnits returns a vector such as cpu=4,memory=16 GB with its durations in seconds and its
// data in bytes. It remembers which values are in those, so that the file's columns are read in the same.
func (r *Reading) InBaseUnits(vector string) string {
	values := strings.Split(vector, ",")
	for d, value := range values {
		name, key := "", strconv.Itoa(d)
		if before, after, named := strings.Cut(value, "="); named {
			name, key, value = before+"=", table.Fold(before), after
		}
		q, measure, ok := table.ParseUnits(strings.TrimSpace(value))
		if ok {
			values[d] = name + q.String()
		} else if inBytes.MatchString(strings.TrimSpace(value)) {
			measure = table.Bytes
		}
		if measure != "" {
			r.measures[key] = measure
		}
	}
	return strings.Join(values, ",")
}

// measure returns what the bins are given in, for dimension d, which is read from a column.
func (r *Reading) measure(d int, column string) table.Measure {
	_, withoutUnit := table.UnitIn(column)
	keys := []string{strconv.Itoa(d), table.Fold(column), table.Fold(withoutUnit)}
	if d < len(r.dimensions) {
		keys = []string{strconv.Itoa(d), table.Fold(r.dimensions[d])}
	}
	for _, key := range keys {
		if measure := r.measures[key]; measure != "" {
			return measure
		}
	}
	return r.measures[anyDimension]
}

const anyDimension = "*"

// SetDeadline reads a number or a duration.
func (e *Estimation) SetDeadline(text string) (err error) {
	e.deadline = strings.TrimSpace(text)
	if q, measure, ok := table.ParseUnits(e.deadline); ok && measure == table.Seconds {
		e.Query.Deadline, e.Reading.measures[anyDimension] = q, measure
	} else if e.Query.Deadline, err = quantity.Parse(e.deadline); err != nil {
		return errors.New("give a number, or a duration such as 90s, 1h30m or 01:30:00")
	}
	return nil
}

// settleDeadline decides whether a deadline such as 10m is minutes, once the file has shown its units.
func (e *Estimation) settleDeadline(reader *files.Reader) {
	minutes, isMilli := strings.CutSuffix(e.deadline, "m")
	if _, err := quantity.Parse(e.deadline); err != nil || !isMilli {
		return
	}
	if q, _, ok := table.ParseUnits(minutes + "min"); ok && slices.Contains(reader.Measures(), table.Seconds) {
		e.Query.Deadline = q
		return
	}
	e.Reading.Notef("read --deadline %s as %v, as Kubernetes does; for minutes, write %smin", e.deadline, e.Query.Deadline, minutes)
}

// checkScale warns of a dimension in which all the items together are lost in one bin, as gigabytes
// are in a capacity of bytes.
func (e *Estimation) checkScale(estimate *stream.Estimate) {
	const large, lost = 1e6, 1e-5
	r := report{e: estimate}
	for d, total := range estimate.Total {
		capacity := estimate.Capacity[d].Float64()
		for _, t := range estimate.Fleet { // the catalogue's largest type says nothing of these items
			capacity = min(capacity, t.Capacity[d].Float64())
		}
		if e.Kind == stream.Items && len(e.Reading.Units) == 0 && capacity >= large && total.Float64() > 0 && total.Float64() < lost*capacity {
			e.Reading.Notef("warning: %s sums to only %s, and a bin holds %s; if they are in different units, pass --unit, as in --unit none,GiB",
				r.dimension(d), number(total.Float64()), number(capacity))
		}
	}
}
