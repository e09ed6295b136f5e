package ownership

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/stream"
)

// lossReminder spaces the lines about losses of one cause. A compacted log has thousands.
const lossReminder = 30 * time.Second

const batchTooLarge = "batch_too_large"

// skipBatch passes a batch whose records cannot be seen, so they count as lost. One
// record with no key and no value stands for them on the rejects topic.
func (p *partition) skipBatch(batch *kgo.ErrDecompressTooLarge) {
	refusal := &stream.Rejection{Reason: stream.ReasonLimit, Detail: fmt.Sprintf(
		"the batch of offsets %d to %d decompresses to more than limits.batch_bytes, %d",
		batch.Offset, batch.NextOffset-1, p.member.Config.Limits.BatchBytes)}
	p.lose(batchTooLarge, batch.NextOffset, refusal)
	if p.stopped == nil {
		p.state.Reject(&kgo.Record{Topic: p.id.Topic, Partition: p.id.Number, Offset: batch.Offset}, refusal)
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
	offsets, err := p.offsets(ctx)
	if err != nil {
		return err
	}
	if err := p.member.CheckLayout(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if next := p.state.At.Next; next < offsets.start {
		p.skipToStart(offsets.start)
	} else {
		// Where the log was cut is not known. Going back no further counts nothing twice.
		p.lose("truncation", min(next, offsets.end), fmt.Errorf("the log was cut short of offset %d, which had been read", next))
	}
	return nil
}

// recordLoss records that records are gone, and reports whether the partition goes on, or
// stops as the settings say. p.mu must be held.
func (p *partition) recordLoss(cause string, what error) (goOn bool) {
	stop := p.member.Config.OnDataLoss == config.DataLossStop
	if stop {
		p.state.Halt(what)
	}
	if !stop || cause != batchTooLarge { // Kafka has the batch, so a higher limit loses nothing
		p.state.Lose(what, time.Now())
	}
	p.member.Metrics.DataLoss.WithLabelValues(p.input.Label, cause).Inc()
	if cause != p.lastLoss || time.Since(p.lastLossLogged) >= lossReminder {
		p.lastLoss, p.lastLossLogged = cause, time.Now()
		p.log.Error("records were lost; estimates say complete: false", zap.String("cause", cause), zap.Bool("stopped", stop), zap.Error(what))
	}
	if stop {
		p.stopped = fmt.Errorf("stopped at a data loss: %w; restart with on_data_loss: continue to go on", what)
		p.setCursor(detached)
	}
	return !stop
}

// lose records a loss, and reads on from an offset unless the partition stops. p.mu must be held.
func (p *partition) lose(cause string, resume int64, what error) {
	if !p.recordLoss(cause, what) {
		return
	}
	at := &p.state.At
	if resume <= at.Next {
		at.Replay, p.due = 0, 0 // they were offsets of a log that is no more
	}
	at.Next, at.Epoch = resume, -1
	p.setCursor(moving)
}
