package connect

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/oauth"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"stowage/config"
)

const (
	// loginTimeout bounds getting a token or AWS credentials. It is below the deadlines of the
	// worker's and the producer's first requests, so that their errors name the cause.
	loginTimeout = 4 * time.Second
	// undatedLife is assumed of a token whose server does not say when it expires.
	undatedLife = 20 * time.Second
	secretKey   = "kafka.sasl.oauth.client_secret"
)

// tokens gets OAuth tokens by the client credentials grant, for all of a client's connections.
type tokens struct {
	settings config.OAuth
	web      *http.Client

	turn             chan struct{} // a lock that can be waited for under a context
	token            string
	renewAt, expires time.Time
}

func oauthMechanism(c config.OAuth) (sasl.Mechanism, error) {
	if _, err := read(secretKey, c.ClientSecret); err != nil {
		return nil, err
	}
	web, err := httpClient("kafka.sasl.oauth.tls", c.TLS, loginTimeout, nil)
	if err != nil {
		return nil, err
	}
	// A redirect could send the form, with the secret in it, to another server.
	web.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	source := &tokens{settings: c, web: web, turn: make(chan struct{}, 1)}
	return oauth.Oauth(func(ctx context.Context) (oauth.Auth, error) {
		token, err := source.get(ctx)
		if err != nil {
			return oauth.Auth{}, fmt.Errorf("SASL authentication: no OAuth token from kafka.sasl.oauth.token_url: %w", err)
		}
		return oauth.Auth{Token: token, Extensions: c.Extensions}, nil
	}), nil
}

// get renews a token halfway through its life. A session then never starts on one that is about
// to expire, and the other half is time for the token server to come back.
func (t *tokens) get(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, loginTimeout)
	defer cancel()
	select {
	case t.turn <- struct{}{}:
		defer func() { <-t.turn }()
	case <-ctx.Done():
		return "", fmt.Errorf("no answer in %v", loginTimeout)
	}
	if time.Now().Before(t.renewAt) {
		return t.token, nil
	}
	token, err := t.fetch(ctx)
	now := time.Now()
	switch {
	case err == nil && token.Expiry.IsZero():
		t.token, t.expires = token.AccessToken, now.Add(undatedLife)
	case err == nil:
		t.token, t.expires = token.AccessToken, token.Expiry
	case !now.Before(t.expires):
		return "", err
	}
	t.renewAt = now.Add(t.expires.Sub(now) / 2)
	return t.token, nil
}

// errorCode matches the codes of RFC 6749, such as invalid_client.
var errorCode = regexp.MustCompile(`^(invalid|unauthorized|unsupported|access)_[a-z_]+$`)

func (t *tokens) fetch(ctx context.Context) (*oauth2.Token, error) {
	secret, err := read(secretKey, t.settings.ClientSecret)
	if err != nil {
		return nil, err
	}
	grant := clientcredentials.Config{
		TokenURL: t.settings.TokenURL, ClientID: t.settings.ClientID, ClientSecret: secret, Scopes: strings.Fields(t.settings.Scope),
	}
	if t.settings.Audience != "" {
		grant.EndpointParams = url.Values{"audience": {t.settings.Audience}}
	}
	token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, t.web))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// The rest of the answer is left out, since it may quote the secret.
		status := refusal.Response.StatusCode
		answer := strings.TrimSpace(fmt.Sprintf("%d %s %s", status, http.StatusText(status), errorCode.FindString(refusal.ErrorCode)))
		if status >= http.StatusInternalServerError {
			return nil, errors.New("it answers " + answer)
		}
		return nil, fmt.Errorf("it answers %s; check the settings under kafka.sasl.oauth", answer)
	}
	// Wrapped, a deadline would pass for the broker's, and the cause be hidden.
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("no answer in %v", loginTimeout)
	}
	return token, err
}
