package rig

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"time"
)

// A TokenServer grants OAuth tokens to the client User with the secret Password. They are
// unsigned JWTs, which the SASL listeners of the rig's Kafka take until they expire.
type TokenServer struct {
	*httptest.Server
	Granted atomic.Int64 // tokens so far
	Down    atomic.Bool  // answer 503
}

// StartTokenServer returns a server whose tokens last for whole seconds.
func StartTokenServer(life time.Duration) *TokenServer {
	s := new(TokenServer)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		client, escaped, _ := r.BasicAuth()
		secret, _ := url.QueryUnescape(escaped)
		answer := map[string]any{"error": "invalid_client", "error_description": "refused: " + secret + r.PostFormValue("client_secret")}
		switch {
		case s.Down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case client != User || secret != Password || r.PostFormValue("grant_type") != "client_credentials":
			w.WriteHeader(http.StatusUnauthorized)
		default:
			encode, now := base64.RawURLEncoding.EncodeToString, time.Now()
			claims := fmt.Appendf(nil, `{"sub":%q,"iat":%d,"exp":%.3f,"jti":"%d"}`, User, now.Unix()-1, float64(now.Add(life).UnixMilli())/1000, s.Granted.Add(1))
			answer = map[string]any{"access_token": TokenPrefix + encode(claims) + ".", "token_type": "Bearer", "expires_in": int(life.Seconds())}
		}
		_ = json.NewEncoder(w).Encode(answer) // the client sees a failure
	}))
	return s
}

// TokenPrefix starts every token: it is the header {"alg":"none"}.
const TokenPrefix = "eyJhbGciOiJub25lIn0."
