package web

import (
	"context"
	"net/url"

	"stowage/consumer"
)

type rejections struct {
	Rejections []consumer.Rejection `json:"rejections"`
}

func (s *server) rejections(ctx context.Context, key string, _ url.Values) (any, error) {
	if _, err := parseKey(key); err != nil {
		return nil, err
	}
	// Loading decodes the whole stream, so it takes the place of a solve.
	if err := s.startSolve(ctx); err != nil {
		return nil, err
	}
	defer s.solves.Release(1)
	stored, err := s.reader.Load(ctx, key)
	if err != nil {
		return nil, readFailed(key, err)
	}
	return rejections{append([]consumer.Rejection{}, stored.Rejections...)}, nil
}
