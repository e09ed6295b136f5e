// Package connect turns settings into clients of Kafka, Redis and the Schema Registry.
// Certificates and password files are read for each new connection, so rotating them
// needs no restart. No error of this package holds a secret.
package connect

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"time"

	"stowage/config"
)

// Check reads every certificate and secret that c names, and connects to nothing.
func Check(c config.Config) error {
	_, kafka := Kafka(c.Kafka)
	_, redis := redisOptions(c.Redis)
	_, registry := Registry(c.SchemaRegistry, 0)
	_, token := read("http.token", c.HTTP.Token)
	return cmp.Or(kafka, redis, registry, token)
}

func read(key string, c config.Credential) (string, error) {
	text, err := c.Read()
	if err != nil {
		return "", fmt.Errorf("%s_file: %w", key, err)
	}
	return text, nil
}

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// tlsDialer fails at once if the files cannot be used. The timeout includes the handshake.
func tlsDialer(section string, settings config.TLS, timeout time.Duration) (dialFunc, error) {
	if _, err := loadTLS(section, settings); err != nil {
		return nil, err
	}
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		current, err := loadTLS(section, settings)
		if err != nil {
			return nil, err
		}
		dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: timeout}, Config: current}
		return dialer.DialContext(ctx, network, address)
	}, nil
}

func loadTLS(section string, settings config.TLS) (*tls.Config, error) {
	c := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		ServerName:         settings.ServerName,
		InsecureSkipVerify: settings.InsecureSkipVerify,
	}
	if settings.CAFile != "" {
		pem, err := os.ReadFile(settings.CAFile)
		if err != nil {
			return nil, fmt.Errorf("%s.ca_file: %w", section, err)
		}
		c.RootCAs = x509.NewCertPool()
		if !c.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s.ca_file: %s holds no PEM certificate", section, settings.CAFile)
		}
	}
	if settings.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(settings.CertFile, settings.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("%s.cert_file and key_file: %w", section, err)
		}
		c.Certificates = []tls.Certificate{pair}
	}
	return c, nil
}
