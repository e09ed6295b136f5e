package rig

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// A Worker is a running cmd/worker.
type Worker struct {
	*Process
	URL string // of its HTTP server
}

// StartWorker runs binary on a configuration file, with HTTP on a free port. Entries of
// env are NAME=value. It does not wait for the worker to be ready.
func StartWorker(binary, config string, env ...string) (*Worker, error) {
	addr := FreeAddr()
	cmd := exec.Command(binary, "--config", config)
	cmd.Env = append(Environ(), "STOWAGE_HTTP_LISTEN="+addr)
	cmd.Env = append(cmd.Env, env...)
	process, err := Start(cmd)
	if err != nil {
		return nil, err
	}
	return &Worker{Process: process, URL: "http://" + addr}, nil
}

// Environ returns the environment less Stowage's settings, so that no test reaches the
// servers that a developer's shell points to.
func Environ() []string {
	var env []string
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, "STOWAGE_") {
			env = append(env, entry)
		}
	}
	return env
}

// Get fetches a path from the worker.
func (w *Worker) Get(path string) (status int, body string, err error) {
	client := http.Client{Timeout: Patience}
	response, err := client.Get(w.URL + path)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	return response.StatusCode, string(data), err
}

// Expect returns an error unless path answers with the status.
func (w *Worker) Expect(path string, status int) (body string, err error) {
	got, body, err := w.Get(path)
	if err == nil && got != status {
		err = fmt.Errorf("GET %s: status %d, want %d: %s", path, got, status, body)
	}
	return body, err
}

// AwaitReady waits until /readyz answers 200.
func (w *Worker) AwaitReady() error {
	return w.Await(func() error {
		_, err := w.Expect("/readyz", http.StatusOK)
		return err
	})
}

// Metric sums the samples of a metric that carry all the given labels, each written as
// name="value". A metric with no such sample is 0.
func (w *Worker) Metric(name string, labels ...string) (float64, error) {
	page, err := w.Expect("/metrics", http.StatusOK)
	if err != nil {
		return 0, err
	}
	sum := 0.0
samples:
	for line := range strings.Lines(page) {
		if !strings.HasPrefix(line, name+" ") && !strings.HasPrefix(line, name+"{") {
			continue
		}
		for _, label := range labels {
			if !strings.Contains(line, label) {
				continue samples
			}
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		if err != nil {
			return 0, fmt.Errorf("metric %s: %w", name, err)
		}
		sum += value
	}
	return sum, nil
}
