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
func order(ctx context.Context, c *cli.Command, settings config.Config, reset, rebuild string) error {
	w, err := consumer.New(settings, consumer.Options{})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	if c.Flags.Changed("rebuild") {
		return errors.Join(w.Rebuild(ctx, rebuild), w.Close())
	}
	// A stream that is not saved is reset all the same, since its first records may be on their way.
	if _, err := w.Reader().Load(ctx, reset); errors.Is(err, consumer.ErrNotFound) {
		c.Notef("no stream %q is saved; if one should be, check its name", reset)
	}
	return errors.Join(w.Reset(ctx, reset), w.Close())
}
