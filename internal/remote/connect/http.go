package connect

import (
	"crypto/tls"
	"net/http"
	"time"

	"stowage/config"
)

// Registry returns a client that logs in to a Schema Registry. The timeout is that of a request.
func Registry(c config.SchemaRegistry, timeout time.Duration) (*http.Client, error) {
	const key = "schema_registry.password"
	if _, err := read(key, c.Password); err != nil {
		return nil, err
	}
	return httpClient("schema_registry.tls", c.TLS, timeout, func(request *http.Request) error {
		password, err := read(key, c.Password)
		// A redirect to another server must not take the password with it.
		if c.Username != "" && sameServer(request) {
			request.SetBasicAuth(c.Username, password)
		}
		return err
	})
}

func sameServer(request *http.Request) bool {
	first := request
	for first.Response != nil {
		first = first.Response.Request
	}
	return first.URL.Scheme == request.URL.Scheme && first.URL.Host == request.URL.Host
}

// httpClient is for rare requests. Each has a connection of its own, so it uses the current
// certificates and leaves nothing open. If prepare is not nil, it may change the request.
func httpClient(section string, settings config.TLS, timeout time.Duration, prepare func(*http.Request) error) (*http.Client, error) {
	load := func() (*tls.Config, error) { return loadTLS(section, settings) }
	if _, err := load(); err != nil {
		return nil, err
	}
	return &http.Client{Timeout: timeout, Transport: roundTripper(func(request *http.Request) (*http.Response, error) {
		current, err := load()
		if err == nil && prepare != nil {
			request = request.Clone(request.Context())
			err = prepare(request)
		}
		if err != nil {
			return nil, err
		}
		transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: current, DisableKeepAlives: true}
		return transport.RoundTrip(request)
	})}, nil
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(request *http.Request) (*http.Response, error) { return f(request) }
