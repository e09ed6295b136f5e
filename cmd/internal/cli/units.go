package cli

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

// asWritten is the unit of a column that is to be read with no conversion and no doubt.
var asWritten = size.Unit{Name: "none"}

func (r *Reading) setUnits(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		u, known := size.UnitNamed(strings.TrimSpace(name))
		if name == asWritten.Name {
			u = asWritten
		} else if !known && name != "" {
			return fmt.Errorf("%q is no unit; give one such as ms, s, min, h, MB or GiB, or none", name)
		}
		r.Units = append(r.Units, u)
	}
	return nil
}

// ParseBin reads a vector that describes the bins. It remembers which values are in seconds or
// bytes, so that the file's columns are read in the same.
func (r *Reading) ParseBin(text string, parse func(string) (size.Vector, error)) ([]string, []quantity.Quantity, error) {
	v, err := parse(text)
	for d, measure := range v.Measures {
		key := strconv.Itoa(d)
		if d < len(v.Names) {
			key = table.Fold(v.Names[d])
		}
		r.measures[key] = cmp.Or(measure, r.measures[key])
		if v.Milli[d] {
			r.measures[key] = cmp.Or(r.measures[key], size.Cores)
		}
	}
	return v.Names, v.Values, err
}

// measure returns what the bins are given in, for dimension d, which is read from a column.
func (r *Reading) measure(d int, column string) size.Measure {
	_, withoutUnit := size.UnitIn(column)
	keys := []string{strconv.Itoa(d), table.Fold(column), table.Fold(withoutUnit), table.Fold(table.WithoutUnit(column))}
	if d < len(r.dimensions) {
		keys = []string{strconv.Itoa(d), table.Fold(r.dimensions[d])}
	}
	for _, key := range keys {
		// Anything may be written in thousandths, so those show cores only for a processor.
		if measure := r.measures[key]; measure != "" && (measure != size.Cores || processorName.MatchString(column)) {
			return measure
		}
	}
	return r.measures[anyDimension]
}

var processorName = regexp.MustCompile(`(?i)cpu|(\b|_|milli|[mv])cores?\b`)

const anyDimension = "*"

// SetDeadline reads a number or a duration.
func (e *Estimation) SetDeadline(text string) (err error) {
	e.deadline = strings.TrimSpace(text)
	e.Query.Deadline, e.Reading.measures[anyDimension], err = size.Parse(e.deadline)
	if err != nil {
		return errors.New("give a number, or a duration such as 90s, 1h30m or 01:30:00")
	}
	return nil
}

// settleDeadline decides whether a deadline such as 10m is minutes, once the file has shown its units.
func (e *Estimation) settleDeadline(reader *files.Reader) {
	switch seconds, isDuration := size.ParseDuration(e.deadline); {
	case size.IsShortClock(e.deadline):
		e.Reading.Report(caveat.ClockDeadline.At("", 0, e.deadline))
	case !isDuration || seconds.Cmp(e.Query.Deadline) == 0:
	case slices.Contains(reader.Measures, size.Seconds):
		e.Query.Deadline = seconds
	default:
		e.Reading.Report(caveat.MilliDeadline.At("", 0, e.deadline, e.Query.Deadline.String()))
	}
}

var memoryName = regexp.MustCompile(`(?i)mem|\bram`)

// checkScale reports a dimension in which all the items together are lost in one bin, as gigabytes
// are in a capacity of bytes, or in which an item takes less memory than any machine has.
func (e *Estimation) checkScale(estimate *stream.Estimate) {
	const large, lost, leastMemory = 1e6, 1e-5, 1 << 20
	if e.Kind != stream.Items || len(e.Reading.Units) > 0 || e.cluster != nil {
		return
	}
	r := report{e: estimate}
	for d := range estimate.Total {
		total, capacity := estimate.Total[d].Float64(), estimate.Capacity[d].Float64()
		for _, t := range estimate.Fleet { // the catalogue's largest type says nothing of these items
			capacity = min(capacity, t.Capacity[d].Float64())
		}
		isTiny := memoryName.MatchString(r.dimension(d)) && total/float64(estimate.Items) < min(leastMemory, lost*capacity)
		if capacity >= large && total > 0 && (total < lost*capacity || isTiny) {
			e.Reading.Report(caveat.TinySizes.At("", 0, number(total), number(capacity)).About(r.dimension(d)))
		}
	}
}
