// Package watcher keeps a compacted topic equal to a Kubernetes cluster.
//
// It works in sessions. A session reads the topic, lists each kind of object, sends the
// difference, and then follows the cluster's changes. Whatever puts its knowledge of the topic in
// doubt ends the session, and the next one repairs the topic. So nothing is kept but in Kafka.
package watcher

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"k8s.io/client-go/rest"

	"stowage/config"
	"stowage/internal/base/version"
	"stowage/internal/remote/connect"
)

// Options describe a watcher.
type Options struct {
	Cluster *rest.Config
	Kafka   config.Kafka
	Topic   string
	Log     *zap.Logger
	// Every is the time between two statuses, and the longest between two tries. The default is 15 s.
	Every time.Duration
	// Patience is how long a server may be silent when it owes an answer. The default is 30 s.
	Patience time.Duration
}

// A Watcher follows one cluster into one topic.
type Watcher struct {
	Options
	api     *apiServer
	brokers []kgo.Opt
	metrics *metrics
	health  *health
}

const (
	// stopTimeout is the time that Kafka has to take the last records.
	stopTimeout = 3 * time.Second
	// quietStatuses is how many statuses a watcher misses before it counts as gone, as it does for a worker.
	quietStatuses = 4
)

// New checks the credentials' files, and connects to nothing yet.
func New(o Options) (_ *Watcher, err error) {
	o.Every, o.Patience = cmp.Or(o.Every, 15*time.Second), cmp.Or(o.Patience, 30*time.Second)
	w := &Watcher{Options: o, metrics: newMetrics()}
	w.health = newHealth(o.Log, w.metrics)
	if w.api, err = newAPIServer(o.Cluster, o.Patience); err != nil {
		return nil, fmt.Errorf("kubeconfig: %w", err)
	}
	if w.brokers, err = connect.Kafka(o.Kafka); err != nil {
		return nil, err
	}
	return w, nil
}

// Run returns when ctx has ended. It outlasts any failure of a server.
func (w *Watcher) Run(ctx context.Context) {
	w.Log.Info("starting", zap.String("version", version.String()), zap.String("cluster", w.api.base.Redacted()),
		zap.Strings("brokers", w.Kafka.Brokers), zap.String("topic", w.Topic))
	var reminder sync.WaitGroup
	defer reminder.Wait()
	reminder.Go(func() { every(ctx, quietStatuses*w.Every, w.health.remind) })

	// Names sort by the start of the process, and then by session.
	process, sessions := time.Now().UTC().Format("20060102T150405.000")+"-"+rand.Text()[:6], 0
	w.retry(ctx, func() {
		sessions++
		if err := w.runSession(ctx, fmt.Sprintf("%s-%08d", process, sessions)); ctx.Err() == nil {
			w.health.failAlone(subjectSession, err)
		}
	})
	w.Log.Info("stopped")
}

func (w *Watcher) runSession(ctx context.Context, name string) error {
	w.health.wait(subjectSession, causeKafka, "connecting to Kafka")
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	// Records outlive ctx for a moment, so that a watcher which is stopped can say so.
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	context.AfterFunc(running, func() {
		if ctx.Err() != nil {
			sleep(sending, stopTimeout)
		}
		stopSending()
	})
	s, err := w.newSession(sending, name, fail)
	if err != nil {
		return err
	}
	defer s.client.Close()
	if err := s.openTopic(running); err != nil {
		return err
	}

	var tasks sync.WaitGroup
	w.health.set(subjectSession, problem{causeReading, "reading the topic " + w.Topic})
	tasks.Go(func() { s.report(running) })
	tasks.Go(func() { every(running, w.Every/3, func() { s.inspectTopic(running) }) })
	tasks.Go(func() { every(running, w.Every/3, s.stallDetector()) })
	if err = s.load(running); err == nil {
		for _, k := range kinds {
			f := newFollower(s, k)
			tasks.Go(func() { f.run(running) })
		}
		w.health.clear(subjectSession)
		err = s.guard(running)
	}
	fail(err)
	tasks.Wait()

	if err = context.Cause(running); ctx.Err() != nil {
		s.sayStopped()
	} else if errors.Is(err, errSuperseded) {
		w.health.failAlone(subjectSession, err)
		s.awaitQuiet(ctx)
	}
	return err
}

// retry calls work until ctx ends. The pause doubles while work keeps returning soon.
func (w *Watcher) retry(ctx context.Context, work func()) {
	var pause time.Duration
	for ctx.Err() == nil {
		began := time.Now()
		if work(); time.Since(began) > 20*w.Every {
			pause = 0
		}
		pause = min(max(2*pause, w.Every/64), w.Every)
		sleep(ctx, pause)
	}
}

func every(ctx context.Context, pause time.Duration, work func()) {
	for sleep(ctx, pause) {
		work()
	}
}

// sleep reports whether ctx has outlasted the pause.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
