package web

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/url"
	"strings"

	"stowage/consumer"
	"stowage/internal/base/glob"
	"stowage/stream"
)

const (
	defaultPage = 100
	maxPage     = 1000
	// scanBatch keys are fetched at a time for a search, and maxScanned in one request.
	scanBatch  = 2000
	maxScanned = 200_000
	// publishedBatch records are fetched at a time: with its plan, one may be near 1 MB.
	publishedBatch = 25
)

type page struct {
	Streams []entry `json:"streams"`
	// Next is the `page` parameter of the following page.
	Next string `json:"next,omitempty"`
}

type entry struct {
	Kind   string `json:"kind"`
	Stream string `json:"stream"`
	*headline
}

// A headline is the gist of a published estimate.
type headline struct {
	Problem stream.Problem `json:"problem"`
	consumer.Point
	Gap      float64         `json:"gap"`
	Complete bool            `json:"complete"`
	Caveats  []stream.Caveat `json:"caveats,omitempty"`
	Behind   bool            `json:"behind,omitempty"`
}

func (s *server) list(ctx context.Context, _ string, query url.Values) (any, error) {
	f := filter{kind: query.Get("kind"), search: strings.ToLower(query.Get("search")), pattern: query.Get("match")}
	if _, err := stream.ParseKind(cmp.Or(f.kind, "items")); err != nil {
		return nil, fail(codeBadRequest, "kind: use items or jobs")
	}
	limit, err := parseCount(query, "limit")
	if err != nil {
		return nil, err
	}
	after, err := base64.RawURLEncoding.DecodeString(query.Get("page"))
	if err == nil && len(after) > 0 {
		_, err = parseKey(string(after))
	}
	if err != nil {
		return nil, fail(codeBadRequest, "page: give the `next` of an earlier page")
	}
	keys, next, err := s.scan(ctx, f, string(after), int(min(cmp.Or(limit, defaultPage), maxPage)))
	if err != nil {
		return nil, err
	}
	entries, err := s.entries(ctx, keys)
	return page{entries, base64.RawURLEncoding.EncodeToString([]byte(next))}, err
}

func (s *server) entries(ctx context.Context, keys []string) ([]entry, error) {
	entries := make([]entry, len(keys))
	for start := 0; start < len(keys); start += publishedBatch {
		batch := keys[start:min(start+publishedBatch, len(keys))]
		published, err := s.reader.Published(ctx, batch)
		if err != nil {
			return nil, readFailed("", err)
		}
		for i, key := range batch {
			entry := &entries[start+i]
			entry.Kind, entry.Stream, _ = strings.Cut(key, "/")
			if e := published[i]; e != nil {
				entry.headline = &headline{e.Problem, consumer.Point{Time: e.Time, Estimate: e.Estimate, LowerBound: e.LowerBound, Items: e.Items}, e.Gap, e.Complete, e.Caveats, e.Behind}
			}
		}
	}
	return entries, nil
}

// A filter selects keys. An empty field selects all.
type filter struct {
	kind    string
	search  string // in lower case
	pattern string
}

func (f filter) selects(key string) bool {
	_, name, _ := strings.Cut(key, "/")
	return (f.search == "" || strings.Contains(strings.ToLower(name), f.search)) && (f.pattern == "" || glob.Match(f.pattern, name))
}

// prefix returns what every selected key starts with.
func (f filter) prefix() string {
	if f.kind == "" {
		return ""
	}
	literal, _, _ := strings.Cut(strings.NewReplacer("?", "*", `\`, "*").Replace(f.pattern), "*")
	return f.kind + "/" + literal
}

// justBefore returns a text below the prefix and above every key that is below it. No
// byte of UTF-8 is 0xff, and no key is a bare kind.
func justBefore(prefix string) string {
	last := len(prefix) - 1
	switch {
	case last < 0 || strings.IndexByte(prefix, '/') == last:
		return prefix
	case prefix[last] == 0:
		return prefix[:last]
	}
	return prefix[:last] + string([]byte{prefix[last] - 1, 0xff})
}

// scan returns up to limit selected keys past after. If there may be more, next is the
// key to go on after; there may be fewer than limit even then, as a scan is bounded.
func (s *server) scan(ctx context.Context, f filter, after string, limit int) (keys []string, next string, err error) {
	prefix, batch := f.prefix(), scanBatch
	if f.search == "" && f.pattern == "" {
		batch = limit + 1
	}
	after = max(after, justBefore(prefix))
	for scanned := 0; scanned < maxScanned; scanned += batch {
		fetched, err := s.reader.Keys(ctx, after, batch)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, "", readFailed("", err)
		}
		for _, key := range fetched {
			if !strings.HasPrefix(key, prefix) {
				return keys, "", nil
			}
			if f.selects(key) {
				if len(keys) == limit {
					return keys, after, nil
				}
				keys = append(keys, key)
			}
			after = key
		}
		if len(fetched) < batch {
			return keys, "", nil
		}
	}
	return keys, after, nil
}
