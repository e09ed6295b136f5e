package saved

import (
	"fmt"

	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// A Stream is all that the partitions have saved of one stream.
type Stream struct {
	Parts    []Part // none if the stream was reset, has expired or never was
	Rejected int64
	Complete bool
}

// A Part is one partition's summary of a stream.
type Part struct {
	Partition topics.Partition
	Next      int64 // the summary counts the stream's records before this offset
	Summary   []byte
}

// Gather returns the ith stream that the views were read for, with its parts in their order.
func Gather(views []View, i int) Stream {
	// Partitions drop an expired stream one by one, and the first to do so speaks for all.
	var expired int64
	for _, view := range views {
		if part := view.Parts[i]; part != nil {
			expired = max(expired, part.Expired)
		}
	}

	s := Stream{Complete: true}
	for _, view := range views {
		part := view.Parts[i]
		// Lost records may have been any stream's, also one that the partition never held.
		if view.Head.Losses > 0 && (part == nil || part.Cleared != view.Head.Losses) {
			s.Complete = false
		}
		if part == nil || len(part.Summary) == 0 || part.Touched <= expired {
			continue
		}
		if part.Born <= expired {
			s.Complete = false // a record came after other parts had been dropped
		}
		s.Parts = append(s.Parts, Part{view.Partition, view.Head.Next, part.Summary})
		s.Rejected += part.Rejected
	}
	return s
}

// PartsElsewhere returns the ith stream's parts, markers included, on all partitions but one.
func PartsElsewhere(views []View, i int, own topics.Partition) (others []*snapshot.Part) {
	for _, view := range views {
		if part := view.Parts[i]; part != nil && view.Partition != own {
			others = append(others, part)
		}
	}
	return others
}

// Decode returns the parts' summaries under a rule.
func (s Stream) Decode(rule stream.Rule) ([]*stream.Stream, error) {
	summaries := make([]*stream.Stream, len(s.Parts))
	for i, part := range s.Parts {
		var err error
		if summaries[i], err = stream.Decode(part.Summary, rule); err != nil {
			return nil, fmt.Errorf("partition %d: %w", part.Partition.Number, err)
		}
	}
	return summaries, nil
}

// Offsets returns the `offsets` of the stream's estimate. The record names a partition by
// its number alone, which tells partitions apart only while one topic feeds each kind.
func (s Stream) Offsets() map[int32]int64 {
	offsets := make(map[int32]int64, len(s.Parts))
	for _, part := range s.Parts {
		offsets[part.Partition.Number] = part.Next
	}
	return offsets
}
