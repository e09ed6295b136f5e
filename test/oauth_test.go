//go:build real

package test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

func oauthEnv(t *testing.T, tokens *rig.TokenServer, secret string) []string {
	t.Cleanup(tokens.Close)
	return kafkaEnv("BROKERS="+stage.Kafka(t).SASLTLSAddr, "TLS_CA_FILE="+stage.Certs(t).CA, "SASL_MECHANISM=oauthbearer",
		"SASL_OAUTH_TOKEN_URL="+tokens.URL, "SASL_OAUTH_CLIENT_ID="+rig.User, "SASL_OAUTH_CLIENT_SECRET="+secret)
}

func TestOAuthOutlastsItsTokensAndAnOutageOfTheirServer(t *testing.T) {
	t.Parallel()
	tokens := rig.StartTokenServer(4 * time.Second) // the broker ends a session with its token
	s := stage.New(t, stage.Options{Partitions: 1, Env: oauthEnv(t, tokens, rig.Password)})
	w := s.StartWorker()
	s.Send("items/a", 0, "0.5")
	granted := tokens.Granted.Load()
	s.Until(func() error {
		if tokens.Granted.Load() == granted {
			return fmt.Errorf("no token since the first %d", granted)
		}
		return nil
	})

	tokens.Down.Store(true)
	awaitWarning(t, w, "token_url", "503")
	s.Send("items/a", 0, "0.5")
	tokens.Down.Store(false)
	facts{items: 3, total: "1.5", optimum: 2}.check(t, produceAndWait(t, s, "0.5\n", "--topic", "items", "--stream", "a", "-"))
	said := allSaidBy(t, w)
	checkNoSecret(t, said)
	if strings.Contains(said, rig.TokenPrefix) {
		t.Errorf("a token appears in:\n%s", said)
	}
}

func TestARefusedOAuthClientIsNamedAndTellsNoSecret(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{NoTopics: true, Env: oauthEnv(t, rig.StartTokenServer(time.Hour), wrongPassword)})
	w := s.NewWorker()
	s.Launch(w)
	awaitUnready(t, w, "invalid_client")
	r := s.Producer("0.5\n", "--topic", "items", "--stream", "a", "-")
	if r.Code == 0 || !mentions(r.Stderr, "invalid_client") {
		t.Errorf("the producer should fail and name the cause: %+v", r)
	}
	checkNoSecret(t, allSaidBy(t, w)+r.Stdout+r.Stderr)
}
