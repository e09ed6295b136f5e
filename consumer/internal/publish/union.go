package publish

import (
	"fmt"

	"stowage/internal/web"
	"stowage/snapshot"
	"stowage/stream"
)

// Gather decodes the parts of one stream, the ith that the views were read for. The
// result has no parts if the stream was reset, has expired or never was.
func Gather(views []snapshot.View, i int, rule stream.Rule) (web.Stored, error) {
	// Partitions drop an expired stream one by one, and the first to do so speaks for all.
	var expired int64
	for _, view := range views {
		if part := view.Parts[i]; part != nil {
			expired = max(expired, part.Expired)
		}
	}

	stored := web.Stored{Complete: true, Offsets: map[int32]int64{}}
	for number, view := range views {
		part := view.Parts[i]
		// Lost records may have been any stream's, also one that the partition never held.
		if view.Head.Losses > 0 && (part == nil || part.Cleared != view.Head.Losses) {
			stored.Complete = false
		}
		if part == nil || len(part.Summary) == 0 || part.Touched <= expired {
			continue
		}
		if part.Born <= expired {
			stored.Complete = false // a record came after other parts had been dropped
		}
		summary, err := stream.Decode(part.Summary, rule)
		if err != nil {
			return web.Stored{}, fmt.Errorf("partition %d: %w", number, err)
		}
		stored.Parts = append(stored.Parts, summary)
		stored.Rejected += part.Rejected
		stored.Offsets[int32(number)] = view.Head.Next
	}
	return stored, nil
}
