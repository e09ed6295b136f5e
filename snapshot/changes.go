package snapshot

import (
	"context"
	"strings"
)

// Changes returns the streams that were written or deleted between two heads of the
// partition, oldest save first. A name may repeat. Only the last eight saves are kept:
// beyond them, or across a rollback, it fails with [ErrChangesUnknown].
//
// Deprecated: Only Stowage itself needs it, to follow the saves of its workers.
func (p Partition) Changes(ctx context.Context, from, to Head) ([]string, error) {
	if from.id == to.id {
		return nil, nil
	}
	if to.sequence <= from.sequence || to.sequence-from.sequence > changeSlots {
		return nil, ErrChangesUnknown
	}
	fields := make([]string, to.sequence-from.sequence)
	for i := range fields {
		fields[i] = changeField(from.sequence + 1 + uint64(i))
	}
	values, err := p.get(ctx, fields...)
	if err != nil {
		return nil, err
	}

	// Sequence numbers repeat after a rollback; the chain of random IDs does not.
	var names []string
	reached := from.id
	for _, value := range values {
		c, err := decodeChange([]byte(value))
		if err != nil || c.before != reached {
			return nil, ErrChangesUnknown
		}
		names, reached = append(names, c.names...), c.after
	}
	if reached != to.id {
		return nil, ErrChangesUnknown
	}
	return names, nil
}

// Names returns the streams of which the partition holds a part, markers included, in no
// order. It is one command, whose time grows with their number.
func (p Partition) Names(ctx context.Context) ([]string, error) {
	ctx, cancel := p.store.withTimeout(ctx)
	defer cancel()
	fields, err := p.store.client.HKeys(ctx, p.key).Result()
	names := fields[:0]
	for _, field := range fields {
		if name, ok := strings.CutPrefix(field, streamPrefix); ok {
			names = append(names, name)
		}
	}
	return names, err
}
