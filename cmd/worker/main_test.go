package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"stowage/cmd/internal/cli"
)

func TestCommandsThatDoNotStartAWorker(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/readyz" {
			http.Error(w, "redis: connecting", http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()

	for _, c := range []struct {
		args, variable string
		code           int
		says           string
	}{
		{"--help", "", 0, "Examples:"},
		{"--version", "", 0, "worker "},
		{"--check", "", 0, "the settings are valid"},
		{"--check", "STOWAGE_SNAPSHOT_INTERVAL=soon", cli.ExitFailure, "STOWAGE_SNAPSHOT_INTERVAL"},
		{"--check --config missing.yaml", "", cli.ExitFailure, "missing.yaml"},
		{"stowage.yaml", "", cli.ExitUsage, "--config"},
		{"--probe " + server.URL + "/healthz", "", 0, ""},
		{"--probe " + server.URL + "/readyz", "", cli.ExitFailure, "redis: connecting"},
	} {
		var out strings.Builder
		code := run(t.Context(), strings.Fields(c.args), strings.Fields(c.variable), cli.Console{Out: &out, Err: &out})
		if code != c.code || !strings.Contains(out.String(), c.says) {
			t.Errorf("%s worker %s: exit %d, want %d and %q in:\n%s", c.variable, c.args, code, c.code, c.says, &out)
		}
	}
}
