package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/stream"
)

// heldRejectBytes is how much of rejected records a partition holds for its next save.
// Past it, ingest waits for them to be written.
const heldRejectBytes = 1 << 20

// ingest takes a partition's share of one poll.
func (p *partition) ingest(share []kgo.FetchPartition) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor != attached || p.ctx.Err() != nil {
		return
	}
	// Errors first: records that come with a loss lie beyond it, and are fetched again.
	for _, fetched := range share {
		if fetched.Err != nil && p.cursor == attached {
			p.fetchFailed(fetched.Err)
		}
	}
	l, m, topic := p.ledger, p.session.Metrics, p.kind.String()
	for _, fetched := range share {
		if p.cursor != attached {
			break
		}
		taken, done := l.take(fetched.Records, time.Now())
		m.Records.WithLabelValues(topic).Add(float64(taken))
		if !done {
			p.setCursor(paused)
		}
		p.sendRejects()
	}
	for reason, count := range l.reasons {
		m.Rejected.WithLabelValues(topic, string(reason)).Add(float64(count))
	}
	clear(l.reasons)
	p.session.budget.report(p.session.Log)
	p.status.follow(l, p.halt != nil)
}

// resume has a paused partition read again, if memory has been freed.
func (p *partition) resume() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor == paused && !p.session.budget.exhausted() {
		p.setCursor(moving)
	}
}

// sendRejects returns once few are held. It keeps p.mu, so no save can pass them meanwhile.
func (p *partition) sendRejects() {
	l := p.ledger
	for failures := 0; l.rejectBytes > heldRejectBytes; failures++ {
		left, err := p.session.rejects.Send(p.ctx, l.takeRejects())
		for _, record := range left {
			l.hold(record)
		}
		if err == nil || p.ctx.Err() != nil {
			return
		}
		p.session.Health.Report(p.subject(), err)
		sleep(p.ctx, backoff(failures))
	}
}

// stallsCursor reports whether the client stops fetching a partition after err.
func stallsCursor(err error) bool {
	return errors.Is(err, kerr.OffsetOutOfRange) || errors.Is(err, kgo.ErrMaxDecompress)
}

// fetchFailed handles an error of the reader. p.mu must be held.
func (p *partition) fetchFailed(err error) {
	if cut, ok := errors.AsType[*kgo.ErrDataLoss](err); ok {
		p.lose("truncation", min(cut.ResetTo, p.ledger.at.Next), err)
		return
	}
	if large, ok := errors.AsType[*kgo.ErrDecompressTooLarge](err); ok {
		p.skipBatch(large)
		return
	}
	switch {
	case errors.Is(err, kerr.OffsetOutOfRange):
		p.setCursor(outOfRange)
	case errors.Is(err, errLayoutChanged):
		p.setCursor(detached) // the session is about to end
	default:
		p.fetchErr, p.fetchErrTime = fmt.Errorf("fetching: %w", err), time.Now()
	}
}

// skipBatch passes a batch whose records cannot be seen, so they count as lost. One
// record with no key and no value stands for them on the rejects topic.
func (p *partition) skipBatch(batch *kgo.ErrDecompressTooLarge) {
	refusal := &stream.Rejection{Reason: stream.ReasonLimit, Detail: fmt.Sprintf(
		"the batch of offsets %d to %d decompresses to more than limits.batch_bytes, %d",
		batch.Offset, batch.NextOffset-1, p.session.Config.Limits.BatchBytes)}
	p.lose("batch_too_large", batch.NextOffset, refusal)
	if p.halt == nil {
		p.ledger.reject(&kgo.Record{Topic: p.id.topic, Partition: p.id.number, Offset: batch.Offset}, refusal)
	}
}

// relocate finds out why the position is out of range, if it is.
func (p *partition) relocate(ctx context.Context) error {
	p.mu.Lock()
	lost := p.cursor == outOfRange
	p.mu.Unlock()
	if !lost {
		return nil
	}
	log, err := p.extent(ctx)
	if err != nil {
		return err
	}
	if err := p.session.checkLayout(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if next := p.ledger.at.Next; next < log.start {
		p.loseToRetention(log.start)
	} else {
		// Where the log was cut is not known. Going back no further counts nothing twice.
		p.lose("truncation", min(next, log.end), fmt.Errorf("the log was cut short of offset %d, which had been read", next))
	}
	return nil
}

func (p *partition) loseToRetention(start int64) {
	p.lose("retention", start, fmt.Errorf("offsets %d to %d were deleted before they were counted", p.ledger.at.Next, start-1))
}

// lose records that records are gone, and then either goes on from an offset or stops,
// as the settings say. p.mu must be held.
func (p *partition) lose(cause string, resume int64, what error) {
	at, stop := &p.ledger.at, p.session.Config.OnDataLoss == config.DataLossStop
	at.Losses++
	p.session.Metrics.DataLoss.WithLabelValues(p.kind.String(), cause).Inc()
	p.log.Error("records were lost; estimates of this topic say complete: false",
		zap.String("cause", cause), zap.Bool("stopped", stop), zap.Error(what))
	if stop {
		p.halt = fmt.Errorf("stopped at a data loss: %w; restart with on_data_loss: continue to go on", what)
		p.setCursor(detached)
		return
	}
	if resume <= at.Next {
		at.Replay = 0 // it was an offset of a log that is no more
	}
	at.Next, at.Epoch = resume, -1
	p.setCursor(moving)
}
