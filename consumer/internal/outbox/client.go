package outbox

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	// linger lets the records of one send share a batch, and adds little to their delay.
	linger = 2 * time.Millisecond
	// recordRetries outlasts a change of leader. After them a write fails with the broker's
	// own error, where franz-go would by default try for ever and say nothing.
	recordRetries = 3
)

// A Client is the Kafka producer that outboxes share. It is safe for concurrent use.
type Client struct {
	ctx     context.Context
	options []kgo.Opt
	current atomic.Pointer[producer]
}

type producer struct {
	*kgo.Client
	stop context.CancelFunc
}

func (p *producer) close() {
	p.stop() // first, or Close would wait for a broker that hangs
	p.Close()
}

// NewClient returns a producer that works until ctx ends. Close it after that.
func NewClient(ctx context.Context, kafka ...kgo.Opt) (*Client, error) {
	c := &Client{ctx: ctx, options: append(slices.Clone(kafka),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerLinger(linger),
		kgo.RecordRetries(recordRetries),
		// A write that was given up cannot overtake a later one: the client raises its epoch,
		// and a broker that has seen the new epoch refuses the old.
		kgo.AllowIdempotentProduceCancellation(),
		// Outboxes bound their own records. A shared bound would let one partition fill it.
		kgo.MaxBufferedRecords(math.MaxInt32),
	)}
	return c, c.replace(nil)
}

// replace opens a producer in place of one, unless another caller has.
func (c *Client) replace(old *producer) error {
	ctx, stop := context.WithCancel(c.ctx)
	client, err := kgo.NewClient(append(slices.Clip(c.options), kgo.WithContext(ctx))...)
	if err != nil {
		stop()
		return err
	}
	if fresh := (&producer{client, stop}); !c.current.CompareAndSwap(old, fresh) {
		fresh.close()
	} else if old != nil {
		old.close()
	}
	return nil
}

// forget makes sure that a broker's refusal is not remembered, so that a right which is
// granted later takes effect. franz-go keeps the error of a topic until it next asks for
// metadata, and that of a producer ID for the life of the client.
func (c *Client) forget(ctx context.Context, refused *producer, err error) {
	if !isFinal(err) {
		return
	}
	refused.ForceMetadataRefresh()
	if _, _, err := refused.ProducerID(ctx); isFinal(err) && c.ctx.Err() == nil {
		_ = c.replace(refused) // these options have made a client before, and the next refusal tries again
	}
}

// isFinal reports whether err is an answer of Kafka's that franz-go does not retry.
func isFinal(err error) bool {
	answer, ok := errors.AsType[*kerr.Error](err)
	return ok && !answer.Retriable
}

// Close fails the writes that are under way.
func (c *Client) Close() { c.current.Load().close() }
