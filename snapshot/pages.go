package snapshot

import (
	"context"
	"errors"
	"fmt"

	"stowage/snapshot/internal/frame"
)

// Pages returns the number of pages that the save left.
//
// Deprecated: Only Stowage itself needs it, to follow the objects of a cluster.
func (h Head) Pages() int64 { return h.pages }

// ReadPages visits the pages of a save, from the one of a number on. Later saves may have appended to them,
// which does no harm, or replaced them, which only the caller can tell. It fails as [Partition.Doubt] does
// if one is missing or damaged.
//
// Deprecated: Only Stowage itself needs it, to follow the objects of a cluster.
func (p Partition) ReadPages(ctx context.Context, head Head, from int64, visit func(page []byte) error) error {
	for from < head.pages {
		var fields []string
		for ; from < head.pages && len(fields) < fieldsPerRead; from++ {
			fields = append(fields, pageField(from))
		}
		values, err := p.get(ctx, fields...)
		if err != nil {
			return err
		}
		for i, field := range fields {
			r, _ := frame.Open(field, []byte(values[i]))
			if r.Err() != nil {
				return p.Doubt(ctx, head, fmt.Errorf("page %s: %w", field, r.Err()))
			}
			if err := visit(r.Rest()); err != nil {
				return err
			}
		}
	}
	return nil
}

// Doubt is for a reader that has found fault with the pages of a save. If that is still the last, it ends the
// owner's claim, so that the owner saves the partition again from memory. The error wraps [ErrUnsettled].
//
// Deprecated: Only Stowage itself needs it, to follow the objects of a cluster.
func (p Partition) Doubt(ctx context.Context, head Head, fault error) error {
	last, err := p.Head(ctx)
	if err == nil && last != nil && *last == head {
		ctx, cancel := p.store.withTimeout(ctx)
		defer cancel()
		err = errors.Join(fault, p.disown(ctx))
	} else if err == nil {
		err = ErrMoved
	}
	return fmt.Errorf("%w: %w", ErrUnsettled, err)
}
