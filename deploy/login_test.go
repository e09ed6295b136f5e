//go:build deploy

package deploy_test

import (
	"strings"
	"testing"

	"stowage/config"
	"stowage/internal/testkit/rig/stage"
)

func triggers(t *testing.T, r *release) (metadata []map[string]string) {
	t.Helper()
	var scaled struct {
		Triggers []struct{ Metadata map[string]string }
	}
	stage.Must(t, r.find("ScaledObject", "stowage").Spec.Decode(&scaled))
	for _, trigger := range scaled.Triggers {
		metadata = append(metadata, trigger.Metadata)
	}
	return metadata
}

func TestOAuthAndSourcesReachTheWorkerAndKEDA(t *testing.T) {
	mounted := []string{
		"--set", "config.kafka.sasl.oauth.client_secret=,config.schema_registry.password=",
		"--set", "secrets.kafkaOAuthClientSecret.name=stowage,secrets.kafkaOAuthClientSecret.key=password,secrets.registryPassword.name=stowage",
	}
	for secret, args := range map[string][]string{"hunter2": nil, "of kafka": mounted} {
		r := render(t, "oauth", args...)
		c, _ := settings(t, r)
		for _, credential := range []config.Credential{c.Kafka.SASL.OAuth.ClientSecret, c.SchemaRegistry.Password} {
			if text, err := credential.Read(); text != secret || strings.Contains(r.text, "hunter2") {
				t.Errorf("got %q, %v from:\n%s", text, err, r.text)
			}
		}
		m := triggers(t, r)
		if len(m) != 2 || m[0]["topic"] != c.Kafka.Topics.Items || m[1]["topic"] != c.Sources[0].Topic || m[1]["sasl"] != "oauthbearer" {
			t.Errorf("the triggers are %v", m)
		}
		var authentication struct {
			References []struct{ Parameter, Name, Key string } `yaml:"secretTargetRef"`
		}
		stage.Must(t, r.find("TriggerAuthentication", "stowage").Spec.Decode(&authentication))
		given := map[string]string{}
		for _, reference := range authentication.References {
			given[reference.Parameter] = r.secret(reference.Name, reference.Key, existingSecrets(t))
		}
		for parameter, want := range map[string]string{
			"username": "stowage", "password": secret, "oauthTokenEndpointUri": "https://login/token", "scopes": "read,write", "oauthExtensions": "pool=7",
		} {
			if strings.TrimSpace(given[parameter]) != want {
				t.Errorf("KEDA's %s is %q, want %q", parameter, given[parameter], want)
			}
		}
	}
}

func TestKEDALogsInToMSKWithItsOwnRole(t *testing.T) {
	r := render(t, "minimal", "--set", "keda.enabled=true,config.kafka.tls.enabled=true,config.kafka.sasl.mechanism=aws-msk-iam",
		"--set", "config.kafka.brokers={b-1.example.kafka.eu-west-1.amazonaws.com:9098}")
	if m := triggers(t, r)[0]; m["sasl"] != "oauthbearer" || m["saslTokenProvider"] != "aws_msk_iam" || m["awsRegion"] != "eu-west-1" ||
		!strings.Contains(r.text, "podIdentity: {provider: aws}") {
		t.Errorf("got:\n%s", r.text)
	}
}
