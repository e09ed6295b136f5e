package publish

import (
	"fmt"
	"time"

	"stowage/internal/web"
	"stowage/stream"
)

// pointFormat is Unix milliseconds, the estimate, the lower bound and the items.
const pointFormat = "%d %g %g %d"

func encodePoint(e *stream.Estimate) []byte {
	return fmt.Appendf(nil, pointFormat, e.Time.UnixMilli(), e.Estimate, e.LowerBound, e.Items)
}

func decodePoint(text string) (p web.Point, err error) {
	var milliseconds int64
	_, err = fmt.Sscanf(text, pointFormat, &milliseconds, &p.Estimate, &p.LowerBound, &p.Items)
	p.Time = time.UnixMilli(milliseconds).UTC()
	return p, err
}
