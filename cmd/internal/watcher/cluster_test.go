package watcher

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"stowage/internal/input/kube"
	"stowage/internal/testkit/fakekube"
	"stowage/internal/testkit/rig/stage"
)

func TestTheFirstListingStandsBetweenTwoStatusesOnEveryPartition(t *testing.T) {
	f := newFixture(t, pods(2*pageSize+1)...)
	for _, k := range kinds[1:] {
		plural, _, _ := strings.Cut(k.resource, ".")
		f.cluster.Put(fakekube.Object{Resource: plural, UID: k.name})
	}
	w := f.start()
	c := f.awaitSynced(w)
	for partition, records := range c.records {
		var first status
		if stage.Must(t, json.Unmarshal(records[0].Value, &first)); first.Kind != "WatcherStatus" || first.APIVersion != "stowage/v1" || first.Synced || first.Every != "300ms" || first.Time.IsZero() {
			t.Errorf("partition %d begins with %s", partition, records[0].Value)
		}
		isSynced := false
		for _, r := range records {
			if isSynced = isSynced || strings.Contains(string(r.Value), `"synced":true`); isSynced && string(r.Key) != statusKey {
				t.Fatalf("%s comes after the topic is called synced", r.Key)
			}
		}
	}
	for _, k := range kinds[1:] {
		if o, err := kube.Parse([]byte(c.live[k.name])); err != nil || o.Kind != k.name || !strings.Contains(c.live[k.name], k.apiVersion) {
			t.Errorf("%s: %v", c.live[k.name], err)
		}
	}
	if held, sent := f.metric(w, "objects", `"Pod"`), f.metric(w, "records_total", "upsert"); held != 2*pageSize+1 || int(sent) != len(c.live) {
		t.Errorf("%v pods are held, and %v objects were sent", held, sent)
	}
	f.until(func() error {
		if later, err := f.read(); err != nil || !later.statuses[0].Time.After(c.statuses[0].Time) {
			return fmt.Errorf("the status is not repeated (%w)", err)
		}
		return nil
	})
}

func TestOnlyAChangeThatPlacementReadsIsSent(t *testing.T) {
	f := newFixture(t, pods(3)...)
	w := f.start()
	f.awaitSynced(w)
	idle := pod("pod-0", "1")
	idle.Metadata, idle.Rest = `,"annotations":{"note":"other"}`, idle.Rest+`,"status":{"conditions":[{"type":"Ready","status":"True"}]}`
	f.cluster.Put(idle, pod("pod-1", "2"), pod("new", "1"))
	f.cluster.Delete(pod("pod-2", "1"))
	if c := f.awaitSynced(w); fmt.Sprint(c.writes) != "map[new:1 pod-0:1 pod-1:2 pod-2:2]" || !strings.Contains(c.live["pod-1"], `"cpu":"2"`) {
		t.Errorf("%v\n%v", c.writes, c.live)
	}
}

func TestAStartSendsOnlyWhatChangedWhileTheWatcherWasDown(t *testing.T) {
	f := newFixture(t, append(pods(3), node("node"))...)
	w := f.start()
	f.awaitSynced(w)
	w.stop()
	if c := f.awaitTopic(false); c.statuses[0].Detail != "the watcher was stopped" {
		t.Errorf("the last status is %+v", c.statuses[0])
	}
	f.cluster.Put(pod("pod-1", "2"), pod("new", "1"))
	f.cluster.Delete(pod("pod-2", "1"))
	f.cluster.Delete(node("node"))
	if c := f.awaitSynced(f.start()); fmt.Sprint(c.writes) != "map[new:1 node:2 pod-0:1 pod-1:2 pod-2:2]" {
		t.Error(c.writes)
	}
}

func TestWhatWasDeletedBehindAnExpiredWatchGetsItsTombstone(t *testing.T) {
	f := newFixture(t, pods(2)...)
	w := f.start()
	f.awaitSynced(w)
	f.cluster.Expire(pod("pod-1", "1"))
	if c := f.awaitSynced(w); fmt.Sprint(c.writes) != "map[pod-0:1 pod-1:2]" || f.metric(w, "errors_total", string(causeAPIServer)) != 0 {
		t.Error(c.writes)
	}
}

