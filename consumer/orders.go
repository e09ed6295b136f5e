package consumer

import (
	"context"
	"fmt"
	"slices"

	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/topics"
	"stowage/internal/input/wire"
)

// Reset has the group forget a stream, given as "items/STREAM" or "jobs/STREAM", in every topic
// that feeds it. It writes to Redis alone, so it serves for sources, and w need not run.
//
// It returns once every partition has saved the reset. Records sent before the call are then
// forgotten, and those sent after it count. If ctx ends first, the order stands. A partition
// that is later rebuilt from Kafka knows nothing of the reset.
func (w *Worker) Reset(ctx context.Context, key string) error {
	kind, name, ok := splitKey(key)
	if !ok || wire.CheckKey([]byte(name)) != nil {
		return fmt.Errorf("%q is not items/STREAM or jobs/STREAM", key)
	}
	if w.reader.saved[kind] == nil {
		return fmt.Errorf("no topic feeds %v", kind)
	}
	return w.roster.Command(ctx, roster.Reset(name), w.reader.saved[kind].Topics()...)
}

// Rebuild has the group drop what it has counted of an input topic, and count what the topic
// holds now. Like [Worker.Reset] it writes to Redis alone. It returns once every partition has
// begun, and estimates of the topic's kind wait until all have caught up.
func (w *Worker) Rebuild(ctx context.Context, topic string) error {
	if inputs := topics.InputNames(w.config); !slices.Contains(inputs, topic) {
		return fmt.Errorf("%q is none of the input topics, %q", topic, inputs)
	}
	return w.roster.Command(ctx, roster.Rebuild, topic)
}
