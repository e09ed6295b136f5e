package publish

import (
	"bytes"
	"maps"
	"slices"
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The headers of an estimate. Together they name the claim under which it was published.
const (
	groupHeader = "group"
	claimHeader = "claim"
)

// Observe takes the records of the estimates topic, from its start; old ones are those from
// before this publisher was made.
//
// A worker that was frozen may write a stale estimate when it wakes, and nothing can stop
// it. So a stream for which another claim has written is published again under the present
// one, which makes the right record the latest.
func (p *Publisher) Observe(record *kgo.Record, old bool) {
	key, ok := bytes.CutPrefix(record.Key, []byte(p.key("")))
	if !ok || string(header(record, groupHeader)) != p.Config.Kafka.Group {
		return
	}
	name := string(key)
	p.onTopic.note(name, record.Value != nil, old)
	if old {
		return
	}
	if claim := p.claim(name); claim != "" && claim != string(header(record, claimHeader)) {
		p.queue.mark(name)
	}
}

func header(record *kgo.Record, key string) []byte {
	for _, h := range record.Headers {
		if h.Key == key {
			return h.Value
		}
	}
	return nil
}

// onTopic holds the streams whose latest record on the topic is an estimate. One that is
// not saved any more is owed a tombstone, which Redis cannot tell once it has been emptied.
// It is safe for concurrent use.
type onTopic struct {
	mu    sync.Mutex
	names map[string]struct{}
	old   int64 // the number of old records seen
}

func (o *onTopic) note(name string, isEstimate, old bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if old {
		o.old++
	}
	if isEstimate {
		o.names[name] = struct{}{}
	} else {
		delete(o.names, name)
	}
}

func (o *onTopic) oldRecords() int64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.old
}

func (o *onTopic) list() []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Collect(maps.Keys(o.names))
}