func TestALostAPIServerIsReportedAndMadeUpFor(t *testing.T) {
	f := newFixture(t, pods(2)...)
	w := f.start()
	f.awaitSynced(w)
	f.cluster.SetFault(func(string, string, http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	f.cluster.CloseClientConnections()
	f.awaitProblem(w, causeAPIServer, "cannot list pods")
	f.awaitTopic(false)
	f.cluster.Expire(pod("pod-1", "1"))
	f.cluster.SetFault(nil)
	if c := f.awaitSynced(w); fmt.Sprint(c.writes) != "map[pod-0:1 pod-1:2]" {
		t.Error(c.writes)
	}
}

func TestAListingThatFailsDeletesNothing(t *testing.T) {
	for name, answer := range map[string]func(http.ResponseWriter){
		"refused":    func(w http.ResponseWriter) { w.WriteHeader(http.StatusInternalServerError) },
		"no list":    func(w http.ResponseWriter) { fmt.Fprint(w, `{}`) },
		"a web page": func(w http.ResponseWriter) { fmt.Fprint(w, `<html>PRIVATE</html>`) },
		"cut short":  func(w http.ResponseWriter) { fmt.Fprint(w, `{"metadata":{"resourceVersion":"9"},"items":[]`) },
		"with no uid": func(w http.ResponseWriter) {
			fmt.Fprint(w, `{"metadata":{"resourceVersion":"9"},"items":[{"spec":{"args":"PRIVATE"}}]}`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, append(pods(pageSize+5), node("node"))...)
			w := f.start()
			f.awaitSynced(w)
			f.cluster.SetFault(func(_, _ string, w http.ResponseWriter, r *http.Request) bool {
				if r.FormValue("continue") != "" {
					answer(w)
				}
				return r.FormValue("continue") != ""
			})
			f.cluster.Expire(pod("pod-0", "1"), node("node"))
			f.awaitProblem(w, causeAPIServer, "cannot list pods")
			f.awaitTopic(false, "pod-0") // the other kinds go on
			f.cluster.SetFault(nil)
			if c := f.awaitSynced(w); c.writes["pod-99"] != 1 {
				t.Errorf("a pod of the last page has %d records", c.writes["pod-99"])
			}
		})
	}
}

func TestAMissingPermissionNamesTheVerbAndTheResource(t *testing.T) {
	for _, missing := range []string{"list", "watch"} {
		t.Run(missing, func(t *testing.T) {
			f := newFixture(t, pods(1)...)
			f.cluster.SetFault(func(verb, resource string, w http.ResponseWriter, _ *http.Request) bool {
				if verb != missing || resource != "daemonsets" {
					return false
				}
				w.WriteHeader(http.StatusForbidden)
				return true
			})
			w, words := f.start(), "no permission to "+missing+" daemonsets.apps"
			f.awaitProblem(w, causeForbidden, words)
			f.until(func() error {
				if s := f.awaitTopic(false).statuses[0]; !strings.Contains(s.Detail, words) {
					return fmt.Errorf("the status is %+v", s)
				}
				return nil
			})
			f.cluster.SetFault(nil)
			f.awaitSynced(w)
		})
	}
}

func TestASilentAPIServerIsReported(t *testing.T) {
	f := newFixture(t)
	f.cluster.SetFault(func(_, resource string, w http.ResponseWriter, r *http.Request) bool {
		if resource == "pods" { // the others get not even a header
			w.(http.Flusher).Flush()
		}
		<-r.Context().Done()
		return true
	})
	w := f.start(func(o *Options) { o.Patience = 2 * time.Second })
	f.awaitProblem(w, causeAPIServer, "cannot list pods: the API server has stopped answering")
	f.awaitProblem(w, causeAPIServer, "cannot list nodes: the API server has stopped answering")
}

func TestAWatchThatEndsInOrderIsResumedWithNoListing(t *testing.T) {
	f := newFixture(t, pods(1)...)
	var lists, watches atomic.Int32
	resumed := make(chan string, 1)
	f.cluster.SetFault(func(verb, resource string, w http.ResponseWriter, r *http.Request) bool {
		switch {
		case resource != "pods":
		case verb == "list":
			lists.Add(1)
		case watches.Add(1) == 1:
			fmt.Fprint(w, `{"type":"BOOKMARK","object":{"metadata":{"resourceVersion":"02"}}}`)
			return true
		case len(resumed) == 0:
			resumed <- r.FormValue("resourceVersion")
		}
		return false
	})
	w := f.start()
	f.awaitSynced(w)
	f.cluster.Put(pod("new", "1"))
	if f.awaitSynced(w); lists.Load() != 1 || <-resumed != "02" {
		t.Errorf("%d listings, or the bookmark was not used", lists.Load())
	}
}

func TestAnObjectTooLargeForKafkaKeepsNoOtherBack(t *testing.T) {
	huge := pod("huge", "1")
	huge.Metadata = `,"labels":{"a":"` + strings.Repeat("x", 1<<20) + `"}`
	f := newFixture(t, huge, pod("small", "1"))
	w := f.start()
	f.awaitProblem(w, causeTooLarge, "the Pod huge is too large")
	f.awaitValue("small", "Pod")
	f.cluster.Delete(huge)
	f.awaitSynced(w)
}

func TestTheChartsRoleAllowsWhatIsFollowedAndNoMore(t *testing.T) {
	text, err := os.ReadFile("../../../deploy/helm/files/watcher-rules.yaml")
	stage.Must(t, err)
	var role struct {
		Rules []struct {
			Groups    []string `yaml:"apiGroups"`
			Resources []string
		}
	}
	stage.Must(t, yaml.Unmarshal(text, &role))
	var allowed, followed []string
	for _, rule := range role.Rules {
		for _, resource := range rule.Resources {
			allowed = append(allowed, strings.TrimSuffix(resource+"."+strings.Join(rule.Groups, ","), "."))
		}
	}
	for _, k := range kinds {
		followed = append(followed, k.resource)
	}
	slices.Sort(allowed)
	if slices.Sort(followed); !slices.Equal(allowed, followed) {
		t.Errorf("the role allows %v, and the watcher follows %v", allowed, followed)
	}
}

// FuzzReadPage holds that a page which is taken as whole is whole, since the objects that it lacks are deleted.
func FuzzReadPage(f *testing.F) {
	const page = `{"kind":"PodList","metadata":{"resourceVersion":"1"},"items":[{"metadata":{"uid":"a"}},{"metadata":{"uid":"b"}}]}`
	for i := range len(page) + 1 {
		f.Add(page[:i])
	}
	f.Add(`["metadata",{"resourceVersion":"1"}]`)
	f.Fuzz(func(t *testing.T, text string) {
		items := 0
		_, err := readPage(strings.NewReader(text), func(decode func(any) error) error {
			items++
			_, err := kinds[0].prune(decode)
			return err
		})
		var whole map[string]json.RawMessage
		var want []json.RawMessage
		wholeErr := json.NewDecoder(strings.NewReader(text)).Decode(&whole)
		if _ = json.Unmarshal(whole["items"], &want); err == nil && (wholeErr != nil || items < len(want)) || err != nil && text == page {
			t.Errorf("%d of %d items, %v, %v", items, len(want), err, wholeErr)
		}
	})
}
