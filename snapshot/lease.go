package snapshot

import (
	"context"
	_ "embed" // the scripts
	"errors"
	"iter"
	"math/rand/v2"
	"time"

	"github.com/redis/go-redis/v9"
)

// The causes for which a lease ends. Its holder may read and claim the snapshot again.
var (
	ErrFenced   = errors.New("the snapshot has another owner")
	ErrBaseGone = errors.New("the last save is no longer in Redis")
)

//go:embed save.lua
var saveSource string

var saveScript = redis.NewScript(saveSource)

// A Lease is the right to save one partition, until someone else claims it. It is not
// safe for concurrent use.
type Lease struct {
	partition Partition
	token     string

	// These describe the last save that was staged, whether or not it has been flushed.
	head  Head
	frame []byte
	sums  map[string]uint32

	staged *write
}

// A write holds the arguments of the saving script, and their size.
type write struct {
	arguments []any
	bytes     int
}

// Token returns the random text that tells this claim from every other.
func (l *Lease) Token() string { return l.token }

// Position returns that of the last save that was staged or restored.
func (l *Lease) Position() Position { return l.head.Position }

// Staged returns the bytes of the save that awaits Flush, or 0 if there is none.
func (l *Lease) Staged() int {
	if l.staged == nil {
		return 0
	}
	return l.staged.bytes
}

// StageChanges prepares a save of the streams that changed since the last one; a nil
// part deletes its stream. It keeps no part, and the last save must have been flushed.
func (l *Lease) StageChanges(at Position, parts iter.Seq2[string, *Part]) {
	l.stage(at, parts, false)
}

// StageAll prepares a save that replaces everything stored.
func (l *Lease) StageAll(at Position, parts iter.Seq2[string, *Part]) {
	l.sums, l.head.digest = map[string]uint32{}, 0
	l.stage(at, parts, true)
}

func (l *Lease) stage(at Position, parts iter.Seq2[string, *Part], all bool) {
	var (
		head          = Head{Position: at, id: rand.Uint64() | 1, sequence: l.head.sequence + 1, digest: l.head.digest}
		changed       = change{before: l.head.id, after: head.id}
		deletes, sets []any
		size          int
	)
	for name, part := range parts {
		head.digest -= uint64(l.sums[name])
		changed.names = append(changed.names, name)
		if part == nil {
			delete(l.sums, name)
			deletes = append(deletes, streamPrefix+name)
			continue
		}
		frame := part.encode(name)
		l.sums[name] = sumOf(frame)
		head.digest += uint64(sumOf(frame))
		sets = append(sets, streamPrefix+name, frame)
		size += len(name) + len(frame)
	}
	head.streams = int64(len(l.sums))
	if all {
		// With no change that leads to this head, its readers look at every stream.
		for slot := range uint64(changeSlots) {
			sets = append(sets, changeField(slot), "")
		}
	} else {
		frame := changed.encode()
		sets = append(sets, changeField(head.sequence), frame)
		size += len(frame)
	}

	frame := head.encode()
	arguments := []any{l.token, l.frame, frame, head.fields(), all, len(deletes)}
	l.staged = &write{append(append(arguments, deletes...), sets...), size + len(frame)}
	l.head, l.frame = head, frame
}

// Flush makes the staged save, all or nothing. With none staged, it checks that the last
// is still there. ErrFenced and ErrBaseGone end the lease; after any other error the
// save may or may not have been made, and Flush must be called again.
func (l *Lease) Flush(ctx context.Context) error {
	w := l.staged
	if w == nil {
		w = &write{arguments: []any{l.token, l.frame, l.frame, l.head.fields()}}
	}
	store := l.partition.store
	ctx, cancel := context.WithTimeout(ctx, store.timeout+time.Duration(w.bytes/slowestRate)*time.Second)
	defer cancel()
	answer, err := saveScript.Run(ctx, store.client, []string{l.partition.key}, w.arguments...).Text()
	switch {
	case err != nil:
		return err
	case answer == "fenced":
		return ErrFenced
	case answer != "ok":
		return ErrBaseGone
	}
	l.staged = nil
	return nil
}
