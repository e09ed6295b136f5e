package watcher

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"
)

type metrics struct {
	registry                      *prometheus.Registry
	synced, pending               prometheus.Gauge
	objects                       map[*kind]prometheus.Gauge
	problems                      map[cause]prometheus.Gauge
	upserts, tombstones, statuses prometheus.Counter
	errors                        *prometheus.CounterVec
}

// newMetrics starts every series at 0, so that an alert sees the first rise.
func newMetrics() *metrics {
	m := &metrics{registry: prometheus.NewRegistry(), objects: map[*kind]prometheus.Gauge{}, problems: map[cause]prometheus.Gauge{}}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	f := promauto.With(m.registry)
	m.synced = f.NewGauge(prometheus.GaugeOpts{Name: "stowage_watcher_synced", Help: "1 while the topic is equal to the cluster and follows it."})
	m.pending = f.NewGauge(prometheus.GaugeOpts{Name: "stowage_watcher_pending_records", Help: "Records that Kafka has yet to acknowledge."})
	objects := f.NewGaugeVec(prometheus.GaugeOpts{Name: "stowage_watcher_objects", Help: "Objects in the topic."}, []string{"kind"})
	for _, k := range kinds {
		m.objects[k] = objects.WithLabelValues(k.name)
	}
	records := f.NewCounterVec(prometheus.CounterOpts{Name: "stowage_watcher_records_total", Help: "Records that Kafka has acknowledged."}, []string{"op"})
	m.upserts, m.tombstones, m.statuses = records.WithLabelValues("upsert"), records.WithLabelValues("delete"), records.WithLabelValues("status")
	m.errors = f.NewCounterVec(prometheus.CounterOpts{Name: "stowage_watcher_errors_total", Help: "Failed tries, and faults found in the topic."}, []string{"cause"})
	for _, c := range errorCauses {
		m.errors.WithLabelValues(string(c))
	}
	problems := f.NewGaugeVec(prometheus.GaugeOpts{Name: "stowage_watcher_problems", Help: "Present reasons why the topic is not synced."}, []string{"cause"})
	for _, c := range append([]cause{causeReading, causeListing}, errorCauses...) {
		m.problems[c] = problems.WithLabelValues(string(c))
	}
	return m
}

// Serve answers the probes and /metrics on listener, until stop is called.
func (w *Watcher) Serve(listener net.Listener) (stop func()) {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(w.metrics.registry, promhttp.HandlerOpts{}))
	// Alive whatever Kafka and the API server do: a restart would mend neither.
	routes.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) { fmt.Fprintln(out, "ok") })
	routes.HandleFunc("GET /readyz", func(out http.ResponseWriter, _ *http.Request) {
		out.Header().Set("Cache-Control", "no-store")
		if synced, problems := w.health.state(); !synced {
			http.Error(out, cmp.Or(strings.Join(problems, "\n"), "waiting for Kafka to acknowledge what was sent"), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(out, "ok")
	})
	server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second,
		IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10, ErrorLog: zap.NewStdLog(w.Log)}
	w.Log.Info("listening", zap.Stringer("address", listener.Addr()))
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			w.Log.Error("serving no more probes and metrics", zap.Error(err))
		}
	}()
	return func() { server.Close() }
}
