package ownership

import (
	"context"
	"errors"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/fetch"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// heldRejectBytes is how much of rejected records a partition holds for its next save.
// Past it they are sent at once, and the partition waits if as many are being sent already.
const heldRejectBytes = 1 << 20

// After a stall that lasts, a record is tried again in a second, plus four times what the try
// took. A jq program that runs out of time so leaves the other partitions most of it.
const (
	stallPause    = time.Second
	restsPerStall = 4
)

// Deliver implements fetch.Target.
func (p *partition) Deliver(poll []kgo.FetchPartition) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor != attached || p.ctx.Err() != nil {
		return
	}
	// Errors first: records that come with a loss lie beyond it, and are fetched again.
	for _, fetched := range poll {
		if fetched.Err != nil && p.cursor == attached {
			p.fetchFailed(fetched.Err)
		}
	}
	state := p.state
	if p.cursor == attached && state.RejectBytes() > heldRejectBytes {
		p.setCursor(paused)
	}
	var survey topics.Survey
	for _, fetched := range poll {
		p.take(fetched.Records, &survey)
		p.checkPassedHoles()
	}
	if state.RejectBytes() > heldRejectBytes {
		select {
		case p.rejectsDue <- struct{}{}:
		default:
		}
	}
	state.TakeReasons(p.reportRejects)
	if p.input.IsCluster() {
		p.member.Metrics.Skipped.WithLabelValues(p.input.Label).Add(float64(state.TakeSkipped()))
	}
	p.member.Memory.LogChange(p.member.Log)
	p.status.update(state, p.stopped != nil)
}

// take has the state take records, until they end or one must wait. p.mu must be held.
func (p *partition) take(records []*kgo.Record, survey *topics.Survey) {
	for len(records) > 0 && p.cursor == attached {
		began := time.Now()
		taken, rest, err := p.state.Take(records, began)
		p.member.Metrics.Records.WithLabelValues(p.input.Label).Add(float64(taken))
		if errors.Is(err, ingest.ErrGap) {
			err = p.crossGap(rest[0].Offset, survey)
		}
		if stall, ok := errors.AsType[*source.Stall](err); ok {
			p.setCursor(waiting)
			go p.await(stall, stallPause+restsPerStall*time.Since(began))
			return
		}
		records, p.waitErr = rest, err
		if err != nil {
			p.setCursor(paused)
		}
	}
}

// await waits for what a record needs, and has it read again. The other partitions go on.
func (p *partition) await(stall *source.Stall, pause time.Duration) {
	err := stall.Wait(p.ctx)
	p.mu.Lock()
	p.waitErr = err
	p.mu.Unlock()
	if err != nil {
		retry.Sleep(p.ctx, pause)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor == waiting {
		p.setCursor(moving)
	}
}

// reportRejects counts the rejects of one reason, and logs the topic's first.
func (p *partition) reportRejects(reason stream.Reason, tally *ingest.Tally) {
	p.member.Metrics.Rejected.WithLabelValues(p.input.Label, string(reason)).Add(float64(tally.Rejects))
	if _, logged := p.member.rejected.LoadOrStore([2]string{p.id.Topic, string(reason)}, true); !logged {
		p.log.Warn("a record is rejected; later ones for this reason are only counted, and copied to the rejects topic",
			zap.String("reason", string(reason)), zap.Int64("offset", tally.Offset), zap.String("detail", tally.Detail))
	}
}

// resume has a paused partition read again, if there is memory and room for more rejects. It
// sends those that take the room, without p.mu, so that no other partition waits for them.
func (p *partition) resume(ctx context.Context) {
	p.mu.Lock()
	due := p.state.RejectBytes() > heldRejectBytes && outbox.Size(p.unsent...) <= heldRejectBytes
	if due {
		p.unsent = append(p.unsent, p.state.TakeRejects()...)
	}
	if p.cursor == paused && !p.member.Memory.Exhausted() && p.state.RejectBytes() <= heldRejectBytes {
		p.setCursor(moving)
	}
	p.mu.Unlock()
	if due {
		p.unsent, _ = p.member.Rejects.Send(ctx, p.unsent) // the next save tries again, and shows a failure
	}
}

// fetchFailed handles an error of the fetcher. p.mu must be held.
func (p *partition) fetchFailed(err error) {
	if cut, ok := errors.AsType[*kgo.ErrDataLoss](err); ok {
		p.lose("truncation", min(cut.ResetTo, p.state.At.Next), err)
		return
	}
	if large, ok := errors.AsType[*kgo.ErrDecompressTooLarge](err); ok {
		p.skipBatch(large)
		return
	}
	switch {
	case errors.Is(err, kerr.OffsetOutOfRange):
		p.waitErr = nil
		p.setCursor(outOfRange)
	case errors.Is(err, topics.ErrChanged):
		p.setCursor(detached) // the session is about to end
	default:
		failing := health.Signal{Gauge: p.member.Metrics.Faults.WithLabelValues(metrics.PartitionFault), Lapse: fetch.ErrorLife}
		p.member.Readiness.Show(p.subject("fetch"), failing, err)
	}
}
