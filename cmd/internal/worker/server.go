package worker

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"stowage/consumer"
)

// newServer serves the probes and the metrics, and leaves every other path to api, whose
// requests take up to timeout.
func newServer(gatherer prometheus.Gatherer, worker *consumer.Worker, api http.Handler, timeout time.Duration, log *zap.Logger) *http.Server {
	own := map[string]http.Handler{
		"/metrics": promhttp.HandlerFor(gatherer, promhttp.HandlerOpts{}),
		// Alive whatever Kafka and Redis do: a restart would mend neither.
		"/healthz":  probe(func() (bool, []consumer.Cause) { return true, nil }),
		"/readyz":   probe(worker.Ready),
		"/servingz": probe(serving(worker.Ready)),
	}
	// Not a ServeMux, which would redirect the path of a stream named a//b or a/../b.
	route := func(w http.ResponseWriter, r *http.Request) {
		if handler, ok := own[r.URL.Path]; ok {
			handler.ServeHTTP(w, r)
		} else {
			api.ServeHTTP(w, r)
		}
	}
	return &http.Server{
		Handler:           http.HandlerFunc(route),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       timeout + 30*time.Second,
		WriteTimeout:      timeout + 30*time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          zap.NewStdLog(log),
	}
}

// probe answers 200 and "ok", or 503 and one line for each cause.
func probe(ready func() (bool, []consumer.Cause)) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if ok, causes := ready(); !ok {
			lines := make([]string, len(causes))
			for i, cause := range causes {
				lines[i] = cause.String()
			}
			http.Error(w, strings.Join(lines, "\n"), http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprintln(w, "ok")
	}
}
