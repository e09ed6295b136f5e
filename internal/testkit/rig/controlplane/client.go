package controlplane

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"stowage/internal/testkit/rig"
)

// A Client calls the API server as one user.
type Client struct {
	URL string
	// Kubeconfig is a file that gives kubectl, Helm or a watcher the same access.
	Kubeconfig string

	token string
	http  *http.Client
}

const kubeconfig = `apiVersion: v1
kind: Config
clusters: [{name: test, cluster: {server: %q, certificate-authority: %q}}]
users: [{name: test, user: {token: %q}}]
contexts: [{name: test, context: {cluster: test, user: test}}]
current-context: test
`

// ClientWith returns a client that presents a bearer token.
func (c *ControlPlane) ClientWith(token string) (*Client, error) {
	trust, err := c.certs.ClientConfig()
	if err != nil {
		return nil, err
	}
	trust.Certificates = nil
	file, err := os.CreateTemp(c.dir, "kubeconfig")
	if err != nil {
		return nil, err
	}
	client := &Client{URL: "https://" + c.addr, Kubeconfig: file.Name(), token: token,
		http: &http.Client{Timeout: rig.Patience, Transport: &http.Transport{TLSClientConfig: trust, ForceAttemptHTTP2: true}}}
	_, err = fmt.Fprintf(file, kubeconfig, client.URL, c.certs.CA, token)
	return client, errors.Join(err, file.Close())
}

// ClientOf returns a client with the rights of a ServiceAccount that exists.
func (c *ControlPlane) ClientOf(namespace, account string) (*Client, error) {
	var granted struct{ Status struct{ Token string } }
	path := "/api/v1/namespaces/" + namespace + "/serviceaccounts/" + account + "/token"
	if err := c.Do(http.MethodPost, path, []byte(`{"spec": {}}`), &granted); err != nil {
		return nil, err
	}
	return c.ClientWith(granted.Status.Token)
}

// A StatusError is a refusal by a server.
type StatusError struct {
	Code          int
	Request, Body string
}

func (e *StatusError) Error() string { return fmt.Sprintf("%s: %d %s", e.Request, e.Code, e.Body) }

// HasStatus reports whether err is a refusal with an HTTP status code.
func HasStatus(err error, code int) bool {
	refusal, ok := errors.AsType[*StatusError](err)
	return ok && refusal.Code == code
}

// Do sends JSON to a path, and decodes the answer into result unless that is nil. A PATCH is a merge patch.
func (c *Client) Do(method, path string, body []byte, result any) error {
	return c.call(method, c.URL+path, body, result)
}

func (c *Client) call(method, url string, body []byte, result any) error {
	answer, err := c.open(method, url, body)
	if err != nil {
		return err
	}
	defer answer.Close()
	text, err := io.ReadAll(answer)
	if err != nil || result == nil {
		return err
	}
	return json.Unmarshal(text, result)
}

// open returns the body of a successful answer, which must be read within rig.Patience.
func (c *Client) open(method, url string, body []byte) (io.ReadCloser, error) {
	request, err := http.NewRequest(method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	if request.Header.Set("Content-Type", "application/json"); method == http.MethodPatch {
		request.Header.Set("Content-Type", "application/merge-patch+json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	} else if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return nil, errors.Join(&StatusError{response.StatusCode, method + " " + url, string(text)}, err)
}

// A Header is what names an object.
type Header struct {
	APIVersion, Kind string
	Metadata         struct{ Name, Namespace string }
}

// HeaderOf reads the header of an object in JSON.
func HeaderOf(object []byte) (h Header, err error) {
	err = json.Unmarshal(object, &h)
	return h, err
}

// Collection returns the path of the objects of h's kind and namespace. The kind's plural must be regular.
func (h Header) Collection() string {
	path := "/apis/" + h.APIVersion
	if h.APIVersion == "v1" {
		path = "/api/v1"
	}
	if h.Metadata.Namespace != "" {
		path += "/namespaces/" + h.Metadata.Namespace
	}
	plural := strings.ToLower(h.Kind)
	if strings.HasSuffix(plural, "s") {
		plural += "e"
	}
	return path + "/" + plural + "s"
}

// Path returns the path of the object.
func (h Header) Path() string { return h.Collection() + "/" + h.Metadata.Name }

// Create creates objects in order, each given as JSON.
func (c *Client) Create(objects ...[]byte) error {
	for _, object := range objects {
		h, err := HeaderOf(object)
		if err == nil {
			err = c.Do(http.MethodPost, h.Collection(), object, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Delete deletes an object or a collection at once, as no kubelet would ever confirm it.
func (c *Client) Delete(path string) error {
	return c.Do(http.MethodDelete, path+"?gracePeriodSeconds=0", nil, nil)
}
