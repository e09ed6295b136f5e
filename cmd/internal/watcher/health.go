package watcher

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"go.uber.org/zap"
)

// A cause is a sort of problem, and the label of its metrics.
type cause string

// These are part of a normal start.
const (
	causeReading cause = "reading"
	causeListing cause = "listing"
)

const (
	causeForbidden     cause = "forbidden"
	causeAPIServer     cause = "api_server"
	causeKafka         cause = "kafka"
	causeTopicChanged  cause = "topic_changed"
	causeNotCompacted  cause = "not_compacted"
	causeSecondWatcher cause = "second_watcher"
	causeForeignRecord cause = "foreign_record"
	causeTooLarge      cause = "too_large"
)

var errorCauses = []cause{causeForbidden, causeAPIServer, causeKafka, causeTopicChanged, causeNotCompacted, causeSecondWatcher, causeForeignRecord, causeTooLarge}

// A problem is a reason why the topic may differ from the cluster. Its text never holds an object's content.
type problem struct {
	cause cause
	text  string
}

func (p problem) Error() string { return p.text }

func problemf(c cause, format string, args ...any) problem {
	return problem{c, fmt.Sprintf(format, args...)}
}

// Each subject has one problem at most. A kind's listing and watch, and an object, are subjects too.
const (
	subjectSession = "session"
	subjectBrokers = "brokers"
	subjectAcks    = "acknowledgements"
	subjectPolicy  = "policy"
	subjectForeign = "foreign"
)

// health holds the present problems, and shows them in the log, the metrics and /readyz. None of
// its methods waits for a server.
type health struct {
	log     *zap.Logger
	metrics *metrics
	changed chan struct{}

	mutex    sync.Mutex
	problems map[string]problem
	synced   bool // Kafka has a status which says so, and there has been no problem since
}

func newHealth(log *zap.Logger, m *metrics) *health {
	return &health{log: log, metrics: m, changed: make(chan struct{}, 1), problems: map[string]problem{}}
}

// wait notes a step that is under way. It leaves the failure of an earlier try, which says more.
func (h *health) wait(subject string, c cause, text string) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if _, has := h.problems[subject]; !has {
		h.log.Info(text)
		h.problems[subject] = problem{c, text}
		h.publish()
	}
}

// set gives a subject its problem. An error is counted each time, and logged when it is new.
func (h *health) set(subject string, p problem) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	level := zap.InfoLevel
	if slices.Contains(errorCauses, p.cause) {
		level = zap.WarnLevel
		h.metrics.errors.WithLabelValues(string(p.cause)).Inc()
	}
	if h.problems[subject] != p {
		h.log.Log(level, p.text, zap.String("cause", string(p.cause)))
		h.problems[subject] = p
		h.publish()
	}
}

// failAlone puts what has ended a session in place of that session's other problems.
func (h *health) failAlone(subject string, err error) {
	p, ok := errors.AsType[problem](err)
	if !ok {
		p = problem{causeKafka, err.Error()}
	}
	h.set(subject, p)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.problems = map[string]problem{subject: p}
	h.publish()
}

func (h *health) clear(subject string) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if _, has := h.problems[subject]; has {
		delete(h.problems, subject)
		h.publish()
	}
}

func (h *health) publish() {
	h.synced = false
	h.metrics.synced.Set(0)
	counts := map[cause]float64{}
	for _, p := range h.problems {
		counts[p.cause]++
	}
	for c, gauge := range h.metrics.problems {
		gauge.Set(counts[c])
	}
	select {
	case h.changed <- struct{}{}:
	default:
	}
}

// confirm notes that Kafka has taken a status which says that the topic is synced.
func (h *health) confirm() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if !h.synced && len(h.problems) == 0 {
		h.synced = true
		h.metrics.synced.Set(1)
		h.log.Info("the topic is equal to the cluster")
	}
}

// state returns the first few problems, in the order of their subjects.
func (h *health) state() (synced bool, problems []string) {
	const most = 20
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for i, subject := range slices.Sorted(maps.Keys(h.problems)) {
		if i == most {
			return false, append(problems, fmt.Sprintf("and %d more", len(h.problems)-most))
		}
		problems = append(problems, h.problems[subject].text)
	}
	return h.synced, problems
}

func (h *health) remind() {
	if _, problems := h.state(); len(problems) > 0 {
		h.log.Warn("the topic is not synced", zap.Strings("problems", problems))
	}
}
