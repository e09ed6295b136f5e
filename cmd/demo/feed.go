package main

import (
	"context"
	"encoding/json"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/workload"
	"stowage/quantity"
)

const (
	itemsPerRecord = 500

	// The live stream's number of machines swings around fleetSize, once in fleetPeriod.
	fleetSize   = 3000
	fleetPeriod = 90 * time.Second
	fleetStep   = 500 * time.Millisecond
	fleetChurn  = 10 // machines replaced at each step
)

type item = []quantity.Quantity

// send writes items to a stream, as arrivals ("add") or departures ("remove").
func send(ctx context.Context, client *kgo.Client, topic, name, op string, items []item) error {
	var records []*kgo.Record
	for sizes := range slices.Chunk(items, itemsPerRecord) {
		value, err := json.Marshal(struct {
			Op    string `json:"op"`
			Sizes []item `json:"sizes"`
		}{op, sizes})
		if err != nil {
			return err
		}
		records = append(records, &kgo.Record{Topic: topic, Key: []byte(name), Value: value})
	}
	return client.ProduceSync(ctx, records...).FirstErr()
}

func feed(ctx context.Context, client *kgo.Client, topic string, e exhibit) error {
	w, err := workload.Named(e.workload)
	if err != nil {
		return err
	}
	var items []item
	for size := range w.Items(e.items, 1) {
		items = append(items, slices.Clone(size))
	}
	return send(ctx, client, topic, e.name, "add", items)
}

// A fleet is the virtual machines that are alive in the stream "live".
type fleet struct {
	client *kgo.Client
	topic  string
	next   func() (item, bool)
	alive  []item
}

func newFleet(ctx context.Context, client *kgo.Client, topic string) (*fleet, error) {
	w, err := workload.Named("vms")
	if err != nil {
		return nil, err
	}
	next, _ := iter.Pull(w.Items(math.MaxInt64, 2)) // it runs as long as the process
	f := &fleet{client: client, topic: topic, next: next}
	return f, f.resize(ctx, fleetSize)
}

// churn has machines come and go until ctx ends.
func (f *fleet) churn(ctx context.Context) error {
	began, steps := time.Now(), time.Tick(fleetStep)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-steps:
		}
		phase := 2 * math.Pi * time.Since(began).Seconds() / fleetPeriod.Seconds()
		if err := f.resize(ctx, int(fleetSize*(1+math.Sin(phase)/3))); err != nil {
			return err
		}
	}
}

func (f *fleet) resize(ctx context.Context, size int) error {
	rand.Shuffle(len(f.alive), func(i, j int) { f.alive[i], f.alive[j] = f.alive[j], f.alive[i] })
	staying := max(0, min(len(f.alive), size)-fleetChurn)
	if err := send(ctx, f.client, f.topic, "live", "remove", f.alive[staying:]); err != nil {
		return err
	}
	for f.alive = f.alive[:staying]; len(f.alive) < size; {
		machine, _ := f.next()
		f.alive = append(f.alive, slices.Clone(machine))
	}
	return send(ctx, f.client, f.topic, "live", "add", f.alive[staying:])
}
