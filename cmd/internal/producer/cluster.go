package producer

import (
	"maps"
	"slices"

	"stowage/cmd/internal/files"
	"stowage/quantity"
	"stowage/stream"
)

// A cluster holds the live pods of a watch, and counts their shapes for each stream.
type cluster struct {
	pods    map[string]placed // by name
	streams map[string]map[string]*shape
	changed map[string]bool // streams, since they were last sent
}

// placed says where a pod is counted.
type placed struct{ stream, shape string }

type shape struct {
	size  []quantity.Quantity
	count int64
}

func newCluster() *cluster {
	return &cluster{pods: map[string]placed{}, streams: map[string]map[string]*shape{}, changed: map[string]bool{}}
}

// set gives a pod its stream and size. A nil size takes it away.
func (c *cluster) set(pod, name string, size []quantity.Quantity) {
	now := placed{stream: name}
	for _, q := range size {
		now.shape += q.String() + ","
	}
	before, known := c.pods[pod]
	if known && before == now {
		return
	}
	if known {
		shapes := c.streams[before.stream]
		shapes[before.shape].count--
		if shapes[before.shape].count == 0 {
			delete(shapes, before.shape)
		}
		if len(shapes) == 0 {
			delete(c.streams, before.stream)
		}
		delete(c.pods, pod)
		c.changed[before.stream] = true
	}
	if size == nil {
		return
	}
	if c.streams[name] == nil {
		c.streams[name] = map[string]*shape{}
	}
	if c.streams[name][now.shape] == nil {
		c.streams[name][now.shape] = &shape{size: size}
	}
	c.streams[name][now.shape].count++
	c.pods[pod], c.changed[name] = now, true
}

// rows returns a row for each shape of a stream.
func (c *cluster) rows(name string) (rows []files.Row) {
	for _, key := range slices.Sorted(maps.Keys(c.streams[name])) {
		s := c.streams[name][key]
		rows = append(rows, files.Row{Key: []byte(name), Record: stream.Record{Sizes: s.size, Dims: len(s.size), Count: s.count}})
	}
	return rows
}
