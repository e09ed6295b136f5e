package harness

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"stowage/bench/internal/measure"
)

const eventSchema = `{"type": "record", "name": "Event", "fields": [{"name": "team", "type": "string"},
	{"name": "cpu", "type": "long"}, {"name": "memory", "type": "long"}, {"name": "phase", "type": "string"}]}`

// Events describes a topic of events like {"team":"team-7","cpu":2,"memory":8,"phase":"Running"}
// on 64 streams, each keyed by a UUID.
type Events struct {
	Records int64
	Keys    int64 // distinct; the records take them in turn
	Avro    bool
}

// FillEvents returns a new topic of events. Use [Topic.As] to read it.
func (s *Servers) FillEvents(events Events) *Topic {
	topic := s.newTopic()
	topic.Records, topic.Items = events.Records, events.Records
	if events.Avro && s.registry == nil {
		s.registry = srfake.New()
		s.registry.SeedSchema("events", 1, 1, sr.Schema{Schema: eventSchema})
	}
	text := func(b []byte, text string) []byte { return append(binary.AppendVarint(b, int64(len(text))), text...) }
	random, promise := rand.New(rand.NewPCG(1, 1)), kgo.AbortingFirstErrPromise(s.client)
	for i := range events.Records {
		key := uint64(i%events.Keys) * 0x9e3779b97f4a7c15
		team, cpu := fmt.Sprint("team-", key>>58), int64(1)<<random.IntN(5)
		memory := cpu << random.IntN(4)
		value := fmt.Appendf(nil, `{"team":%q,"cpu":%d,"memory":%d,"phase":"Running"}`, team, cpu, memory)
		if events.Avro {
			value = text(binary.AppendVarint(binary.AppendVarint(text([]byte{0, 0, 0, 0, 1}, team), cpu), memory), "Running")
		}
		uuid := fmt.Appendf(nil, "%08x-%04x-%04x-9d3f-%012x", key>>32, key>>16&0xffff, key&0xffff, key*key>>16)
		s.client.Produce(context.Background(), &kgo.Record{Topic: topic.Name, Key: uuid, Value: value}, promise.Promise())
	}
	measure.Check(promise.Err())
	return topic
}

// As returns the topic as a source with some settings, such as "id: key", and with a rule.
func (t Topic) As(source, rule string) *Topic {
	t.source, t.rule = source, rule
	return &t
}
