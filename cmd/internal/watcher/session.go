package watcher

import (
	"context"
	"encoding/json"
	"hash/maphash"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
)

const (
	// statusKey is the key of a status. It also names the header in which every record has its session's name.
	statusKey = "stowage.watcher"
	// Past these, sending blocks, and the watches are read no further.
	maxPendingBytes   = 32 << 20
	maxPendingRecords = 50_000
	// maxObjectBytes leaves room in the megabyte that Kafka takes by default.
	maxObjectBytes = 990_000
)

// A session writes to the topic, and knows what that holds once all its records are acknowledged.
type session struct {
	*Watcher
	name    string
	client  *kgo.Client
	sending context.Context
	fail    context.CancelCauseFunc // ends the session

	topicID    kadm.TopicID
	partitions int
	acked      atomic.Int64
	failed     atomic.Bool // some record has
	// foreign has the offsets of others' objects that the watcher cannot take over. Only the reader of the topic uses it.
	foreign    map[place]int64
	warnPolicy sync.Once

	// mutex is held while Kafka pushes back, so nothing that reports on the wait may take it.
	mutex      sync.Mutex
	held       map[string]entry // by uid
	seed       maphash.Seed
	partition  kgo.TopicPartitioner
	lastDetail string
}

// An entry is all that is kept of an object.
type entry struct {
	kind      *kind
	hash      uint64
	partition int32 // an object stays there when partitions are added
	unseen    bool  // by the listing that is under way
}

func (w *Watcher) newSession(sending context.Context, name string, fail context.CancelCauseFunc) (s *session, err error) {
	s = &session{Watcher: w, name: name, sending: sending, fail: fail, foreign: map[place]int64{}, held: map[string]entry{},
		seed: maphash.MakeSeed(), partition: kgo.StickyKeyPartitioner(nil).ForTopic(w.Topic)}
	for _, gauge := range w.metrics.objects {
		gauge.Set(0)
	}
	s.client, err = kgo.NewClient(append([]kgo.Opt{
		kgo.DefaultProduceTopic(w.Topic), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.Lz4Compression()),
		kgo.MaxBufferedBytes(maxPendingBytes), kgo.MaxBufferedRecords(maxPendingRecords), kgo.StopProducerOnDataLossDetected(),
		// Fetches are small because objects of one workload compress fiftyfold.
		kgo.ConsumeResetOffset(kgo.NoResetOffset()), kgo.FetchMaxBytes(1 << 20), kgo.MaxConcurrentFetches(4),
		kgo.MetadataMinAge(max(w.Every/30, 10*time.Millisecond)),
	}, w.brokers...)...)
	return s, err
}

// put sends an object, unless the topic has it as it is.
func (s *session) put(k *kind, o *object) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.sending.Err() != nil { // a reflector does not wait for its listing to end
		return
	}
	uid := string(o.UID)
	record := &kgo.Record{Key: []byte(uid), Value: o.value}
	old, isHeld := s.held[uid]
	if record.Partition = old.partition; !isHeld {
		record.Partition = int32(s.partition.Partition(record, s.partitions))
	}
	switch now := s.hold(k, record); {
	case isHeld && now.hash == old.hash:
	case len(o.value) > maxObjectBytes: // it must not keep the others back
		s.health.set(subjectOf(uid), problemf(causeTooLarge, "the %s %s is too large for a record: %d bytes", k.name, path.Join(o.Namespace, o.Name), len(o.value)))
	default:
		s.send(record, s.metrics.upserts)
		s.health.clear(subjectOf(uid))
	}
}

// subjectOf returns the subject of an object's problem, which sorts after the others.
func subjectOf(uid string) string { return "~" + uid }

func (s *session) hold(k *kind, record *kgo.Record) entry {
	uid, e := string(record.Key), entry{kind: k, hash: maphash.Bytes(s.seed, record.Value), partition: record.Partition}
	s.forget(uid)
	s.held[uid] = e
	s.metrics.objects[k].Inc()
	return e
}

func (s *session) forget(uid string) {
	if e, isHeld := s.held[uid]; isHeld {
		delete(s.held, uid)
		s.metrics.objects[e.kind].Dec()
	}
}

func (s *session) remove(uid string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.tombstone(uid)
}

