package consumer

import (
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/wire"
	"stowage/snapshot"
	"stowage/stream"
)

// A ledger is the state of one partition: its streams, and the position at which they
// stand. It does no I/O and reads no clock, and is not safe for concurrent use.
type ledger struct {
	config  *config.Config
	kind    stream.Kind
	parsers parsers
	record  stream.Record // filled anew for each record

	at      snapshot.Position
	streams map[string]*entry
	changed map[string]struct{} // since the last save; a name not in streams is deleted

	budget *budget
	bytes  int64

	rejects     []*kgo.Record // not yet written
	rejectBytes int
	reasons     map[stream.Reason]int // not yet counted in the metrics
}

// An entry is a partition's part of one stream.
type entry struct {
	summary *stream.Stream // nil in a marker
	parser  *wire.Parser
	snapshot.Facts
	rule    *config.Rule
	bytes   int64
	unseen  int32 // sizes taken since bytes was measured
	changed bool
}

func newLedger(c *config.Config, kind stream.Kind, b *budget) *ledger {
	return &ledger{
		config: c, kind: kind, budget: b, parsers: newParsers(c.Limits),
		streams: map[string]*entry{}, changed: map[string]struct{}{}, reasons: map[stream.Reason]int{},
	}
}

// take applies or rejects each record, and recycles it while it is still in the processor's
// cache. It returns how many there were, markers aside. If the budget is exhausted it
// leaves the rest, and reports that it is not done.
func (l *ledger) take(records []*kgo.Record, now time.Time) (taken int, done bool) {
	l.record.Received = now
	milliseconds := now.UnixMilli()
	for _, r := range records {
		if r.Offset < l.at.Next {
			continue
		}
		if l.budget.exhausted() {
			return taken, false
		}
		if !r.Attrs.IsControl() {
			taken++
			if err := l.apply(r, milliseconds); err != nil {
				l.reject(r, err)
			}
		}
		l.at.Next, l.at.Epoch = r.Offset+1, r.LeaderEpoch
		r.Recycle()
	}
	return taken, true
}

func (l *ledger) apply(r *kgo.Record, now int64) error {
	e := l.streams[string(r.Key)]
	if e == nil || e.summary == nil {
		return l.applyFirst(r, now)
	}
	err := e.parser.Parse(r.Value, &l.record)
	if err == nil && l.record.Op == stream.OpReset {
		l.reset(string(r.Key), now)
		return nil
	}
	if err == nil {
		l.record.Time = r.Timestamp
		err = e.summary.Apply(l.record)
	}
	if err != nil {
		e.Rejected++
	}
	e.Touched = max(e.Touched, now)
	if !e.changed {
		e.changed, l.changed[string(r.Key)] = true, struct{}{}
	}
	if e.unseen += int32(len(l.record.Sizes)); l.budget.tight() || int64(e.unseen)*sizeBytes >= e.bytes {
		l.measure(e, len(r.Key))
	}
	return err
}

// applyFirst starts a stream, even with a bad record: its estimate then shows the reject.
func (l *ledger) applyFirst(r *kgo.Record, now int64) error {
	if err := wire.CheckKey(r.Key); err != nil {
		return err
	}
	name := string(r.Key)
	rule := l.config.RuleFor(name)
	summary, err := stream.New(l.kind, rule.Rule)
	if err != nil {
		return &stream.Rejection{Reason: stream.ReasonLimit, Detail: "the stream's rule does not apply: " + err.Error()}
	}
	parser, err := l.parsers.get(rule, summary.Dimensions())
	if err != nil {
		return err
	}
	parseErr := parser.Parse(r.Value, &l.record)
	if parseErr == nil && l.record.Op == stream.OpReset {
		l.reset(name, now)
		return nil
	}
	e := l.streams[name]
	if err := l.admit(e == nil); err != nil {
		if parseErr != nil {
			return parseErr
		}
		return err
	}
	if e == nil {
		e = &entry{rule: rule}
		l.streams[name] = e
	}
	// Times at or before an expiry would make the new summary pass for the expired one.
	now = max(now, e.Expired+1)
	e.summary, e.parser, e.Born = summary, parser, now
	err = l.apply(r, now)
	l.measure(e, len(name))
	return err
}

// reset forgets a stream. On a partition that has lost records it leaves a marker, which
// says that none of those count any more.
func (l *ledger) reset(name string, now int64) {
	known := l.streams[name] != nil
	l.drop(name)
	// Resets of streams that are not here must not grow the ledger without end.
	if !known && len(l.changed) >= l.config.Limits.Streams {
		return
	}
	l.changed[name] = struct{}{}
	if l.at.Losses > 0 && len(l.streams) < l.config.Limits.Streams {
		l.leaveMarker(name, snapshot.Facts{Touched: now, Cleared: l.at.Losses})
	}
}

func (l *ledger) drop(name string) {
	if e := l.streams[name]; e != nil {
		l.resize(e, 0)
		delete(l.streams, name)
		l.changed[name] = struct{}{}
	}
}

func (l *ledger) leaveMarker(name string, facts snapshot.Facts) {
	e := &entry{Facts: facts, rule: l.config.RuleFor(name), changed: true}
	l.streams[name] = e
	l.measure(e, len(name))
}

// load fills an empty ledger with stored parts. Call open once it is to be used.
func (l *ledger) load(parts map[string]snapshot.Part) error {
	for name, part := range parts {
		e := &entry{Facts: part.Facts, rule: l.config.RuleFor(name)}
		l.streams[name] = e
		delete(parts, name) // so that both forms of a large partition are not held at once
		if len(part.Summary) == 0 {
			continue
		}
		var err error
		switch e.summary, err = stream.Decode(part.Summary, e.rule.Rule); {
		case errors.Is(err, stream.ErrCorrupt):
			return fmt.Errorf("stream %q: %w: %w", name, snapshot.ErrCorrupt, err)
		case errors.Is(err, stream.ErrNewerFormat):
			return fmt.Errorf("stream %q: %w", name, snapshot.ErrNewer)
		case err != nil:
			return fmt.Errorf("stream %q: %w", name, err)
		}
		if e.parser, err = l.parsers.get(e.rule, e.summary.Dimensions()); err != nil {
			return err
		}
	}
	return nil
}

// changes yields the streams that changed since markSaved, with nil for those deleted.
func (l *ledger) changes(yield func(string, *snapshot.Part) bool) {
	var part snapshot.Part
	for name := range l.changed {
		if !yield(name, l.encode(name, &part)) {
			return
		}
	}
}

// all yields every stream.
func (l *ledger) all(yield func(string, *snapshot.Part) bool) {
	var part snapshot.Part
	for name := range l.streams {
		if !yield(name, l.encode(name, &part)) {
			return
		}
	}
}

// encode fills part, whose buffer it reuses.
func (l *ledger) encode(name string, part *snapshot.Part) *snapshot.Part {
	e := l.streams[name]
	if e == nil {
		return nil
	}
	part.Facts, part.Summary = e.Facts, part.Summary[:0]
	if e.summary != nil {
		part.Summary, _ = e.summary.AppendBinary(part.Summary) // it cannot fail
	}
	return part
}

func (l *ledger) markSaved() {
	for name := range l.changed {
		if e := l.streams[name]; e != nil {
			e.changed = false
			l.measure(e, len(name))
		}
	}
	l.changed = map[string]struct{}{} // a cleared map would keep the size of its busiest interval
}
