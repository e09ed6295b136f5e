package rig

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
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
	cmd.Env = slices.Concat(Environ(), []string{"STOWAGE_HTTP_LISTEN=" + addr}, env)
	process, err := Start(cmd)
	return &Worker{Process: process, URL: "http://" + addr}, err
}

// Environ returns the environment less Stowage's settings, so that no test reaches the
// servers that a developer's shell points to.
func Environ() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "STOWAGE_") })
}

// Get fetches a path from the worker.
func (w *Worker) Get(path string) (status int, body string, err error) { return get(w.URL + path) }

// Expect returns an error unless path answers with the status.
func (w *Worker) Expect(path string, status int) (string, error) { return expect(w.URL+path, status) }

func get(url string) (status int, body string, err error) {
	response, err := (&http.Client{Timeout: Patience}).Get(url)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	return response.StatusCode, string(data), err
}

func expect(url string, status int) (body string, err error) {
	got, body, err := get(url)
	if err == nil && got != status {
		err = fmt.Errorf("GET %s: status %d, want %d: %s", url, got, status, body)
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
	for line := range strings.Lines(page) {
		named := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		if !named || slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(line, label) }) {
			continue
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		if err != nil {
			return 0, fmt.Errorf("metric %s: %w", name, err)
		}
		sum += value
	}
	return sum, nil
}
