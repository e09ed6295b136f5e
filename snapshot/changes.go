package snapshot

import (
	"context"
	"errors"
	"strings"
)

// ErrGap means that the changes between two heads are not known, because there were too
// many saves or one replaced everything. Any stream may have changed.
var ErrGap = errors.New("the changes are no longer kept")

// Changes returns the streams that were written or deleted between two heads of the
// partition. A name may repeat.
func (p Partition) Changes(ctx context.Context, from, to Head) ([]string, error) {
	if from.id == to.id {
		return nil, nil
	}
	if to.sequence <= from.sequence || to.sequence-from.sequence > changeSlots {
		return nil, ErrGap
	}
	fields := make([]string, to.sequence-from.sequence)
	for i := range fields {
		fields[i] = changeField(from.sequence + 1 + uint64(i))
	}
	ctx, cancel := context.WithTimeout(ctx, p.store.timeout)
	defer cancel()
	values, err := p.store.client.HMGet(ctx, p.key, fields...).Result()
	if err != nil {
		return nil, err
	}

	// Sequence numbers repeat after a rollback; the chain of random IDs does not.
	var names []string
	reached := from.id
	for _, value := range values {
		frame, _ := value.(string)
		c, err := decodeChange([]byte(frame))
		if err != nil || c.before != reached {
			return nil, ErrGap
		}
		names, reached = append(names, c.names...), c.after
	}
	if reached != to.id {
		return nil, ErrGap
	}
	return names, nil
}

// Names returns the streams that the partition holds now.
func (p Partition) Names(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, p.store.timeout)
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
