package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/size"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// ParseCandidate reads NAME:CAPACITY:PRICE, which :limit=N and :max_items=N may follow.
func (r *Reading) ParseCandidate(text string) (c stream.Candidate, err error) {
	parts := strings.Split(text, ":")
	if len(parts) < 3 {
		return c, errors.New("write it as NAME:CAPACITY:PRICE, such as large:cpu=64,memory=256:3.07")
	}
	c.Name = parts[0]
	if c.Dimensions, c.Capacity, err = r.ParseBin(parts[1], size.ParseRoom); err != nil {
		return c, err
	}
	if c.Price, err = strconv.ParseFloat(parts[2], 64); err != nil {
		return c, fmt.Errorf("the price %q is not a number", parts[2])
	}
	for _, option := range strings.FieldsFunc(strings.Join(parts[3:], ","), func(r rune) bool { return r == ',' }) {
		key, value, _ := strings.Cut(option, "=")
		switch n, err := strconv.ParseInt(value, 10, 64); {
		case err == nil && key == "limit":
			c.Limit = &n
		case err == nil && n > 0 && (key == "max_items" || key == "max-items"):
			c.MaxItems = n
		default:
			return c, fmt.Errorf("only limit=N and max_items=N may follow NAME:CAPACITY:PRICE, not %q", option)
		}
	}
	return c, nil
}

// fit makes the reading yield sizes in the order of the rule's capacity. Where only
// --columns has names, it gives them to the rule.
func (r *Reading) fit(rule *stream.Rule) error {
	settled := rule.WithDefaults()
	dims := len(settled.Capacity)
	if r.dimensions = settled.Dimensions; r.dimensions == nil {
		r.dimensions = r.Names
	}
	switch {
	case len(r.Columns) == 0:
		r.Dimensions, r.Dims = settled.Dimensions, dims
		return nil
	case dims > 0 && dims != len(r.Columns):
		return Usagef("--columns names %s, but the capacity has %s", Count(int64(len(r.Columns)), "column"), Count(int64(dims), "dimension"))
	case len(settled.Dimensions) == 0:
		if !slices.Contains(r.Names, "") {
			rule.Dimensions = r.Names
		}
		return nil
	}
	ordered := make([]string, dims)
	moved := false
	for position, name := range r.Names {
		if d := wire.MatchDimension(settled.Dimensions, []byte(name)); d >= 0 {
			ordered[d], moved = r.Columns[position], moved || d != position
		}
	}
	if moved && slices.Contains(ordered, "") {
		return Usagef("--columns matches the capacity's dimensions (%s) neither by name nor by position; write each as DIMENSION=COLUMN",
			strings.Join(settled.Dimensions, ", "))
	} else if moved {
		r.Columns = ordered
	}
	return nil
}
