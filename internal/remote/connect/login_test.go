package connect

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	signer "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/twmb/franz-go/pkg/sasl"

	"stowage/config"
	"stowage/internal/testkit/rig"
)

func TestATokenIsSharedRenewedAndKeptThroughAnOutage(t *testing.T) {
	server := rig.StartTokenServer(time.Hour)
	defer server.Close()
	file := filepath.Join(t.TempDir(), "secret")
	source := &tokens{
		settings: config.OAuth{TokenURL: server.URL, ClientID: rig.User, ClientSecret: config.Credential{File: file}},
		web:      server.Client(), turn: make(chan struct{}, 1),
	}
	pass := func(d time.Duration) { source.renewAt, source.expires = source.renewAt.Add(-d), source.expires.Add(-d) }
	get := func() string { return must(source.get(t.Context())) }

	write(t, file, "outdated")
	if _, err := source.get(t.Context()); err == nil || !strings.Contains(err.Error(), "invalid_client") || strings.Contains(err.Error(), "outdated") {
		t.Errorf("with a wrong secret: %v", err)
	}
	write(t, file, rig.Password)
	first := get()
	pass(25 * time.Minute)
	if get() != first {
		t.Error("a young token was replaced")
	}
	pass(10 * time.Minute)
	second := get()
	if second == first {
		t.Error("a token past half its life was kept")
	}
	server.Down.Store(true)
	pass(45 * time.Minute)
	if get() != second {
		t.Error("a valid token was dropped in an outage")
	}
	pass(20 * time.Minute)
	if _, err := source.get(t.Context()); err == nil || !strings.Contains(err.Error(), "503") {
		t.Errorf("with an expired token and no server: %v", err)
	}
}

func TestOAuthSendsItsScopeAudienceAndExtensions(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": "%s/%s"}`, r.PostFormValue("scope"), r.PostFormValue("audience"))
	}))
	defer server.Close()
	c := must(config.Parse("c.yaml", fmt.Appendf(nil, `kafka: {sasl: {mechanism: OAUTHBEARER, oauth: {
		token_url: %q, client_id: a, client_secret: b, scope: read write, audience: kafka, extensions: [pool=7, cluster=x]}}}`, server.URL), nil))
	_, message, err := must(saslMechanism(c.Kafka.SASL)).Authenticate(t.Context(), "broker:9092")
	if want := "n,,\x01auth=Bearer read write/kafka\x01cluster=x\x01pool=7\x01\x01"; string(message) != want || err != nil {
		t.Errorf("got %q, %v", message, err)
	}
}

// isolatedMSK returns the mechanism with nothing in its credential chain but the given
// variables. Instance metadata is off, and its HTTP client refuses all but loopback.
func isolatedMSK(t *testing.T, variables ...string) sasl.Mechanism {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	nowhere, nothing := "http://"+rig.FreeAddr(), filepath.Join(t.TempDir(), "none")
	for _, entry := range append([]string{
		"EC2_METADATA_DISABLED=true", "EC2_METADATA_SERVICE_ENDPOINT=" + nowhere, "ENDPOINT_URL_STS=" + nowhere,
		"CONFIG_FILE=" + nothing, "SHARED_CREDENTIALS_FILE=" + nothing,
	}, variables...) {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv("AWS_"+name, value)
	}
	return must(mskMechanism(&http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		if r.URL.Hostname() != "127.0.0.1" {
			t.Errorf("the credential chain asked for %s", r.URL.Host)
			return nil, http.ErrNotSupported
		}
		return (&http.Transport{DisableKeepAlives: true}).RoundTrip(r)
	})}))
}

// checkMSKLogin does what a broker does with a login: it signs the same request, here with
// AWS's own signer, and compares. The host is only signed, never dialled.
func checkMSKLogin(t *testing.T, message []byte, credentials aws.Credentials) {
	t.Helper()
	var login map[string]string
	if err := json.Unmarshal(message, &login); err != nil {
		t.Fatal(err)
	}
	request := must(http.NewRequest(http.MethodGet, "kafka://"+mskHost+"/?Action=kafka-cluster%3AConnect&X-Amz-Expires=900", nil))
	const emptyHash = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	signed, _, err := signer.NewSigner().PresignHTTP(t.Context(), credentials, request, emptyHash, "kafka-cluster", "eu-west-1",
		must(time.Parse("20060102T150405Z", login["x-amz-date"])))
	if want := must(url.Parse(must(signed, err))).Query().Get("X-Amz-Signature"); login["x-amz-signature"] != want {
		t.Errorf("the login %s should have the signature %s", message, want)
	}
}

const mskHost = "b-1.example.kafka.eu-west-1.amazonaws.com"

func TestMSKSignsWithKeysFromTheEnvironment(t *testing.T) {
	mechanism := isolatedMSK(t, "ACCESS_KEY_ID=AKID", "SECRET_ACCESS_KEY="+rig.Password)
	_, message, err := mechanism.Authenticate(t.Context(), mskHost+":9098")
	if err != nil || mechanism.Name() != "AWS_MSK_IAM" {
		t.Fatal(mechanism.Name(), err)
	}
	checkMSKLogin(t, message, aws.Credentials{AccessKeyID: "AKID", SecretAccessKey: rig.Password})
}

func TestMSKRenewsTheCredentialsOfAServiceAccountsRole(t *testing.T) {
	var granted atomic.Int64
	sts := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n := granted.Add(1)
		fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
			<AccessKeyId>AKID%d</AccessKeyId><SecretAccessKey>secret%d</SecretAccessKey><SessionToken>%s</SessionToken><Expiration>%s</Expiration>
			</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
			n, n, r.PostFormValue("WebIdentityToken"), time.Now().Add(renewBefore/2).UTC().Format(time.RFC3339))
	}))
	defer sts.Close()
	file := filepath.Join(t.TempDir(), "token")
	write(t, file, "pod+token")
	mechanism := isolatedMSK(t, "ENDPOINT_URL_STS="+sts.URL, "REGION=eu-west-1", "ROLE_ARN=arn:aws:iam::123456789012:role/stowage", "WEB_IDENTITY_TOKEN_FILE="+file)
	for _, n := range []string{"1", "2"} {
		_, message, err := mechanism.Authenticate(t.Context(), mskHost+":9098")
		checkMSKLogin(t, must(message, err), aws.Credentials{AccessKeyID: "AKID" + n, SecretAccessKey: "secret" + n, SessionToken: "pod+token"})
	}
}

func TestMSKWithNoCredentialsSaysWhatToDo(t *testing.T) {
	if _, _, err := isolatedMSK(t).Authenticate(t.Context(), mskHost+":9098"); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Error(err)
	}
}
