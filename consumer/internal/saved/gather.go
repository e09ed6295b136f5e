package saved

import (
	"fmt"
	"math"
	"slices"
	"time"

	"stowage/consumer/internal/account"
	"stowage/consumer/internal/objects"
	"stowage/consumer/internal/topics"
	"stowage/internal/base/caveat"
	"stowage/snapshot"
	"stowage/stream"
)

// A Stream is all that the partitions have saved of one stream.
type Stream struct {
	Parts    []Part // none if the stream was reset, has expired or never was
	Rejected int64
	Marks    []account.Mark // what the parts leave out, in any window
	Since    time.Time      // zero unless one of its topics is counted from some time on

	objects []objects.Part // of a cluster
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
// It keeps in the views what their streams share, so call it from one goroutine.
func Gather(views []View, i int) Stream {
	// Partitions drop an expired stream one by one, and the first to do so speaks for all.
	var expired int64
	for _, view := range views {
		if part := view.Parts[i]; part != nil {
			expired = max(expired, part.Expired)
		}
	}

	var s Stream
	horizon := int64(math.MaxInt64)
	for _, view := range views {
		part := view.Parts[i]
		if part == nil || part.Touched <= expired {
			continue
		}
		own := readable(account.OfPart(part))
		s.Marks, s.Rejected = append(s.Marks, ownMarks(part, own, expired)...), s.Rejected+part.Rejected
		if len(part.Summary) > 0 {
			s.Parts = append(s.Parts, Part{view.Partition, view.OfSource, view.Head.Next, part.Summary, part.Clock, part.Rejections})
			horizon = min(horizon, own.Horizon)
		}
	}
	if len(s.Parts) == 0 {
		return s // with marks only if a limit has refused it
	}
	s.keepCluster(views, i)
	for v := range views {
		s.Marks = append(s.Marks, s.sharedMarks(&views[v], views[v].Parts[i], horizon)...)
	}
	s.Since = s.since(views)
	return s
}

func (s Stream) fedBy(topic string) bool {
	return slices.ContainsFunc(s.Parts, func(part Part) bool { return part.Partition.Topic == topic })
}

// since returns the latest origin in the topics that feed the stream. Like a loss, an origin
// on one partition may have cut off records of any stream of its topic.
func (s Stream) since(views []View) (since time.Time) {
	for _, view := range views {
		origin := time.UnixMilli(view.Head.Origin.Since).UTC()
		if view.Head.Origin.Since > 0 && origin.After(since) && s.fedBy(view.Partition.Topic) {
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

// Fill sets the fields of an estimate that only the snapshots know, and adds to its caveats.
func (s Stream) Fill(e *stream.Estimate) {
	e.Rejected, e.Since = s.Rejected, s.Since
	caveat.Add(&e.Caveats, &e.Complete, s.Caveats(e.Window)...)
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
