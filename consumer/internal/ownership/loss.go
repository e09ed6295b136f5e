package ownership

import (
	"context"
	"fmt"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/stream"
)

// skipBatch passes a batch whose records cannot be seen, so they count as lost. One
// record with no key and no value stands for them on the rejects topic.
func (p *partition) skipBatch(batch *kgo.ErrDecompressTooLarge) {
	refusal := &stream.Rejection{Reason: stream.ReasonLimit, Detail: fmt.Sprintf(
		"the batch of offsets %d to %d decompresses to more than limits.batch_bytes, %d",
		batch.Offset, batch.NextOffset-1, p.member.Config.Limits.BatchBytes)}
	p.lose("batch_too_large", batch.NextOffset, refusal)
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
		p.loseToRetention(offsets.start)
	} else {
		// Where the log was cut is not known. Going back no further counts nothing twice.
		p.lose("truncation", min(next, offsets.end), fmt.Errorf("the log was cut short of offset %d, which had been read", next))
	}
	return nil
}

func (p *partition) loseToRetention(start int64) {
	p.lose("retention", start, fmt.Errorf("offsets %d to %d were deleted before they were counted", p.state.At.Next, start-1))
}

// lose records that records are gone, and then either goes on from an offset or stops,
// as the settings say. p.mu must be held.
func (p *partition) lose(cause string, resume int64, what error) {
	at, stop := &p.state.At, p.member.Config.OnDataLoss == config.DataLossStop
	at.Losses++
	p.member.Metrics.DataLoss.WithLabelValues(p.input.Label, cause).Inc()
	p.log.Error("records were lost; estimates of this topic say complete: false",
		zap.String("cause", cause), zap.Bool("stopped", stop), zap.Error(what))
	if stop {
		p.stopped = fmt.Errorf("stopped at a data loss: %w; restart with on_data_loss: continue to go on", what)
		p.setCursor(detached)
		return
	}
	if resume <= at.Next {
		at.Replay = 0 // it was an offset of a log that is no more
	}
	at.Next, at.Epoch = resume, -1
	p.setCursor(moving)
}
