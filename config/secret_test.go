package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const hidden = "31337"

func TestNoWayOfPrintingShowsASecret(t *testing.T) {
	c := parse(t, strings.ReplaceAll(`
kafka: {sasl: {mechanism: scram-sha-256, username: u, password: SECRET}}
redis: {url: "redis://u:SECRET@host:1/2", password: SECRET, sentinel: {password: SECRET}}
http: {token: SECRET}`, "SECRET", "x"+hidden))
	asJSON, err := json.Marshal(c)
	if err != nil {
		t.Fatal(err)
	}
	asYAML, err := yaml.Marshal(c)
	if err != nil {
		t.Fatal(err)
	}
	printed := string(asJSON) + string(asYAML)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d"} {
		printed += fmt.Sprintf(verb, c) + fmt.Sprintf(verb, struct{ unexported Config }{c})
	}
	if strings.Contains(printed, "x"+hidden) || !strings.Contains(printed, "redis://host:1/2") {
		t.Errorf("got %s", printed)
	}
}

func TestNoErrorQuotesASecret(t *testing.T) {
	for _, file := range []string{
		"redis: {url: 'redis://u:SECRET%zz@host'}",
		"redis: {url: 'redis://u:SECRET/x@host'}",
		"redis: {url: 'redis://u:SECRET?x@host'}",
		"redis: {url: 'redis://u:SECRET#x@host'}",
		"redis: {url: 'redis://u:SECRET@host/db'}",
		"redis: {url: 'redis://host?pool_size=xSECRET'}",
		"redis: {url: 'SECRET:x@host'}",
		"redis: {url: 'http://u:SECRET@host'}",
		"redis: {addresses: ['u:SECRET@host:1']}",
		"redis: {password: [SECRET]}",
		"redis: {pasword: SECRET}",
		"redis: {password:SECRET}",
		"redis: {password: *SECRET}",
		"redis: {password: 'SECRET}",
		"kafka: {sasl: SECRET}",
	} {
		_, err := Parse("c.yaml", []byte(strings.ReplaceAll(file, "SECRET", hidden)), nil)
		if err == nil || strings.Contains(err.Error(), hidden) {
			t.Errorf("%s: got %v", file, err)
		}
	}
}

func TestACredentialFollowsItsFile(t *testing.T) {
	c := Credential{File: filepath.Join(t.TempDir(), "password")}
	for content, want := range map[string]string{"old\n": "old", "a new one\r\n": "a new one", "\n": ""} {
		if err := os.WriteFile(c.File, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := c.Read(); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", content, got, err)
		}
	}
}
