package main

import (
	"context"
	"errors"
	"time"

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
