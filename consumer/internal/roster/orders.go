package roster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
)

// orderPoll is how often an operator's command looks whether its order has been carried out.
const orderPoll = 200 * time.Millisecond

// An Order is what an operator asks of the owner of a partition. It stays in Redis until its
// effect is saved, so a crash cannot lose it.
type Order string

// Rebuild has a partition counted anew from its log.
const Rebuild Order = "rebuild"

const resetPrefix = "reset:"

// Reset has a partition forget a stream. Each call gives another order: an earlier one that
// still stands may have been applied already, and would keep what has been sent since.
func Reset(stream string) Order { return Order(resetPrefix + rand.Text() + ":" + stream) }

// Resets returns the stream that an order resets, if it does.
func (o Order) Resets() (stream string, ok bool) {
	rest, isReset := strings.CutPrefix(string(o), resetPrefix)
	_, stream, named := strings.Cut(rest, ":")
	return stream, isReset && named
}

func (r Roster) ordersKey(p topics.Partition) string {
	return r.Store.Partition(p.Topic, p.Number).Key() + ":orders"
}

// Orders returns those that a partition's owner has yet to carry out.
func (r Roster) Orders(ctx context.Context, p topics.Partition) (orders []Order, err error) {
	fields, err := r.Redis.HKeys(ctx, r.ordersKey(p)).Result()
	for _, field := range fields {
		orders = append(orders, Order(field))
	}
	return orders, err
}

// Done removes an order whose effect has been saved.
func (r Roster) Done(ctx context.Context, p topics.Partition, order Order) error {
	return r.Redis.HDel(ctx, r.ordersKey(p), string(order)).Err()
}

// Command gives an order to every partition of some topics, and waits until all have carried it out.
func (r Roster) Command(ctx context.Context, order Order, names ...string) error {
	var waiting []topics.Partition
	for _, name := range names {
		heads, err := r.heads(ctx, name, 0)
		if err != nil {
			return err
		}
		if heads[0].Partitions > 0 {
			waiting = append(waiting, topics.Layout{name: {Partitions: int32(len(heads))}}.Partitions(name)...)
		}
	}
	if len(waiting) == 0 {
		return fmt.Errorf("group %s has saved nothing of %s; give the workers' own settings", r.Config.Kafka.Group, strings.Join(names, ", "))
	}
	pipe := r.Redis.Pipeline()
	for _, p := range waiting {
		pipe.HSet(ctx, r.ordersKey(p), string(order), "")
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return fmt.Errorf("some partitions may have the order and others not, so give it again: %w", err)
	}
	for {
		waiting = slices.DeleteFunc(waiting, func(p topics.Partition) bool {
			orders, err := r.Orders(ctx, p)
			return err == nil && !slices.Contains(orders, order)
		})
		if len(waiting) == 0 {
			return nil
		}
		if !retry.Sleep(ctx, orderPoll) {
			return errors.Join(fmt.Errorf("%d partitions, such as %v, have not carried out the order yet; "+
				"it stands, and they will once a worker has caught up with them", len(waiting), waiting[0]), ctx.Err())
		}
	}
}
