package watcher

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
)

const (
	pageSize = 500
	// watchTimeout is how often the API server is asked to end a watch, which shows that it is alive.
	watchTimeout = time.Minute
)

// A follower keeps one kind current. It is both ends of a reflector: its source, and its store.
type follower struct {
	*session
	kind *kind
}

func newFollower(s *session, k *kind) *follower {
	f := &follower{s, k}
	f.awaitListing()
	return f
}

func (f *follower) subject(verb string) string { return f.kind.resource + " " + verb }

// awaitListing notes a problem that lasts until a watch has begun.
func (f *follower) awaitListing() {
	f.health.wait(f.subject("list"), causeListing, "listing "+f.kind.resource)
}

func (f *follower) run(ctx context.Context) {
	source := &cache.ListWatch{ListWithContextFunc: f.list, WatchFuncWithContext: f.watch}
	reflector := cache.NewReflectorWithOptions(source, new(object), f, cache.ReflectorOptions{Name: f.kind.resource})
	f.retry(ctx, func() {
		_ = reflector.ListAndWatchWithContext(ctx) // list and watch have reported it
		if ctx.Err() == nil {
			f.awaitListing()
		}
	})
}

// failed reports a failure, and returns it for the reflector. Only a refusal keeps its type. After a
// lost connection the reflector then lists again, as it must if the server has gone back to a backup.
func (f *follower) failed(ctx context.Context, verb string, err error) error {
	p := problemf(causeAPIServer, "cannot %s %s: %.500v", verb, f.kind.resource, err)
	if apierrors.IsForbidden(err) {
		p = problemf(causeForbidden, "no permission to %s %s; add it to the watcher's ClusterRole. The API server says: %.500v", verb, f.kind.resource, err)
	}
	expired := apierrors.IsResourceExpired(err) || apierrors.IsGone(err)
	if expired {
		f.awaitListing()
	}
	if (!expired || verb != "watch") && ctx.Err() == nil { // a watch expires as a matter of course, and a listing does not
		f.health.set(f.subject(verb), p)
	}
	if _, isRefusal := errors.AsType[*apierrors.StatusError](err); isRefusal {
		return err
	}
	return p
}

// list sends the objects as they come, and after the last page the tombstones. It gives the reflector
// only the version to watch from. It asks for the latest state, since a cached one may be older than the topic.
func (f *follower) list(ctx context.Context, _ metav1.ListOptions) (runtime.Object, error) {
	f.announce(false)
	f.doubt(f.kind)
	query := url.Values{"limit": {strconv.Itoa(pageSize)}}
	for {
		body, err := f.api.get(ctx, f.kind, query, 0)
		if err != nil {
			return nil, f.failed(ctx, "list", err)
		}
		page, err := readPage(body, func(decode func(any) error) error {
			o, err := f.kind.prune(decode)
			if err == nil {
				f.put(f.kind, o)
			}
			return err
		})
		if body.Close(); err != nil {
			return nil, f.failed(ctx, "list", err)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if page.Continue == "" {
			f.sweep(f.kind)
			return &metav1.List{ListMeta: page}, nil
		}
		f.health.set(f.subject("list"), problem{causeListing, "listing " + f.kind.resource}) // in place of an earlier failure
		query.Set("continue", page.Continue)
	}
}

func (f *follower) watch(ctx context.Context, o metav1.ListOptions) (watch.Interface, error) {
	query := url.Values{"watch": {"true"}, "resourceVersion": {o.ResourceVersion}, "allowWatchBookmarks": {"true"},
		"timeoutSeconds": {strconv.Itoa(int(watchTimeout.Seconds()))}}
	if o.SendInitialEvents != nil { // KUBE_FEATURE_WatchListClient asks for it, and the reflector falls back on list
		return nil, errors.ErrUnsupported
	}
	body, err := f.api.get(ctx, f.kind, query, watchTimeout)
	if err != nil {
		return nil, f.failed(ctx, "watch", err)
	}
	f.health.clear(f.subject("list"))
	f.health.clear(f.subject("watch"))
	ctx, stop := context.WithCancel(ctx)
	events := &events{follower: f, ctx: ctx, decoder: json.NewDecoder(body), close: func() { stop(); body.Close() }}
	return watch.NewStreamWatcher(events, apierrors.NewClientErrorReporter(500, "watch", "")), nil
}

// Add and the methods below make a follower a [cache.ReflectorStore]. They return no error, which
// the reflector would log with the object.
func (f *follower) Add(o any) error {
	f.put(f.kind, o.(*object))
	return nil
}

func (f *follower) Update(o any) error { return f.Add(o) }

func (f *follower) Delete(o any) error {
	f.remove(string(o.(*object).UID))
	return nil
}

func (f *follower) Replace([]any, string) error { return nil } // list has done it

func (f *follower) Resync() error { return nil }
