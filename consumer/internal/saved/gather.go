package saved

import (
	"fmt"
	"slices"
	"time"

	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// A Stream is all that the partitions have saved of one stream.
type Stream struct {
	Parts    []Part // none if the stream was reset, has expired or never was
	Rejected int64
	Complete bool
	Since    time.Time // zero unless one of its topics is counted from some time on
}

// A Part is one partition's summary of a stream.
type Part struct {
	Partition  topics.Partition
	OfSource   bool
	Next       int64 // the summary counts the stream's records before this offset
	Summary    []byte
	Clock      int64
	Rejections []snapshot.Rejection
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
		if part.Omitted > 0 {
			s.Complete = false
		}
		s.Parts = append(s.Parts, Part{view.Partition, view.OfSource, view.Head.Next, part.Summary, part.Clock, part.Rejections})
		s.Rejected += part.Rejected
	}
	s.Since = s.since(views)
	return s
}

// since returns the latest origin in the topics that feed the stream. Like a loss, an origin
// on one partition may have cut off records of any stream of its topic.
func (s Stream) since(views []View) (since time.Time) {
	for _, view := range views {
		origin := time.UnixMilli(view.Head.Origin.Since).UTC()
		feeds := func(part Part) bool { return part.Partition.Topic == view.Partition.Topic }
		if view.Head.Origin.Since > 0 && origin.After(since) && slices.ContainsFunc(s.Parts, feeds) {
			since = origin
		}
	}
	return since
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
			return nil, fmt.Errorf("partition %v: %w", part.Partition, err)
		}
		summaries[i].Advance(time.UnixMilli(part.Clock))
	}
	return summaries, nil
}

// Fill sets the fields of an estimate that only the snapshots know.
func (s Stream) Fill(e *stream.Estimate) {
	e.Rejected, e.Complete, e.Since = s.Rejected, s.Complete, s.Since
	e.Offsets, e.SourceOffsets = map[int32]int64{}, nil
	for _, part := range s.Parts {
		switch {
		case !part.OfSource:
			e.Offsets[part.Partition.Number] = part.Next
		case e.SourceOffsets == nil:
			e.SourceOffsets = map[string]int64{}
			fallthrough
		default:
			e.SourceOffsets[fmt.Sprintf("%s:%d", part.Partition.Topic, part.Partition.Number)] = part.Next
		}
	}
}
