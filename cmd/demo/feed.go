package main

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/input/workload"
	"stowage/quantity"
)

const (
	itemsPerRecord = 500

	// The live stream's number of machines swings around populationSize, once in populationPeriod.
	populationSize   = 3000
	populationPeriod = 90 * time.Second
	populationStep   = 500 * time.Millisecond
	populationChurn  = 10 // machines replaced at each step
)

type item = []quantity.Quantity

func send(ctx context.Context, client *kgo.Client, topic, name string, items []item) error {
	var records []*kgo.Record
	for sizes := range slices.Chunk(items, itemsPerRecord) {
		value, err := json.Marshal(map[string][]item{"sizes": sizes})
		if err != nil {
			return err
		}
		records = append(records, &kgo.Record{Topic: topic, Key: []byte(name), Value: value})
	}
	return client.ProduceSync(ctx, records...).FirstErr()
}

func feed(ctx context.Context, client *kgo.Client, topic string, e demoStream) error {
	w, err := workload.Named(e.workload)
	if err != nil {
		return err
	}
	var items []item
	for size := range w.Items(e.items, 1) {
		items = append(items, slices.Clone(size))
	}
	return send(ctx, client, topic, e.name, items)
}

// sendReplicas sends items with rules of placement.
func sendReplicas(ctx context.Context, client *kgo.Client, topic string) error {
	var records []*kgo.Record
	for _, value := range []string{
		`{"size": {"cpu": 4, "memory": 32}, "count": 6, "placement": {"group": "db", "per_bin": 1}}`,
		`{"size": {"cpu": 2, "memory": 16}, "count": 12, "placement": {"group": "cache", "avoids": ["db"]}}`,
		`{"size": {"cpu": 2, "memory": 4}, "count": 40}`,
	} {
		records = append(records, &kgo.Record{Topic: topic, Key: []byte("replicas"), Value: []byte(value)})
	}
	return client.ProduceSync(ctx, records...).FirstErr()
}

// A population is a table of virtual machines. Its changes go to a topic in Debezium's form,
// which the worker reads as a source.
type population struct {
	client *kgo.Client
	topic  string
	next   func() (item, bool)
	alive  []int // ids
	lastID int
}

func newPopulation(ctx context.Context, client *kgo.Client, topic string) (*population, error) {
	w, err := workload.Named("vms")
	if err != nil {
		return nil, err
	}
	next, _ := iter.Pull(w.Items(math.MaxInt64, 2)) // it runs as long as the process
	p := &population{client: client, topic: topic, next: next}
	return p, p.resize(ctx, populationSize)
}

// churn has machines come and go until ctx ends.
func (p *population) churn(ctx context.Context) error {
	began, steps := time.Now(), time.Tick(populationStep)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-steps:
		}
		phase := 2 * math.Pi * time.Since(began).Seconds() / populationPeriod.Seconds()
		if err := p.resize(ctx, int(populationSize*(1+math.Sin(phase)/3))); err != nil {
			return err
		}
	}
}

func (p *population) resize(ctx context.Context, size int) error {
	rand.Shuffle(len(p.alive), func(i, j int) { p.alive[i], p.alive[j] = p.alive[j], p.alive[i] })
	staying := max(0, min(len(p.alive), size)-populationChurn)
	var changes []*kgo.Record
	change := func(id int, value []byte) {
		changes = append(changes, &kgo.Record{Topic: p.topic, Key: fmt.Appendf(nil, `{"id":%d}`, id), Value: value})
	}
	for _, id := range p.alive[staying:] {
		change(id, fmt.Appendf(nil, `{"op":"d","before":{"id":%d},"after":null}`, id))
		change(id, nil)
	}
	for p.alive = p.alive[:staying]; len(p.alive) < size; p.alive = append(p.alive, p.lastID) {
		machine, _ := p.next()
		p.lastID++
		change(p.lastID, fmt.Appendf(nil, `{"op":"c","before":null,"after":{"id":%d,"pool":"live","vcpus":%s,"memory_gb":%s}}`, p.lastID, machine[0], machine[1]))
	}
	return p.client.ProduceSync(ctx, changes...).FirstErr()
}
