package saved

import (
	"cmp"
	"maps"
	"slices"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/snapshot"
	"stowage/stream"
)

// readable puts a mark in place of an account that does not decode, until its owner mends it.
func readable(a account.Account, err error) account.Account {
	if err != nil {
		a = account.Account{}
		a.Charge(caveat.LostRecords, account.Mark{Cause: err.Error()})
	}
	return a
}

// PartitionMarks returns the marks of a partition that name no stream.
func PartitionMarks(head snapshot.Head) []account.Mark {
	return readable(account.OfPartition(head.Position)).Marks
}

// sharedMarks returns those marks of a partition that bear on the stream. Its part there may be nil.
// Nothing that was read before horizon could still count, but for an id.
func (s Stream) sharedMarks(view *View, part *snapshot.Part, horizon int64) (marks []account.Mark) {
	if view.marks == nil {
		view.marks = append([]account.Mark{}, PartitionMarks(view.Head)...)
	}
	var cleared, reset int64
	if part != nil && len(view.marks) > 0 {
		cleared, reset = part.Cleared, readable(account.OfPart(part)).Reset
	}
	for _, m := range view.marks {
		bears := m.Read > reset
		switch m.Code {
		case caveat.LostRecords.Code: // a loss may have taken all that the topic had of a stream
			m.Count = view.Head.Losses - cleared
			bears = m.Count != 0 || view.Head.Losses == 0
		case caveat.StoppedPartition.Code:
			bears, m.Dated = true, 0
		default:
			bears = bears && s.fedBy(view.Partition.Topic)
		}
		if bears && (m.Dated == 0 || m.Read >= horizon || view.Head.IDs != "") {
			m.Cause = "in " + view.Partition.Topic + ", " + cmp.Or(m.Cause, "as the log said at the time")
			marks = append(marks, m)
		}
	}
	return marks
}

// ownMarks returns the marks of a part, given the time up to which its stream has expired.
func ownMarks(part *snapshot.Part, own account.Account, expired int64) []account.Mark {
	if len(part.Summary) > 0 && part.Born <= expired {
		own.Charge(caveat.PartlyExpired, account.Mark{})
	}
	if part.Omitted > 0 {
		own.Charge(caveat.OmittedIDs, account.Mark{Count: part.Omitted})
	}
	return own.Marks
}

// Caveats words the marks that bear on a window, or all of them if it is nil: one caveat for
// each code, with the latest cause.
func (s Stream) Caveats(window *stream.Span) (caveats []stream.Caveat) {
	byCode := map[string]account.Mark{}
	for _, m := range s.Marks {
		if window != nil && !m.Within(window.Start.UnixMilli()) {
			continue
		}
		sum := byCode[m.Code]
		if sum.Count += m.Count; m.Read >= sum.Read {
			sum.Read, sum.Cause = m.Read, m.Cause
		}
		byCode[m.Code] = sum
	}
	for _, code := range slices.Sorted(maps.Keys(byCode)) {
		caveats = append(caveats, caveat.Named(code).Of(byCode[code].Count, byCode[code].Cause))
	}
	return caveats
}
