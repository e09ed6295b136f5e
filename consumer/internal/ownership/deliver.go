package ownership

import (
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// heldRejectBytes is how much of rejected records a partition holds for its next save.
// Past it, ingest waits for them to be written.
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
	var survey topics.Survey
	for _, fetched := range poll {
		p.take(fetched.Records, &survey)
		p.checkPassedHoles()
		p.sendRejects()
	}
	state.TakeReasons(p.reportRejects)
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

// resume has a paused partition read again, unless memory is exhausted.
func (p *partition) resume() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor == paused && !p.member.Memory.Exhausted() {
		p.setCursor(moving)
	}
}

// sendRejects returns once few are held. It keeps p.mu, so no save can pass them meanwhile.
func (p *partition) sendRejects() {
	state := p.state
	for failures := 0; state.RejectBytes() > heldRejectBytes; failures++ {
		left, err := p.member.Rejects.Send(p.ctx, state.TakeRejects())
		for _, record := range left {
			state.HoldReject(record)
		}
		if err == nil || p.ctx.Err() != nil {
			return
		}
		p.member.Readiness.Report(p.subject(), err)
		retry.Sleep(p.ctx, retry.Backoff(failures))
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
		p.fetchErr, p.fetchErrTime = fmt.Errorf("fetching: %w", err), time.Now()
	}
}
