package publish

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"stowage/config"
	"stowage/internal/web"
	"stowage/snapshot"
	"stowage/stream"
)

// Kinds lists the kinds of stream, in the order of their names. Each indexes an array.
var Kinds = [...]stream.Kind{stream.Items, stream.Jobs}

// A Source is the web.Source of a store. It needs only Redis, so every worker answers
// for every stream.
type Source struct {
	Config *config.Config
	Store  *snapshot.Store
	Topics [len(Kinds)]*snapshot.Topic
}

func splitKey(key string) (stream.Kind, string, error) {
	prefix, name, _ := strings.Cut(key, "/")
	kind, err := stream.ParseKind(prefix)
	if err != nil {
		return 0, "", web.ErrNotFound
	}
	return kind, name, nil
}

// Keys implements web.Source.
func (s *Source) Keys(ctx context.Context, after string, limit int) ([]string, error) {
	var keys []string
	for _, kind := range Kinds {
		prefix := kind.String() + "/"
		from, within := strings.CutPrefix(after, prefix)
		if len(keys) >= limit || !within && after > prefix {
			continue
		}
		if !within {
			from = ""
		}
		names, err := s.Store.Catalog(kind.String()).Names(ctx, from, limit-len(keys))
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			keys = append(keys, prefix+name)
		}
	}
	return keys, nil
}

// Published implements web.Source.
func (s *Source) Published(ctx context.Context, keys []string) ([]*stream.Estimate, error) {
	estimates := make([]*stream.Estimate, len(keys))
	for _, kind := range Kinds {
		var names []string
		var places []int
		for i, key := range keys {
			if name, ok := strings.CutPrefix(key, kind.String()+"/"); ok {
				names, places = append(names, name), append(places, i)
			}
		}
		values, err := s.Store.Catalog(kind.String()).Estimates(ctx, names)
		if err != nil {
			return nil, err
		}
		for i, value := range values {
			if e := new(stream.Estimate); json.Unmarshal(value, e) == nil {
				estimates[places[i]] = e
			}
		}
	}
	return estimates, nil
}

// History implements web.Source.
func (s *Source) History(ctx context.Context, key string) ([]web.Point, error) {
	kind, name, err := splitKey(key)
	if err != nil {
		return nil, err
	}
	texts, err := s.Store.Catalog(kind.String()).History(ctx, name)
	var points []web.Point
	for _, text := range slices.Backward(texts) {
		if point, err := decodePoint(text); err == nil {
			points = append(points, point)
		}
	}
	return points, err
}

// Load implements web.Source.
func (s *Source) Load(ctx context.Context, key string) (web.Stored, error) {
	kind, name, err := splitKey(key)
	if err != nil {
		return web.Stored{}, err
	}
	views, err := s.Topics[kind].Read(ctx, []string{name})
	if err != nil {
		return web.Stored{}, err
	}
	stored, err := Gather(views, 0, s.Config.RuleFor(name).Rule)
	if err == nil && len(stored.Parts) == 0 {
		err = web.ErrNotFound
	}
	return stored, err
}
