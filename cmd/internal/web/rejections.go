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
	answer := rejections{[]consumer.Rejection{}}
	err := s.withStored(ctx, key, func(stored consumer.Stored) error {
		answer.Rejections = append(answer.Rejections, stored.Rejections...)
		return nil
	})
	return answer, err
}
