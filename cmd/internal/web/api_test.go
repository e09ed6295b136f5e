package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"stowage/stream"
)

type client struct {
	*testing.T
	handler       http.Handler
	authorization string
}

func newClient(t *testing.T, reader Reader, options Options) client {
	return client{T: t, handler: New(reader, options, zap.NewNop())}
}

func (c client) request(method, target string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequestWithContext(c.Context(), method, target, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", c.authorization)
	c.handler.ServeHTTP(answer, request)
	return answer
}

// get checks the status of an answer, and that the API's description allows it.
func get[T any](c client, target string, status int) (body T) {
	c.Helper()
	answer := c.request(http.MethodGet, target)
	if answer.Code != status {
		c.Errorf("%s: status %d, want %d: %s", target, answer.Code, status, answer.Body)
	}
	openAPI().check(c.T, must(url.Parse(target)).Path, answer)
	if err := json.Unmarshal(answer.Body.Bytes(), &body); err != nil {
		c.Errorf("%s: %v", target, err)
	}
	return body
}

func (c client) wantError(target string, want code, text string) {
	c.Helper()
	if got := get[requestError](c, target, statuses[want]); got.Code != want || !strings.Contains(got.Message, text) {
		c.Errorf("%s: got %+v, want %s and %q", target, got, want, text)
	}
}

func TestAPlainRequestGivesThePublishedRecordWithoutASolve(t *testing.T) {
	reader := sampleReader(t)
	reader.onLoad = func(context.Context) error { return errors.New("loaded") }
	c := newClient(t, reader, Options{})
	for _, key := range []string{"items/priced", "items/live", "jobs/tests"} {
		got := get[json.RawMessage](c, "/v1/streams/"+key, 200)
		if want := must(json.Marshal(reader.streams[key].published)); string(got) != string(want) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if e := get[stream.Estimate](c, "/v1/streams/items/priced?plan=false", 200); e.Plan != nil || reader.streams["items/priced"].published.Plan == nil {
		t.Error("plan=false must drop the plan from the answer, and from nothing else")
	}
}

func TestWhatIfsAreAnsweredFromAllTheParts(t *testing.T) {
	reader := sampleReader(t)
	reader.streams["items/vm-west"].published = nil
	c := newClient(t, reader, Options{})
	for target, want := range map[string]float64{
		"items/vm-west": 30,
		"items/vm-west?capacity=cpu=64,memory=256":  15,
		"items/vm-west?capacity=memory=400,cpu=48":  10,
		"items/vm-west?capacity=memory%3D0.2k":      15,
		"items/vm-west?capacity=80,500":             6,
		"items/vm-west?capacity=80,500&max_items=3": 10,
		"items/vm-east?capacity=28,40":              30,
		"items/priced?distribution=true&plan":       25,
		"jobs/tests?machines=3&plan=true":           50,
		"jobs/tests?deadline=40&plan=true":          4,
		"jobs/tests?capacity=10":                    6,
	} {
		e := get[stream.Estimate](c, "/v1/streams/"+target, 200)
		if e.Estimate != want || e.LowerBound != want || (e.Plan != nil) != strings.Contains(target, "plan") || e.Rejected != 2 || len(e.Offsets) == 0 {
			t.Errorf("%s: want %v, got %+v", target, want, e)
		}
	}
}

func TestAnyNameCanBeAskedFor(t *testing.T) {
	reader := newMemoryReader()
	names := []string{hostileName, "a/b", "a//b", "/", "a/", ".", "..", "a/../b", "100%", "a?b#c", "a b+c", "history", "\x00", "日本語", strings.Repeat("é", 128)}
	for i, name := range names {
		reader.put(t, "items/"+name, stream.Rule{}, items(int64(i+1), "1"))
	}
	c := newClient(t, reader, Options{})
	for i, name := range names {
		for _, path := range []string{"items/" + url.PathEscape(name), url.PathEscape("items/" + name), (&url.URL{Path: "items/" + name}).EscapedPath()} {
			e := get[stream.Estimate](c, "/v1/streams/"+path+"?plan=true", 200)
			points := get[history](c, "/v1/history/"+path, 200).Points
			if e.Stream != name || e.Estimate != float64(i+1) || len(points) != 1 || points[0].Estimate != e.Estimate {
				t.Errorf("%s: got %+v and %v", path, e, points)
			}
		}
	}
	if body := c.request(http.MethodGet, "/v1/streams").Body.String(); strings.Contains(body, "<") {
		t.Errorf("markup is not escaped in %s", body)
	}
}

// listAll follows the pages, and returns their keys.
func (c client) listAll(query string) (keys []string) {
	c.Helper()
	type listing struct {
		Streams []struct{ Kind, Stream string }
		Next    string
	}
	for next := ""; ; {
		page := get[listing](c, "/v1/streams?"+query+"&page="+next, 200)
		for _, entry := range page.Streams {
			keys = append(keys, entry.Kind+"/"+entry.Stream)
		}
		if next = page.Next; next == "" {
			return keys
		}
	}
}

func TestPagesListEachSelectedStreamOnce(t *testing.T) {
	reader := newMemoryReader()
	if keys := newClient(t, reader, Options{}).listAll(""); keys != nil {
		t.Errorf("an empty store lists %v", keys)
	}
	all := []string{"items/VM", "items/vl~", "items/vm", "items/vm-1", "items/vm-2/a", "items/vn", "items/É", "jobs/a", "jobs/vm-1"}
	for _, key := range all {
		reader.put(t, key, stream.Rule{}, items(1, "1"))
	}
	reader.streams["jobs/a"].published = nil
	c := newClient(t, reader, Options{})
	for query, want := range map[string][]string{
		"":                       all,
		"kind=items":             all[:7],
		"kind=jobs":              all[7:],
		"search=vM":              {"items/VM", "items/vm", "items/vm-1", "items/vm-2/a", "jobs/vm-1"},
		"search=%C3%A9":          {"items/É"},
		"search=items":           nil,
		"match=vm-?":             {"items/vm-1", "jobs/vm-1"},
		"kind=items&match=vm*":   all[2:5],
		"kind=items&match=vm":    all[2:3],
		"kind=items&match=v%5Cm": all[2:3],
		"kind=items&match=*/a":   all[4:5],
	} {
		for _, limit := range []string{"1", "2", "5000"} {
			if got := c.listAll(query + "&limit=" + limit); !slices.Equal(got, want) {
				t.Errorf("%q by %s: got %v, want %v", query, limit, got, want)
			}
		}
	}
}

// A countedSource has a great many keys, and nothing else.
type countedSource struct {
	*memoryReader
	keys []string
}

func (s countedSource) Keys(_ context.Context, after string, limit int) ([]string, error) {
	start, _ := slices.BinarySearch(s.keys, after+"\x00")
	return s.keys[start:min(start+limit, len(s.keys))], nil
}

func TestALongSearchGoesOnInTheNextPageAndALargeRollUpIsRefused(t *testing.T) {
	reader := countedSource{memoryReader: newMemoryReader()}
	for i := range maxScanned + 10 {
		reader.keys = append(reader.keys, fmt.Sprintf("items/%06d", i))
	}
	c := newClient(t, reader, Options{})
	if first := get[page](c, "/v1/streams?search=200005", 200); len(first.Streams) != 0 || first.Next == "" {
		t.Errorf("the first page is %+v", first)
	}
	if keys := c.listAll("search=200005"); !slices.Equal(keys, []string{"items/200005"}) {
		t.Errorf("found %v", keys)
	}
	c.wantError("/v1/rollup/items?match=00*", codeLimit, "at most 1000 streams")
}

func TestARollUpTellsWhatPoolingSaves(t *testing.T) {
	reader := sampleReader(t)
	reader.streams["items/vm-west"].lost = true
	c := newClient(t, reader, Options{})
	// One item of each of the three shapes fills a bin, and no two large items of one stream share a bin.
	got := get[rollUp](c, "/v1/rollup/items?match=vm-*&capacity=44,140", 200)
	if !slices.Equal(got.Streams, []string{"vm-east", "vm-west"}) || got.Separate.Upper != 60 || got.Pooled.Items != 90 ||
		got.Pooled.Estimate != 30 || got.Saving.Lower != 30 || got.Pooled.Complete || got.Pooled.Rejected != 4 {
		t.Errorf("got %+v", got)
	}
	if got := get[rollUp](c, "/v1/rollup/jobs?deadline=60", 200); got.Pooled.Estimate != 2 || got.Saving.Upper != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestEveryFaultIsAJSONErrorThatNamesItsCause(t *testing.T) {
	c := newClient(t, sampleReader(t), Options{})
	for _, test := range []struct {
		target string
		code   code
		text   string
	}{
		{"/v1", codeNotFound, "/v1/streams"},
		{"/v1/streamsx", codeNotFound, "no such route"},
		{"/dashboard/../source.go", codeNotFound, "no such route"},
		{"/v1/streams/", codeNotFound, "items or jobs"},
		{"/v1/streams/pods/a", codeNotFound, "items or jobs"},
		{"/v1/streams/items/", codeNotFound, "name"},
		{"/v1/streams/items/%FF", codeNotFound, "UTF-8"},
		{"/v1/streams/jobs/vm-east", codeNotFound, "no stream jobs/vm-east"},
		{"/v1/history/items/vm", codeNotFound, "no stream items/vm"},
		{"/v1/rollup/items?match=none*", codeNotFound, "none*"},
		{"/v1/streams?kind=pods", codeBadRequest, "kind"},
		{"/v1/streams?limit=0", codeBadRequest, "limit"},
		{"/v1/streams?page=abc", codeBadRequest, "page"},
		{"/v1/streams?search=%zz", codeBadRequest, "query"},
		{"/v1/streams?match=" + strings.Repeat("*", 5000), codeBadRequest, "match"},
		{"/v1/streams/jobs/tests?machine=3", codeBadRequest, `"machine"`},
		{"/v1/streams/jobs/tests?machines=3&machines=4", codeBadRequest, "more than once"},
		{"/v1/streams/jobs/tests?machines=0", codeBadRequest, "machines"},
		{"/v1/streams/jobs/tests?machines=99999999999", codeBadRequest, "machines"},
		{"/v1/streams/jobs/tests?machines=3&deadline=40", codeBadRequest, "deadline"},
		{"/v1/streams/jobs/tests?deadline=10m", codeBadRequest, "plain number"},
		{"/v1/streams/jobs/tests?deadline=", codeBadRequest, "deadline"},
		{"/v1/streams/jobs/tests?plan=perhaps", codeBadRequest, "plan"},
		{"/v1/streams/items/vm-east?machines=3", codeBadRequest, "for jobs"},
		{"/v1/streams/items/vm-east?capacity=", codeBadRequest, "capacity"},
		{"/v1/streams/items/vm-east?capacity=64", codeBadRequest, "cpu, memory"},
		{"/v1/streams/items/vm-east?capacity=gpu=1", codeBadRequest, `"gpu"`},
		{"/v1/streams/items/vm-east?capacity=1e999999,1", codeBadRequest, "capacity"},
		{"/v1/streams/items/vm-east?capacity=cpu=16", codeOversize, "cpu 24 exceeds the capacity 16"},
		{"/v1/streams/jobs/tests?deadline=25", codeOversize, "one job takes 30"},
		{"/v1/streams/items/torn", codeMismatch, "1 dimension and another 2"},
		{"/v1/rollup/items?match=*e*", codeMismatch, "live: "},
		{"/v1/rollup/items", codeMismatch, "torn: "},
	} {
		c.wantError(test.target, test.code, test.text)
	}
	if points := get[history](c, "/v1/history/items/torn", 200).Points; len(points) != 0 {
		t.Errorf("a stream that was never published has the history %v", points)
	}
	if answer := c.request(http.MethodPost, "/v1/streams"); answer.Code != 405 || answer.Header().Get("Allow") != "GET, HEAD" {
		t.Errorf("POST: %d %v", answer.Code, answer.Header())
	}
}

var everyRoute = []string{"/v1/streams", "/v1/streams/jobs/tests", "/v1/streams/jobs/tests?machines=3", "/v1/history/jobs/tests", "/v1/rejections/jobs/tests", "/v1/rollup/jobs"}

func TestAFailureOfTheStoreIsLoggedAndNotShown(t *testing.T) {
	reader := sampleReader(t)
	reader.failure = errors.New("dial redis.internal")
	core, logs := observer.New(zap.WarnLevel)
	c := client{T: t, handler: New(reader, Options{}, zap.New(core))}
	for _, target := range everyRoute {
		if got := get[requestError](c, target, 503); strings.Contains(got.Message, "redis.internal") {
			t.Errorf("%s shows %q", target, got.Message)
		}
	}
	if n := logs.FilterField(zap.Error(reader.failure)).Len(); n != len(everyRoute) {
		t.Errorf("%d failures were logged", n)
	}
}

func TestAPanicIsAnErrorAndFreesItsTurn(t *testing.T) {
	reader := sampleReader(t)
	reader.onLoad = func(context.Context) error { panic("a bug") }
	c := newClient(t, reader, Options{MaxSolves: 1})
	c.wantError("/v1/streams/jobs/tests?machines=3", codeInternal, "log")
	c.wantError("/v1/rollup/jobs", codeInternal, "log")
	reader.onLoad = nil
	get[rollUp](c, "/v1/rollup/jobs", 200)
}

func TestTheTokenGuardsTheDataAndNotThePage(t *testing.T) {
	c := newClient(t, sampleReader(t), Options{Token: "s3cret"})
	for _, target := range everyRoute {
		for _, c.authorization = range []string{"", "Bearer", "Bearer s3cre", "Basic s3cret", "s3cret"} {
			c.wantError(target, codeUnauthorized, "Bearer")
		}
		c.authorization = "bearer s3cret"
		get[json.RawMessage](c, target, 200)
	}
	c.authorization = ""
	if answer := c.request(http.MethodGet, "/"); answer.Code != 200 || !strings.HasPrefix(answer.Header().Get("Content-Security-Policy"), "default-src 'none'") {
		t.Errorf("the page: %d %v", answer.Code, answer.Header())
	}
}

func TestSolvesAreBoundedInNumberAndTime(t *testing.T) {
	reader := sampleReader(t)
	synctest.Test(t, func(t *testing.T) {
		reader.onLoad = func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}
		c, start := newClient(t, reader, Options{MaxSolves: 2, Timeout: 3 * time.Second}), time.Now()
		var stuck sync.WaitGroup
		stuck.Go(func() { c.wantError("/v1/streams/jobs/tests?machines=3", codeUnavailable, "try again") })
		stuck.Go(func() { c.wantError("/v1/rollup/jobs", codeUnavailable, "try again") })
		synctest.Wait()
		get[stream.Estimate](c, "/v1/streams/jobs/tests", 200)

		for range spareRequests {
			stuck.Go(func() { c.wantError("/v1/streams/jobs/tests?machines=4", codeBusy, "http.max_solves") })
		}
		synctest.Wait()
		if answer := c.request(http.MethodGet, "/v1/streams"); answer.Code != 429 || answer.Header().Get("Retry-After") == "" {
			t.Errorf("one request too many: %d %v", answer.Code, answer.Header())
		}
		if stuck.Wait(); time.Since(start) != 3*time.Second {
			t.Errorf("the requests took %v", time.Since(start))
		}
		reader.onLoad = nil
		get[stream.Estimate](c, "/v1/streams/jobs/tests?machines=4", 200)
	})
}

func TestEveryFileOfTheDashboardHasATypeAndNamesNoOtherSite(t *testing.T) {
	for path, file := range loadAssets() {
		text := strings.ReplaceAll(string(file.content), "http://www.w3.org/2000/svg", "")
		if file.mediaType == "" || strings.Contains(text, "://") {
			t.Errorf("%s, of type %q", path, file.mediaType)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("/v1/streams/items/vm-east", "capacity=cpu=64,memory=256&plan=true&distribution=1")
	f.Add("/v1/streams/jobs/tests", "deadline=40&capacity=1e-9")
	f.Add("/v1/streams/jobs/tests", "machines=1000000000&plan=true")
	f.Add("/v1/streams", "kind=items&match=vm%5C-*&limit=1&page=aXRlbXMvYQ")
	f.Add("/v1/rollup/items", "match=vm-*&max_items=2")
	handler := New(sampleReader(f), Options{}, zap.NewNop())
	f.Fuzz(func(t *testing.T, path, query string) {
		request, answer := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		request.URL = &url.URL{Path: "/v1/" + strings.TrimPrefix(path, "/v1/"), RawQuery: query}
		if handler.ServeHTTP(answer, request); answer.Code >= 500 {
			t.Fatalf("status %d: %s", answer.Code, answer.Body)
		}
		openAPI().check(t, request.URL.Path, answer)
	})
}
