package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"

	"go.uber.org/zap"

	"stowage/consumer"
	"stowage/stream"
)

// A code names a kind of failure for programs.
type code string

const (
	codeBadRequest   code = "bad_request"
	codeUnauthorized code = "unauthorized"
	codeNotFound     code = "not_found"
	codeReadOnly     code = "read_only"
	codeMismatch     code = "mismatch"
	codeOversize     code = "oversize"
	codeLimit        code = "limit"
	codeNoFleet      code = "no_fleet"
	codeNoFleetFound code = "no_fleet_found"
	codeBusy         code = "busy"
	codeInternal     code = "internal"
	codeUnavailable  code = "unavailable"
)

var statuses = map[code]int{
	codeBadRequest:   http.StatusBadRequest,
	codeUnauthorized: http.StatusUnauthorized,
	codeNotFound:     http.StatusNotFound,
	codeReadOnly:     http.StatusMethodNotAllowed,
	codeMismatch:     http.StatusConflict,
	codeOversize:     http.StatusUnprocessableEntity,
	codeLimit:        http.StatusUnprocessableEntity,
	codeNoFleet:      http.StatusUnprocessableEntity,
	codeNoFleetFound: http.StatusUnprocessableEntity,
	codeBusy:         http.StatusTooManyRequests,
	codeInternal:     http.StatusInternalServerError,
	codeUnavailable:  http.StatusServiceUnavailable,
}

// A requestError is the body of every answer but 200.
type requestError struct {
	Message string `json:"error"`
	Code    code   `json:"code"`
	cause   error  // for the log only: it may name hosts
}

func (e *requestError) Error() string { return e.Message }

func fail(c code, format string, args ...any) error {
	return &requestError{Message: fmt.Sprintf(format, args...), Code: c}
}

// readFailed turns a Reader's error about a key into an answer.
func readFailed(key string, err error) error {
	if errors.Is(err, consumer.ErrNotFound) {
		return fail(codeNotFound, "no stream %s%s", key, strings.TrimPrefix(err.Error(), consumer.ErrNotFound.Error()))
	}
	return &requestError{"the saved streams cannot be read now; try again, and see /readyz and the worker's log", codeUnavailable, err}
}

// contain, when deferred, turns a panic into an error: no request may stop the worker.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

func classify(err error) *requestError {
	if failure, ok := errors.AsType[*requestError](err); ok {
		return failure
	}
	var setting *stream.SettingError
	switch {
	case errors.As(err, &setting):
		return &requestError{Message: err.Error(), Code: codeBadRequest}
	case errors.Is(err, stream.ErrOversize):
		return &requestError{Message: err.Error(), Code: codeOversize}
	case errors.Is(err, stream.ErrNoFleet):
		return &requestError{Message: err.Error(), Code: codeNoFleet}
	case errors.Is(err, stream.ErrNoFleetFound):
		return &requestError{Message: err.Error(), Code: codeNoFleetFound}
	case stream.ReasonOf(err) == stream.ReasonLimit:
		return &requestError{Message: err.Error(), Code: codeLimit}
	case errors.Is(err, stream.ErrMismatch):
		return &requestError{Message: err.Error(), Code: codeMismatch}
	}
	return &requestError{"the request failed; the worker's log has the cause", codeInternal, err}
}

func (s *server) refuse(w http.ResponseWriter, r *http.Request, err error) {
	failure := classify(err)
	if failure.cause != nil && r.Context().Err() == nil {
		s.log.Warn("HTTP request failed", zap.String("path", r.URL.Path), zap.Error(failure.cause))
	}
	switch failure.Code {
	case codeUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="stowage"`)
	case codeReadOnly:
		w.Header().Set("Allow", "GET, HEAD")
	case codeBusy, codeUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	s.send(w, r, statuses[failure.Code], failure)
}

func (s *server) send(w http.ResponseWriter, r *http.Request, status int, body any) {
	text, err := json.Marshal(body)
	if err != nil {
		s.refuse(w, r, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(append(text, '\n')) // a client that left needs no answer
}
