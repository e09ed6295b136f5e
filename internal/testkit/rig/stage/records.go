package stage

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
)

// Record returns an input record for the stream whose estimates have the key
// "items/NAME" or "jobs/NAME". Every method of Stage names a stream that way.
func (s *Stage) Record(key string, partition int32, value string) *kgo.Record {
	kind, name, _ := strings.Cut(key, "/")
	topic := s.Topics.Items
	if kind == "jobs" {
		topic = s.Topics.Jobs
	}
	return &kgo.Record{Topic: topic, Partition: partition, Key: []byte(name), Value: []byte(value)}
}

// Send sends values to one partition of a stream.
func (s *Stage) Send(key string, partition int32, values ...string) {
	s.t.Helper()
	records := make([]*kgo.Record, len(values))
	for i, value := range values {
		records[i] = s.Record(key, partition, value)
	}
	s.Produce(records...)
}

// Produce sends records and fills in their offsets.
func (s *Stage) Produce(records ...*kgo.Record) {
	s.t.Helper()
	s.ProduceWith(s.client, records...)
}

// ProduceWith is Produce through a client from NewClient.
func (s *Stage) ProduceWith(client *kgo.Client, records ...*kgo.Record) {
	s.t.Helper()
	Must(s.t, client.ProduceSync(s.patient(), records...).FirstErr())
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, record := range records {
		key := "items/" + string(record.Key)
		if record.Topic == s.Topics.Jobs {
			key = "jobs/" + string(record.Key)
		}
		if s.sent[key] == nil {
			s.sent[key] = map[int32]int64{}
		}
		s.sent[key][record.Partition] = record.Offset + 1
	}
}

func (s *Stage) watch(client *kgo.Client) {
	for fetches := (kgo.Fetches{}); !fetches.IsClientClosed(); fetches = client.PollFetches(context.Background()) {
		fetches.EachRecord(s.note)
	}
}

func (s *Stage) note(record *kgo.Record) {
	var estimate *ledger.Estimate
	if record.Topic == s.Topics.Estimates && record.Value != nil {
		if err := json.Unmarshal(record.Value, &estimate); err != nil {
			s.fail(fmt.Errorf("estimate %s: %w", record.Value, err))
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if record.Topic == s.Topics.Rejects {
		s.rejects = append(s.rejects, record)
	} else {
		s.published[string(record.Key)] = append(s.published[string(record.Key)], estimate)
	}
}

// Published returns the estimates of a stream seen so far, oldest first. Nil is a tombstone.
func (s *Stage) Published(key string) []*ledger.Estimate {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clip(s.published[key])
}

// Await waits until the last word on a stream is an estimate that satisfies ok, and returns it.
func (s *Stage) Await(key string, ok func(*ledger.Estimate) bool) *ledger.Estimate {
	s.t.Helper()
	return s.awaitLast(key, func(e *ledger.Estimate) bool { return e != nil && ok(e) })
}

// AwaitTombstone waits until the last word on a stream is a tombstone. Final then
// looks only for what is sent afterwards.
func (s *Stage) AwaitTombstone(key string) {
	s.t.Helper()
	s.awaitLast(key, func(e *ledger.Estimate) bool { return e == nil })
	delete(s.sent, key)
}

func (s *Stage) awaitLast(key string, ok func(*ledger.Estimate) bool) (last *ledger.Estimate) {
	s.t.Helper()
	s.Until(func() error {
		all := s.Published(key)
		if len(all) == 0 {
			return errors.New("nothing is published for " + key)
		}
		if last = all[len(all)-1]; !ok(last) {
			return fmt.Errorf("the last word on %s is still %v", key, last)
		}
		return nil
	})
	return last
}

// Final waits for the estimate whose offsets cover all that Send and Produce have sent to
// a stream. Waiting for a count instead would let a double count pass on its way up.
func (s *Stage) Final(key string) *ledger.Estimate {
	s.t.Helper()
	return s.Await(key, func(e *ledger.Estimate) bool { return e.Covers(s.sent[key]) })
}

// Rejects waits until at least n distinct records are on the rejects topic, and returns them.
// A reject is copied at least once; its repeats are left out. With topics, only their records count.
func (s *Stage) Rejects(n int, topics ...string) (distinct []*kgo.Record) {
	s.t.Helper()
	s.Until(func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		distinct = nil
		seen := map[[3]string]bool{}
		for _, r := range s.rejects {
			if origin := [3]string{Header(r, "topic"), Header(r, "partition"), Header(r, "offset")}; !seen[origin] && (len(topics) == 0 || slices.Contains(topics, origin[0])) {
				seen[origin], distinct = true, append(distinct, r)
			}
		}
		if len(distinct) < n {
			return fmt.Errorf("%d rejects, want %d", len(distinct), n)
		}
		return nil
	})
	return distinct
}

// Header returns the value of a record's last header of a name.
func Header(record *kgo.Record, name string) string {
	for _, header := range slices.Backward(record.Headers) {
		if header.Key == name {
			return string(header.Value)
		}
	}
	return ""
}

// Read waits until a topic has at least n records, and returns those that it has read by then.
func (s *Stage) Read(topic string, n int) (records []*kgo.Record) {
	s.t.Helper()
	ctx := s.patient()
	for client := s.NewClient(kgo.ConsumeTopics(topic)); len(records) < n; {
		fetches := client.PollFetches(ctx)
		Must(s.t, fetches.Err())
		records = append(records, fetches.Records()...)
	}
	return records
}
