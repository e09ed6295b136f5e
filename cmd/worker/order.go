package main

import (
	"context"
	"errors"
	"time"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/consumer"
)

// orderTimeout covers a rebalance after a worker's death, at the default session timeout.
const orderTimeout = 2 * time.Minute

// order has the running workers of a group do something, and waits until they have.
func order(ctx context.Context, settings config.Config, give func(*consumer.Worker, context.Context, string) error, subject string) error {
	w, err := consumer.New(settings, consumer.Options{})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	return errors.Join(give(w, ctx, subject), w.Close())
}

// resetNoting resets a stream, and says so if none has that name. It resets it all the same, since
// its first records may be on their way.
func resetNoting(c *cli.Command) func(*consumer.Worker, context.Context, string) error {
	return func(w *consumer.Worker, ctx context.Context, key string) error {
		if _, err := w.Reader().Load(ctx, key); errors.Is(err, consumer.ErrNotFound) {
			c.Notef("no stream %q is saved; if one should be, check its name", key)
		}
		return w.Reset(ctx, key)
	}
}
