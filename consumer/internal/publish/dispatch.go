package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/objects"
	"stowage/consumer/internal/saved"
	"stowage/snapshot"
	"stowage/stream"
)

// partsPerRead bounds the cheap streams read at once, times the partitions they may lie on.
const partsPerRead = 1024

var errFenced = errors.New("another worker has claimed the partition that publishes it")

// A task is one stream as it was read from Redis.
type task struct {
	turn
	claim  string
	rule   stream.Rule // with its defaults
	saved  saved.Stream
	sealed []byte // the stored answer
	read   time.Time
	last   lastSolve

	ruleDigest  RuleDigest
	fingerprint fingerprint
	earlier     *answer // of the same fingerprint, or nil
	inHistory   bool    // Redis has that answer, and so its point
}

// dispatch reads the streams in the order of the queue, and starts the work on each.
func (p *Publisher) dispatch(ctx context.Context) {
	var solves sync.WaitGroup
	defer solves.Wait()
	for ctx.Err() == nil {
		turns, first := p.queue.take(ctx, partsPerRead/p.partitions)
		if len(turns) == 0 || !p.readAndStart(ctx, first, turns, &solves) {
			<-first.Done()
		}
	}
}

// readAndStart reports false if nothing can be published before the next round.
func (p *Publisher) readAndStart(ctx, first context.Context, turns []turn, solves *sync.WaitGroup) bool {
	names := make([]string, len(turns))
	for i, t := range turns {
		names[i] = t.name
	}
	views, err := p.read(ctx, names)
	var answers [][]byte
	if err == nil {
		answers, err = p.Published.Answers(ctx, names)
	}
	if err != nil && (!errors.Is(err, snapshot.ErrUnsettled) || errors.Is(err, snapshot.ErrCorrupt)) {
		p.failed(ctx, "cannot read the streams to publish", err)
	}
	read := time.Now()
	for i, name := range names {
		t := task{turn: turns[i], claim: p.claim(name), read: read, last: p.recent.get(name)}
		switch blocked := p.writer(name).blocked(); {
		case t.claim == "" || ctx.Err() != nil:
			p.queue.done(name, outcome{}) // the next owner of its home publishes it
		case err != nil:
			p.queue.done(name, outcome{next: &t.turn, cause: fmt.Errorf("reading it: %w", err)})
		case t.claim != views[p.home(name)].Owner:
			p.queue.done(name, outcome{next: &t.turn, cause: errFenced}) // this worker is about to notice
		case blocked != nil:
			p.queue.done(name, outcome{next: &t.turn, cause: blocked})
		default:
			t.rule, t.saved, t.sealed = p.Config.RuleFor(name).WithDefaults(), saved.Gather(views, i), answers[i]
			if t.saved.IsCluster() {
				t.rule.Epsilon = cmp.Or(p.Config.RuleFor(name).Epsilon, objects.Epsilon)
			}
			p.start(ctx, first, t, solves)
		}
	}
	return err == nil
}

// start publishes a stream that needs no solve. For any other it waits for the limiter, unless
// the stream is no longer first in the queue, and starts the solve.
func (p *Publisher) start(ctx, first context.Context, t task, solves *sync.WaitGroup) {
	if len(t.saved.Parts) == 0 {
		p.recent.forget(t.name)
		refused := t.saved.Caveats(nil) // such a stream stays listed, so that a roll-up can tell
		p.send(ctx, result{turn: t.turn, claim: t.claim, gone: len(refused) == 0, figures: metrics.Figures{Caveats: refused}})
		return
	}
	var err error
	if t.ruleDigest, err = p.digests.Of(p.Config.RuleFor(t.name)); err != nil {
		p.publishFault(ctx, t, err, outcome{})
		return
	}
	t.fingerprint = fingerprintOf(t.saved, t.ruleDigest)
	stored := t.fingerprint.open(t.sealed)
	t.earlier, t.inHistory = narrowest(stored, t.fingerprint.open(t.last.sealed)), stored != nil
	if t.lane() == cheapLane && t.work == 0 {
		first = ctx // its batch is large and its wait is short, so another read would cost more
	}
	switch {
	case t.earlier != nil && !t.tightens():
		// It is tightened only if it is short of its rule, so a restart solves no stream that had come so far.
		var o outcome
		if !t.earlier.final {
			o.next = p.tightening(t)
		}
		p.Metrics.SolvesSkipped.Inc()
		p.publish(ctx, t, t.earlier, o)
	case t.lane() == cheapLane && t.saved.IsCluster():
		t.work = roundTime // stating its problem is too much work to do for a trial
		p.queue.done(t.name, outcome{next: &t.turn})
	case t.lane() == cheapLane && t.work == 0 && t.bytes() > smallBytes:
		t.work = guessWork(t.bytes()) // it was ranked as if it took none
		p.queue.done(t.name, outcome{next: &t.turn})
	case p.Limiter.acquire(first, t.lane(), t.stop):
		solves.Go(func() { p.work(ctx, t) })
	default:
		p.queue.done(t.name, outcome{next: &t.turn})
	}
}

func (t task) bytes() (n int) {
	for _, part := range t.saved.Parts {
		n += len(part.Summary)
	}
	return n
}

func (p *Publisher) failed(ctx context.Context, message string, err error) {
	if ctx.Err() == nil {
		p.Metrics.PublishErrors.Inc()
		p.Log.Warn(message, zap.Error(err))
	}
}
