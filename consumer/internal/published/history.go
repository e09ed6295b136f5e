package published

import (
	"context"
	"fmt"
	"slices"
	"time"
)

const (
	// historyLength is ten minutes of a stream that changes in every default interval.
	historyLength = 120
	// historyLife frees the history of a stream that has gone quiet.
	historyLife = 7 * 24 * time.Hour
	// pointFormat is Unix milliseconds, the estimate, the lower bound and the items.
	pointFormat = "%d %g %g %d"
)

// A Point is one published interval.
type Point struct {
	Time       time.Time
	Estimate   float64
	LowerBound float64
	Items      int64
}

func (p Point) encode() []byte {
	return fmt.Appendf(nil, pointFormat, p.Time.UnixMilli(), p.Estimate, p.LowerBound, p.Items)
}

func decodePoint(text string) (p Point, err error) {
	var milliseconds int64
	_, err = fmt.Sscanf(text, pointFormat, &milliseconds, &p.Estimate, &p.LowerBound, &p.Items)
	p.Time = time.UnixMilli(milliseconds).UTC()
	return p, err
}

// History returns a stream's recent points, oldest first. It passes over any that it cannot read.
func (s Store) History(ctx context.Context, name string) ([]Point, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	texts, err := s.client.LRange(ctx, s.key("history", name), 0, -1).Result()
	var points []Point
	for _, text := range slices.Backward(texts) {
		if point, err := decodePoint(text); err == nil {
			points = append(points, point)
		}
	}
	return points, err
}
