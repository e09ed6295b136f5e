package connect

import (
	"crypto/tls"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/testkit/rig"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// mutualTLS returns matching settings of a server and a client.
func mutualTLS(t *testing.T) (*tls.Config, config.TLS) {
	certs := must(rig.NewCerts(t.TempDir()))
	return &tls.Config{
		Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(certs.ServerCert, certs.ServerKey))},
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ClientCAs:    must(certs.ClientConfig()).RootCAs,
	}, config.TLS{CAFile: certs.CA, CertFile: certs.ClientCert, KeyFile: certs.ClientKey}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func startKafka(t *testing.T, options ...kfake.Opt) config.Kafka {
	cluster := must(kfake.NewCluster(append(options, kfake.NumBrokers(1))...))
	t.Cleanup(cluster.Close)
	c := config.Default().Kafka
	c.Brokers = cluster.ListenAddrs()
	return c
}

func pingKafka(t *testing.T, options []kgo.Opt) error {
	client := must(kgo.NewClient(options...))
	defer client.Close()
	return client.Ping(t.Context())
}

func TestKafkaSignsInByEachMechanismWithThePasswordFileAsItIsNow(t *testing.T) {
	for _, mechanism := range []config.SASLMechanism{config.SASLPlain, config.SASLScramSHA256, config.SASLScramSHA512} {
		c := startKafka(t, kfake.EnableSASL(), kfake.Superuser(strings.ToUpper(string(mechanism)), rig.User, rig.Password))
		file := filepath.Join(t.TempDir(), "password")
		c.SASL = config.SASL{Mechanism: mechanism, Username: rig.User, Password: config.Credential{File: file}}
		write(t, file, "outdated\n")
		options := must(Kafka(c))
		if err := pingKafka(t, options); err == nil || strings.Contains(err.Error(), "outdated") {
			t.Errorf("%s with a wrong password: %v", mechanism, err)
		}
		write(t, file, rig.Password+"\n")
		if err := pingKafka(t, options); err != nil {
			t.Errorf("%s: %v", mechanism, err)
		}
	}
}

func TestKafkaOverMutualTLSChecksBothEnds(t *testing.T) {
	server, client := mutualTLS(t)
	c := startKafka(t, kfake.TLS(server))
	ping := func(settings config.TLS) error {
		c.TLS = settings
		return pingKafka(t, must(Kafka(c)))
	}
	if err := ping(client); err != nil {
		t.Error(err)
	}
	if ping(config.TLS{CAFile: client.CAFile}) == nil {
		t.Error("a client with no certificate was let in")
	}
	_, stranger := mutualTLS(t)
	otherAuthority, otherName := client, client
	otherAuthority.CAFile, otherName.ServerName = stranger.CAFile, "elsewhere"
	for _, settings := range []config.TLS{otherAuthority, otherName} {
		if err := ping(settings); !errors.As(err, new(*tls.CertificateVerificationError)) {
			t.Errorf("%+v: got %v", settings, err)
		}
	}
}

func TestRotatedCertificatesServeTheNextConnection(t *testing.T) {
	server, current := mutualTLS(t)
	c := startKafka(t, kfake.TLS(server))
	_, c.TLS = mutualTLS(t)
	options := must(Kafka(c))
	if pingKafka(t, options) == nil {
		t.Fatal("the old certificates worked")
	}
	for to, from := range map[string]string{c.TLS.CAFile: current.CAFile, c.TLS.CertFile: current.CertFile, c.TLS.KeyFile: current.KeyFile} {
		write(t, to, string(must(os.ReadFile(from))))
	}
	if err := pingKafka(t, options); err != nil {
		t.Error(err)
	}
}

func TestCheckNamesTheKeyOfAFileThatCannotBeUsed(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "empty")
	write(t, empty, "")
	for _, path := range []string{empty, empty + ".missing"} {
		for key, file := range map[string]string{
			"kafka.tls.ca_file":            "kafka: {tls: {ca_file: FILE}}",
			"kafka.sasl.password_file":     "kafka: {sasl: {mechanism: plain, username: u, password_file: FILE}}",
			"redis.tls.cert_file":          "redis: {tls: {cert_file: FILE, key_file: FILE}}",
			"redis.password_file":          "redis: {password_file: FILE}",
			"redis.sentinel.password_file": "redis: {sentinel: {password_file: FILE}}",
			"http.token_file":              "http: {token_file: FILE}",
		} {
			c := must(config.Parse("c.yaml", []byte(strings.ReplaceAll(file, "FILE", path)), nil))
			if err := Check(c); err == nil || !strings.HasPrefix(err.Error(), key) {
				t.Errorf("%s: got %v", file, err)
			}
		}
	}
	if err := Check(config.Default()); err != nil {
		t.Error(err)
	}
}