func (s *session) tombstone(uid string) {
	if e, isHeld := s.held[uid]; isHeld {
		s.forget(uid)
		s.send(&kgo.Record{Key: []byte(uid), Partition: e.partition}, s.metrics.tombstones)
		s.health.clear(subjectOf(uid))
	}
}

// doubt marks every object of a kind, before a listing. Those that are put lose the mark.
func (s *session) doubt(k *kind) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for uid, e := range s.held {
		if e.kind == k {
			e.unseen = true
			s.held[uid] = e
		}
	}
}

// sweep removes the objects that a whole listing has not had.
func (s *session) sweep(k *kind) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	gone := 0
	for uid, e := range s.held {
		if e.kind == k && e.unseen {
			s.tombstone(uid)
			gone++
		}
	}
	if gone > 0 {
		s.Log.Info("deleted from the topic what the cluster no longer has", zap.String("kind", k.name), zap.Int("objects", gone))
	}
}

// send tries for as long as Kafka is away. A record that is refused ends the session.
func (s *session) send(record *kgo.Record, acked prometheus.Counter) {
	record.Headers = []kgo.RecordHeader{{Key: statusKey, Value: []byte(s.name)}}
	s.metrics.pending.Inc()
	s.client.Produce(s.sending, record, func(_ *kgo.Record, err error) {
		if s.metrics.pending.Dec(); err != nil {
			s.failed.Store(true)
			s.fail(s.topicProblem("write to", err))
			return
		}
		s.acked.Add(1)
		acked.Inc()
	})
}

// report writes a status at each change, and at each interval.
func (s *session) report(ctx context.Context) {
	ticker := time.NewTicker(s.Every)
	defer ticker.Stop()
	for isDue := true; ctx.Err() == nil; {
		s.announce(isDue)
		select {
		case <-ticker.C:
			isDue = true
		case <-s.health.changed:
			isDue = false
		case <-ctx.Done():
		}
	}
}

// announce writes the status, if it is due or has changed. It says that the topic is synced only
// when Kafka has every earlier record.
func (s *session) announce(isDue bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	synced, problems := s.health.state()
	if synced && !isDue {
		return
	}
	if len(problems) == 0 {
		if !s.flush() {
			return
		}
		_, problems = s.health.state() // the wait may have been long
	}
	if detail := strings.Join(problems, "; "); detail == "" {
		if s.writeStatus(""); s.flush() {
			s.health.confirm()
		}
	} else if isDue || detail != s.lastDetail {
		s.writeStatus(detail)
	}
}

func (s *session) sayStopped() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.writeStatus("the watcher was stopped"); !s.flush() {
		s.Log.Warn("Kafka has not taken the last records; the next start makes up for them")
	}
}

// flush reports whether Kafka has acknowledged every record of the session.
func (s *session) flush() bool {
	return s.client.Flush(s.sending) == nil && s.sending.Err() == nil && !s.failed.Load()
}

// writeStatus tells every partition why the topic is not synced or, with no detail, that it is.
func (s *session) writeStatus(detail string) {
	value, _ := json.Marshal(struct { // it has only strings and a boolean
		APIVersion string `json:"apiVersion"`
		Kind       string `json:"kind"`
		Synced     bool   `json:"synced"`
		Time       string `json:"time"`
		Every      string `json:"every"`
		Detail     string `json:"detail,omitempty"`
	}{"stowage/v1", "WatcherStatus", detail == "", time.Now().UTC().Format(time.RFC3339Nano), s.Every.String(), detail})
	for partition := range int32(s.partitions) {
		s.send(&kgo.Record{Key: []byte(statusKey), Value: value, Partition: partition}, s.metrics.statuses)
	}
	s.lastDetail = detail
}

// stallDetector returns a function that reports it when records have waited since its last call, and none was acknowledged.
func (s *session) stallDetector() func() {
	var lastAcked, lastPending int64
	return func() {
		acked, pending := s.acked.Load(), s.client.BufferedProduceRecords()
		if lastPending > 0 && acked == lastAcked {
			s.health.set(subjectAcks, problemf(causeKafka, "Kafka acknowledges no records of the topic %s; they wait, and none is lost", s.Topic))
		} else {
			s.health.clear(subjectAcks)
		}
		lastAcked, lastPending = acked, pending
	}
}
