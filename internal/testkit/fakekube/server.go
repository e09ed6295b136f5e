// Package fakekube stands in for the lists and watches of a Kubernetes API server, on loopback. Like
// the real one it pages, leaves the kind out of a list's items, and refuses a watch that is too old.
package fakekube

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// An Object is kept in pieces, so that the pods of a workload can share their text.
type Object struct {
	Resource string // such as "pods"
	UID      string // also its name
	// Metadata has further members of the metadata, and Rest those of the object. Each member follows a comma.
	Metadata, Rest string

	version int
}

func (o Object) write(w io.Writer) {
	fmt.Fprintf(w, `{"metadata":{"name":%q,"uid":%[1]q,"resourceVersion":"%d"%s}%s}`, o.UID, o.version, o.Metadata, o.Rest)
}

type event struct {
	change string
	Object
}

// A Fault answers a request in the server's place, or reports false. The verb is list or watch.
type Fault func(verb, resource string, w http.ResponseWriter, r *http.Request) bool

// A Server holds objects and their history.
type Server struct {
	*httptest.Server

	mutex   sync.Mutex
	objects map[string]map[string]Object // by resource and uid
	history []event                      // of the versions after oldest
	oldest  int
	changed chan struct{} // closed at the next change
	lists   map[int][]Object
	fault   Fault
}

// Start starts a server with no objects.
func Start() *Server {
	s := &Server{objects: map[string]map[string]Object{}, oldest: 1, changed: make(chan struct{}), lists: map[int][]Object{}}
	s.Server = httptest.NewServer(http.HandlerFunc(s.serve))
	return s
}

// Close cuts the watches, and stops the server.
func (s *Server) Close() {
	s.Listener.Close()
	s.CloseClientConnections()
	s.Server.Close()
}

// Kubeconfig returns the text of a file that points at the server.
func (s *Server) Kubeconfig() string {
	return fmt.Sprintf(`{"current-context": "fake", "contexts": [{"name": "fake", "context": {"cluster": "fake"}}],
"clusters": [{"name": "fake", "cluster": {"server": %q}}]}`, s.URL)
}

// SetFault applies to the requests that come afterwards. Nil ends it.
func (s *Server) SetFault(f Fault) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.fault = f
}

// Put adds objects, or replaces them.
func (s *Server) Put(objects ...Object) {
	s.change(func() {
		for _, o := range objects {
			if s.objects[o.Resource] == nil {
				s.objects[o.Resource] = map[string]Object{}
			}
			change := "ADDED"
			if _, has := s.objects[o.Resource][o.UID]; has {
				change = "MODIFIED"
			}
			s.objects[o.Resource][o.UID] = s.record(change, o)
		}
	})
}

// Delete deletes an object.
func (s *Server) Delete(o Object) {
	s.change(func() { delete(s.objects[o.Resource], s.record("DELETED", o).UID) })
}

// Expire deletes objects with no event, and forgets the history, so that every watch is too old.
func (s *Server) Expire(deleted ...Object) {
	s.change(func() {
		for _, o := range deleted {
			delete(s.objects[o.Resource], o.UID)
		}
		s.oldest, s.history = s.version()+1, nil
	})
}

// UIDs returns those of all objects, in order.
func (s *Server) UIDs() (uids []string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, objects := range s.objects {
		uids = slices.AppendSeq(uids, maps.Keys(objects))
	}
	slices.Sort(uids)
	return uids
}

func (s *Server) version() int { return s.oldest + len(s.history) }

func (s *Server) record(change string, o Object) Object {
	o.version = s.version() + 1
	s.history = append(s.history, event{change, o})
	return o
}

func (s *Server) change(apply func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	apply()
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	verb, serve := "list", s.list
	if r.FormValue("watch") == "true" {
		verb, serve = "watch", s.watch
	}
	s.mutex.Lock()
	fault := s.fault
	s.mutex.Unlock()
	if resource := path.Base(r.URL.Path); fault == nil || !fault(verb, resource, w, r) {
		serve(resource, w, r)
	}
}

// list gives a page of the objects as they were at the first page.
func (s *Server) list(resource string, w http.ResponseWriter, r *http.Request) {
	var id, version, from int
	s.mutex.Lock()
	if _, err := fmt.Sscan(r.FormValue("continue"), &id, &version, &from); err != nil {
		id, version = len(s.lists), s.version()
		s.lists[id] = slices.SortedFunc(maps.Values(s.objects[resource]), func(a, b Object) int { return strings.Compare(a.UID, b.UID) })
	}
	items, next := s.lists[id][from:], ""
	s.mutex.Unlock()
	if limit, _ := strconv.Atoi(r.FormValue("limit")); limit > 0 && limit < len(items) {
		items, next = items[:limit], fmt.Sprint(id, version, from+limit)
	}
	out := bufio.NewWriterSize(w, 64<<10)
	defer out.Flush()
	fmt.Fprintf(out, `{"kind":"List","metadata":{"resourceVersion":"%d","continue":%q},"items":[`, version, next)
	for i, o := range items {
		if i > 0 {
			fmt.Fprint(out, ",")
		}
		o.write(out)
	}
	fmt.Fprint(out, "]}")
}

func (s *Server) watch(resource string, w http.ResponseWriter, r *http.Request) {
	seen, _ := strconv.Atoi(r.FormValue("resourceVersion"))
	for {
		s.mutex.Lock()
		history, oldest, changed := s.history, s.oldest, s.changed
		s.mutex.Unlock()
		if seen < oldest {
			fmt.Fprint(w, `{"type":"ERROR","object":{"kind":"Status","status":"Failure","reason":"Expired","code":410}}`)
			return
		}
		for _, e := range history[seen-oldest:] {
			if seen++; e.Resource == resource {
				fmt.Fprintf(w, `{"type":%q,"object":`, e.change)
				e.write(w)
				fmt.Fprintln(w, "}")
			}
		}
		w.(http.Flusher).Flush()
		select {
		case <-changed:
		case <-r.Context().Done():
			return
		}
	}
}
