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
// it. So whatever an earlier claim writes is published again by the present one.
func (p *Publisher) Observe(record *kgo.Record, old bool) {
	key, ok := bytes.CutPrefix(record.Key, []byte(p.key("")))
	if !ok || string(header(record, groupHeader)) != p.Config.Kafka.Group {
		return
	}
	name := string(key)
	p.standing.note(name, record.Value != nil, old)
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

// standing holds the streams whose last word on the topic is an estimate. One that is not
// stored any more is owed a tombstone, which Redis cannot tell once it has been emptied.
// The zero value is ready, and safe for concurrent use.
type standing struct {
	mu    sync.Mutex
	names map[string]struct{}
	old   int64 // the number of old records seen
}

func (s *standing) note(name string, stands, old bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.names == nil {
		s.names = map[string]struct{}{}
	}
	if old {
		s.old++
	}
	if !stands {
		delete(s.names, name)
	} else if _, ok := s.names[name]; !ok {
		s.names[name] = struct{}{}
	}
}

func (s *standing) oldRecords() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.old
}

func (s *standing) list() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.names))
}
