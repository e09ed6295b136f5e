package watcher

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"

	"stowage/internal/base/version"
)

// A kind is one that placement reads. Its resource is named as in a message of RBAC.
type kind struct{ name, apiVersion, resource string }

var kinds = []*kind{
	{"Pod", "v1", "pods"},
	{"Node", "v1", "nodes"},
	{"Namespace", "v1", "namespaces"},
	{"PersistentVolume", "v1", "persistentvolumes"},
	{"PersistentVolumeClaim", "v1", "persistentvolumeclaims"},
	{"DaemonSet", "apps/v1", "daemonsets.apps"},
	{"StorageClass", "storage.k8s.io/v1", "storageclasses.storage.k8s.io"},
}

// kindNamed returns nil for a kind that is not followed.
func kindNamed(name string) *kind {
	if i := slices.IndexFunc(kinds, func(k *kind) bool { return k.name == name }); i >= 0 {
		return kinds[i]
	}
	return nil
}

func (k *kind) path() string {
	if plural, _, hasGroup := strings.Cut(k.resource, "."); hasGroup {
		return "apis/" + k.apiVersion + "/" + plural
	}
	return "api/" + k.apiVersion + "/" + k.resource
}

// An apiServer gives collections as JSON. client-go's typed clients would decode and hold whole objects.
type apiServer struct {
	client   *http.Client
	base     *url.URL
	patience time.Duration
}

func newAPIServer(cluster *rest.Config, patience time.Duration) (_ *apiServer, err error) {
	cluster = rest.CopyConfig(cluster)
	cluster.UserAgent = "stowage-watcher/" + version.String()
	a := &apiServer{patience: patience}
	if a.base, _, err = rest.DefaultServerUrlFor(cluster); err != nil {
		return nil, err
	}
	a.client, err = rest.HTTPClientFor(cluster)
	return a, err
}

// get returns the body of a successful answer. A read of it fails once the server has been silent for
// quiet and the patience together. A refusal is an [apierrors.StatusError].
func (a *apiServer) get(ctx context.Context, k *kind, query url.Values, quiet time.Duration) (io.ReadCloser, error) {
	target := a.base.JoinPath(k.path())
	target.RawQuery = query.Encode()
	ctx, cancel := context.WithCancelCause(ctx)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	alarm := time.AfterFunc(a.patience, func() { cancel(errors.New("the API server has stopped answering")) })
	response, err := a.client.Do(request) //nolint:bodyclose // the timedBody closes it
	if alarm.Stop(); err != nil {
		defer cancel(nil)
		return nil, cmp.Or(context.Cause(ctx), errors.Unwrap(err), err) // without the URL, which differs at each try
	}
	body := &timedBody{response.Body, ctx, cancel, alarm, a.patience}
	if response.StatusCode == http.StatusOK {
		body.limit += quiet
		return body, nil
	}
	defer body.Close()
	var status metav1.Status
	_ = json.NewDecoder(io.LimitReader(body, 64<<10)).Decode(&status) // a proxy's answer may be anything
	status.Code, status.Message = int32(response.StatusCode), cmp.Or(status.Message, response.Status)
	return nil, &apierrors.StatusError{ErrStatus: status}
}

// A timedBody limits the time of each read. The time between reads, when Kafka holds the reader back, is free.
type timedBody struct {
	body   io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
	alarm  *time.Timer
	limit  time.Duration
}

func (b *timedBody) Read(p []byte) (int, error) {
	b.alarm.Reset(b.limit)
	defer b.alarm.Stop()
	n, err := b.body.Read(p)
	if err != nil {
		err = cmp.Or(context.Cause(b.ctx), err)
	}
	return n, err
}

func (b *timedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

var errNoList = errors.New("the answer is not a list of Kubernetes objects")

// readPage has each decode the items of a list one by one, so that it holds little even of a page that is far too long.
func readPage(body io.Reader, each func(decode func(any) error) error) (page metav1.ListMeta, err error) {
	d := json.NewDecoder(body)
	if open, err := d.Token(); open != json.Delim('{') {
		return page, cmp.Or(err, errNoList)
	}
	for d.More() {
		member, err := d.Token()
		if err != nil {
			return page, err
		}
		switch member {
		case "metadata":
			err = d.Decode(&page)
		case "items":
			err = readItems(d, each)
		default:
			err = d.Decode(new(json.RawMessage))
		}
		if err != nil {
			return page, err
		}
	}
	if _, err := d.Token(); err != nil {
		return page, fmt.Errorf("the list breaks off: %w", err)
	} else if page.ResourceVersion == "" { // to take it for an empty list would delete every object
		return page, errNoList
	}
	return page, nil
}

func readItems(d *json.Decoder, each func(decode func(any) error) error) error {
	if open, err := d.Token(); err != nil || open == nil {
		return err
	} else if open != json.Delim('[') {
		return errNoList
	}
	for d.More() {
		if err := each(d.Decode); err != nil {
			return err
		}
	}
	_, err := d.Token()
	return err
}
