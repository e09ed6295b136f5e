//go:build real

package test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

const wrongPassword = "wr0ng-passw0rd"

// checkNoSecret looks for the passwords, and a private key, in all that a command said.
func checkNoSecret(t *testing.T, said string) {
	t.Helper()
	_, inURL, _ := strings.Cut(url.UserPassword("", rig.Password).String(), ":")
	for _, secret := range []string{rig.Password, inURL, url.QueryEscape(rig.Password), wrongPassword, "PRIVATE KEY"} {
		if strings.Contains(said, secret) {
			t.Errorf("%q appears in:\n%s", secret, said)
		}
	}
}

// allSaidBy returns a worker's log and its pages for operators.
func allSaidBy(t *testing.T, w *stage.Worker) string {
	t.Helper()
	said := ""
	for _, path := range []string{"/readyz", "/metrics", "/v1/streams"} {
		_, body, err := w.Get(path)
		stage.Must(t, err)
		said += body
	}
	return said + w.Output()
}

func kafkaEnv(settings ...string) []string {
	env := []string{"STOWAGE_LOG_LEVEL=debug"}
	for _, setting := range settings {
		env = append(env, "STOWAGE_KAFKA_"+setting)
	}
	return env
}

func TestWorkerAndProducerReachASecuredKafka(t *testing.T) {
	t.Parallel()
	kafka, certs := stage.Kafka(t), stage.Certs(t)
	trust, user, password := "TLS_CA_FILE="+certs.CA, "SASL_USERNAME="+rig.User, "SASL_PASSWORD="+rig.Password
	passwordFile := "SASL_PASSWORD_FILE=" + stage.File(t, "password", rig.Password+"\n")
	for name, env := range map[string][]string{
		"TLS":                    kafkaEnv("BROKERS="+kafka.TLSAddr, trust),
		"mutual TLS":             kafkaEnv("BROKERS="+kafka.MutualTLSAddr, trust, "TLS_CERT_FILE="+certs.ClientCert, "TLS_KEY_FILE="+certs.ClientKey),
		"PLAIN over TLS":         kafkaEnv("BROKERS="+kafka.SASLTLSAddr, trust, "SASL_MECHANISM=plain", user, password),
		"SCRAM-SHA-256":          kafkaEnv("BROKERS="+kafka.SASLAddr, "SASL_MECHANISM=scram-sha-256", user, password),
		"SCRAM-SHA-512 over TLS": kafkaEnv("BROKERS="+kafka.SASLTLSAddr, trust, "SASL_MECHANISM=scram-sha-512", user, passwordFile),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 1, Env: env})
			w := s.StartWorker()
			facts{items: 3, rejected: 1, total: "1.5", optimum: 2}.check(t,
				produceAndWait(t, s, "0.5\n0.5\n0.5\n7\n", "--topic", "items", "--stream", "a", "-"))
			s.Rejects(1)
			checkNoSecret(t, allSaidBy(t, w))
		})
	}
}

func TestARefusalByASecuredKafkaIsNamedAndTellsNoSecret(t *testing.T) {
	t.Parallel()
	kafka, certs := stage.Kafka(t), stage.Certs(t)
	strangers, err := rig.NewCerts(t.TempDir())
	stage.Must(t, err)
	account := []string{"SASL_USERNAME=" + rig.User, "SASL_PASSWORD=" + wrongPassword}
	for _, c := range []struct {
		name, cause string
		settings    []string
	}{
		{"an unknown authority", "certificate", []string{"BROKERS=" + kafka.TLSAddr, "TLS_CA_FILE=" + strangers.CA}},
		{"another server's name", "certificate", []string{"BROKERS=" + kafka.TLSAddr, "TLS_CA_FILE=" + certs.CA, "TLS_SERVER_NAME=other.invalid"}},
		{"no client certificate", "tls", []string{"BROKERS=" + kafka.MutualTLSAddr, "TLS_CA_FILE=" + certs.CA}},
		{"no TLS", "tls", []string{"BROKERS=" + kafka.TLSAddr}},
		{"no SASL", "sasl", []string{"BROKERS=" + kafka.SASLAddr}},
		{"a wrong PLAIN password", "authentication", slices.Concat(account, []string{"BROKERS=" + kafka.SASLAddr, "SASL_MECHANISM=plain"})},
		{"a wrong SCRAM password", "authentication", slices.Concat(account, []string{"BROKERS=" + kafka.SASLAddr, "SASL_MECHANISM=scram-sha-512"})},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{NoTopics: true, Env: kafkaEnv(c.settings...)})
			w := s.NewWorker()
			s.Launch(w)
			awaitUnready(t, w, c.cause)
			awaitWarning(t, w, "kafka", c.cause)
			r := s.Producer("0.5\n", "--topic", "items", "--stream", "a", "--timeout", "5s", "-")
			if r.Code == 0 || !mentions(r.Stderr, c.cause) {
				t.Errorf("the producer should fail and name %q: %+v", c.cause, r)
			}
			checkNoSecret(t, allSaidBy(t, w)+r.Stdout+r.Stderr)
		})
	}
}
