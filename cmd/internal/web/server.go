package web

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"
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

const (
	// spareRequests may be in progress beside those that solve.
	spareRequests = 64
	// solveWait is how long a request waits for its turn to solve. Most solves are
	// shorter, so a burst of them is served.
	solveWait = 250 * time.Millisecond
)

// policy lets the dashboard load its own files and call the API, and nothing else.
// Trusted Types make the browser refuse any attempt to treat a string as markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

type server struct {
	reader           Reader
	options          Options
	log              *zap.Logger
	requests, solves *semaphore.Weighted
	assets           map[string]asset
}

// New returns the handler of / and /v1. Do not put it behind an [http.ServeMux], which
// redirects paths that hold "//" or "/../", as a stream's name may.
func New(reader Reader, options Options, log *zap.Logger) http.Handler {
	options.MaxSolves = cmp.Or(options.MaxSolves, 2)
	options.Timeout = cmp.Or(options.Timeout, 10*time.Second)
	return &server{
		reader: reader, options: options, log: log, assets: loadAssets(),
		requests: semaphore.NewWeighted(int64(options.MaxSolves + spareRequests)),
		solves:   semaphore.NewWeighted(int64(options.MaxSolves)),
	}
}

// A route answers the paths that start with a prefix, or equal it if it has no final slash.
type route struct {
	prefix     string
	parameters []string
	// answer is given the rest of the path, and returns what to send as JSON.
	answer func(s *server, ctx context.Context, rest string, query url.Values) (any, error)
}

var routes = []route{
	{"/v1/streams", []string{"kind", "search", "match", "limit", "page"}, (*server).list},
	{"/v1/streams/", whatIfParameters, (*server).estimate},
	{"/v1/history/", nil, (*server).history},
	{"/v1/rejections/", nil, (*server).rejections},
	{"/v1/rollup/", append([]string{"match"}, whatIfParameters...), (*server).rollUp},
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		s.refuse(w, r, fail(codeReadOnly, "the API is read-only: use GET"))
		return
	}
	if file, ok := s.assets[r.URL.Path]; ok {
		file.serve(w, r)
		return
	}
	body, err := s.answer(r)
	if err != nil {
		s.refuse(w, r, err)
		return
	}
	s.send(w, r, http.StatusOK, body)
}

func (s *server) answer(r *http.Request) (body any, err error) {
	if strings.HasPrefix(r.URL.Path, "/v1/") && !s.authorized(r) {
		return nil, fail(codeUnauthorized, "send the worker's http.token as \"Authorization: Bearer <token>\"")
	}
	route, rest, err := findRoute(r.URL.Path)
	if err != nil {
		return nil, err
	}
	query, err := parseQuery(r.URL.RawQuery, route.parameters)
	if err != nil {
		return nil, err
	}
	if !s.requests.TryAcquire(1) {
		return nil, fail(codeBusy, "too many requests are in progress; try again")
	}
	defer s.requests.Release(1)
	defer contain(&err)
	ctx, cancel := context.WithTimeout(r.Context(), s.options.Timeout)
	defer cancel()
	return route.answer(s, ctx, rest, query)
}

func findRoute(path string) (route, string, error) {
	for _, r := range routes {
		if rest, ok := strings.CutPrefix(path, r.prefix); ok && (rest == "" || strings.HasSuffix(r.prefix, "/")) {
			return r, rest, nil
		}
	}
	return route{}, "", fail(codeNotFound, "no such route; the API starts at /v1/streams")
}

func (s *server) authorized(r *http.Request) bool {
	if s.options.Token == "" {
		return true
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	// Hashing first hides the token's length too.
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.options.Token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && strings.EqualFold(scheme, "Bearer")
}

// startSolve takes a turn to load and solve. Unless it fails, the caller releases s.solves.
func (s *server) startSolve(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, solveWait)
	defer cancel()
	if s.solves.Acquire(ctx, 1) != nil {
		return fail(codeBusy, "the worker is at its limit of %d solves at once; try again, or raise http.max_solves", s.options.MaxSolves)
	}
	return nil
}
