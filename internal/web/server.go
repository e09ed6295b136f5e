package web

import (
	"net/http"
	"time"

	"go.uber.org/zap"
)

// Options bound and guard the API. A zero field takes its default.
type Options struct {
	// Token, if not empty, must be the bearer token of every request under /v1.
	Token string
	// MaxSolves is the number of requests that may solve at once. The default is 2.
	MaxSolves int
	// Timeout bounds a request. The default is 10 s.
	Timeout time.Duration
}

// New returns the handler of / and /v1.
func New(source Source, options Options, log *zap.Logger) http.Handler {
	return http.NotFoundHandler()
}
