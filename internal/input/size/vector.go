package size

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"stowage/quantity"
)

// A Vector is the size of a bin, or a part of one. It has no Names, or one for each value.
type Vector struct {
	Names    []string
	Values   []quantity.Quantity
	Measures []Measure
	// Milli tells which values were written as 500m is. Of a processor, such a value is in cores.
	Milli []bool
}

// Append reads one more value, in which _ may group digits.
func (v *Vector) Append(text string) error {
	q, m, err := Parse(strings.ReplaceAll(strings.TrimSpace(text), "_", ""))
	v.Milli = append(v.Milli, m == "" && strings.HasSuffix(strings.TrimSpace(text), "m"))
	if v.Values, v.Measures = append(v.Values, q), append(v.Measures, m); err != nil {
		return fmt.Errorf("%.32q: %w", text, err)
	}
	return nil
}

// At returns the value of a dimension, its measure, and whether it has a unit or the suffix m. It goes
// by the name, or by the position if v has no names.
func (v *Vector) At(d int, name string) (q quantity.Quantity, m Measure, hasUnit bool) {
	if v.Names != nil {
		d = slices.Index(v.Names, name)
	}
	if d < 0 || d >= len(v.Measures) {
		return q, "", false
	}
	return v.Values[d], v.Measures[d], v.Measures[d] != "" || v.Milli[d]
}

// ParseRoom reads "150", "40,128" or "cpu=40,memory=128Gi". A value may be 0, as in a type with no GPU.
func ParseRoom(text string) (v Vector, err error) {
	for field := range strings.SplitSeq(text, ",") {
		if name, value, named := strings.Cut(field, "="); named {
			v.Names, field = append(v.Names, strings.TrimSpace(name)), value
		}
		if err := v.Append(field); err != nil {
			return v, err
		}
	}
	if v.Names != nil && len(v.Names) != len(v.Values) {
		return v, errors.New("name every value or none")
	}
	return v, nil
}

// ParseCapacity is [ParseRoom] where no value may be 0.
func ParseCapacity(text string) (Vector, error) {
	v, err := ParseRoom(text)
	if err == nil && slices.ContainsFunc(v.Values, quantity.Quantity.IsZero) {
		err = errors.New("each value must be more than 0")
	}
	return v, err
}

// ParseShare reads a share of a whole that is less than all of it: "10%" or "0.1".
func ParseShare(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if number = strings.TrimSpace(number); isPercent {
		number += "e-2" // dividing would round
	}
	share, err := quantity.Parse(number)
	if err != nil || share.Cmp(quantity.New(1, 0)) >= 0 {
		return 0, fmt.Errorf("%.32q is not a share below 100%%, such as 10%% or 0.1", text)
	}
	return share.Float64(), nil
}
