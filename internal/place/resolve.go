package place

import (
	"errors"

	"stowage/internal/bracket"
)

// Resolve calls emit with the bin of each item.
func (t *Trace) Resolve(_ []bracket.Instance, _ [][]Pile, _ []bracket.Plan, _ func(bin int64) error) error {
	return errors.ErrUnsupported
}
