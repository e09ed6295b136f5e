package watcher

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/watch"

	"stowage/internal/input/kube"
)

// An object is what a reflector sees: a uid and a version, with the pruned JSON beside them.
type object struct {
	metav1.PartialObjectMetadata
	value []byte
}

// A header is what names an object in JSON.
type header struct {
	Kind     string
	Metadata struct{ Name, Namespace, UID, ResourceVersion string }
}

// prune gives an object its kind, which the items of a list lack.
func (k *kind) prune(decode func(any) error) (*object, error) {
	value, err := kube.PruneFrom(func(into any) error {
		return cmp.Or(json.Unmarshal(fmt.Appendf(nil, `{"apiVersion":%q,"kind":%q}`, k.apiVersion, k.name), into), decode(into))
	})
	if err != nil {
		return nil, fmt.Errorf("an object cannot be read: %w", err)
	}
	var h header
	if err := json.Unmarshal(value, &h); err != nil || h.Metadata.UID == "" || h.Kind != k.name {
		return nil, fmt.Errorf("%s %q is not a %s with a uid", h.Kind, h.Metadata.Name, k.name)
	}
	return newObject(h, value), nil
}

func newObject(h header, value []byte) *object {
	o := &object{value: value}
	o.Name, o.Namespace, o.UID, o.ResourceVersion = h.Metadata.Name, h.Metadata.Namespace, types.UID(h.Metadata.UID), h.Metadata.ResourceVersion
	return o
}

// events is the [watch.Decoder] of one watch.
type events struct {
	follower *follower
	ctx      context.Context // it ends when the reflector stops the watch
	decoder  *json.Decoder
	close    func()
	failed   bool
}

func (e *events) Close() { e.close() }

func (e *events) Decode() (watch.EventType, runtime.Object, error) {
	if e.failed {
		return "", nil, io.EOF
	}
	change, o, err := e.next()
	if err == nil || errors.Is(err, io.EOF) { // a watch that the server ends in order is resumed
		return change, o, err
	}
	e.failed = true
	status := metav1.Status{Status: metav1.StatusFailure, Message: err.Error()}
	if refusal, ok := errors.AsType[*apierrors.StatusError](e.follower.failed(e.ctx, "watch", err)); ok {
		status = refusal.ErrStatus
	}
	return watch.Error, &status, nil
}

func (e *events) next() (_ watch.EventType, o *object, err error) {
	var event struct {
		Type   watch.EventType
		Object json.RawMessage
	}
	if err := e.decoder.Decode(&event); err != nil {
		return "", nil, err
	}
	var h header
	if err := json.Unmarshal(event.Object, &h); err != nil {
		return "", nil, err
	}
	switch event.Type {
	case watch.Added, watch.Modified:
		if o, err = e.follower.kind.prune(func(into any) error { return json.Unmarshal(event.Object, into) }); err == nil {
			o.ResourceVersion = h.Metadata.ResourceVersion
		}
		return event.Type, o, err
	case watch.Deleted, watch.Bookmark:
		return event.Type, newObject(h, nil), nil
	case watch.Error:
		refusal := new(apierrors.StatusError)
		return "", nil, cmp.Or[error](json.Unmarshal(event.Object, &refusal.ErrStatus), refusal)
	}
	return "", nil, fmt.Errorf("an event has the unknown type %.20q", event.Type)
}
