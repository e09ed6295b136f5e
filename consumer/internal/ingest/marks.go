package ingest

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/internal/remote/source"
	"stowage/snapshot"
	"stowage/stream"
)

const (
	// keptRejections is how many a partition remembers for each stream, each with up to
	// keptDetail bytes of its cause. They are saved whenever the stream is.
	keptRejections = 5
	keptDetail     = 200
	rejectionBytes = keptDetail + 64

	// maxAhead is how far a record's date is believed beyond the clock, so that a mark leaves a window in the end.
	maxAhead = 24 * time.Hour
	// lostAhead is how far beyond the clock a record that was never seen may be dated.
	lostAhead = time.Minute
)

// anywhere, in a list of streams, stands for those that are not known. No stream has the name.
var anywhere = []byte{}

// leaveOut accounts for a rejected record: it marks every stream that the record may have touched.
func (s *State) leaveOut(r *kgo.Record, event *source.Event, blamed []byte, cause error) {
	m := account.Mark{Count: 1, Cause: shortened(cause.Error()), Dated: s.dateOf(r), Read: s.now}
	touched := slices.Clip(event.Touched)
	for _, input := range event.Inputs {
		touched = append(touched, input.Stream)
	}
	if len(blamed) > 0 {
		touched = append(touched, blamed)
		s.blame(blamed, r.Offset, m.Cause, reasonOf(cause))
	}
	if reasonOf(cause) == stream.ReasonLate { // the window lacks nothing, unless it is widened
		touched = slices.DeleteFunc(touched, func(name []byte) bool { return bytes.Equal(name, blamed) })
		if s.live != nil {
			s.mark(blamed, caveat.WindowWidened, account.Mark{Dated: m.Dated})
		}
	}
	if s.live != nil {
		var doubted bool
		if touched, doubted = s.doubt(r, event, touched, m); doubted {
			return
		}
	} else if event.Anywhere {
		touched = append(touched, anywhere)
	}
	kind := caveat.RejectedRecords
	if reasonOf(cause) == stream.ReasonLimit {
		kind = caveat.RefusedRecords
	}
	s.markAll(s.places(touched), kind, caveat.UnplacedRecords, m)
}

// markAll charges each of some places with a mark of a kind, or the partition with one of another for anywhere.
func (s *State) markAll(places [][]byte, kind, unplaced caveat.Kind, m account.Mark) {
	for _, name := range places {
		if len(name) == 0 {
			s.account.Charge(unplaced, m)
		} else {
			s.mark(name, kind, m)
		}
	}
}

// places returns some streams, each once and each with an entry. Those for which there is no
// room, even for a marker, become anywhere.
func (s *State) places(names [][]byte) [][]byte {
	for i, name := range names {
		if len(name) > 0 && s.streams[string(name)] == nil && !s.leaveMarker(string(name), spareMarkers) {
			names[i] = anywhere
		}
	}
	slices.SortFunc(names, bytes.Compare)
	return slices.CompactFunc(names, bytes.Equal)
}

// mark charges the account of a stream that has an entry.
func (s *State) mark(name []byte, kind caveat.Kind, m account.Mark) {
	e := s.streams[string(name)]
	if old, found := e.account.Find(kind); found && m.Count > 0 && !old.Within(e.windowStart()) {
		e.account.Clear(kind) // what has left the window counts no more
	}
	e.account.Charge(kind, m)
	s.touch(e, name)
}

// blame counts a rejected record against its stream. It starts the stream if it can, so that an
// estimate shows the reject.
func (s *State) blame(name []byte, offset int64, detail string, reason stream.Reason) {
	if _, err := s.open(name); err != nil && len(s.places([][]byte{name})[0]) == 0 {
		return
	}
	e := s.streams[string(name)]
	e.Rejected++
	if len(e.rejections) == keptRejections {
		e.rejections = e.rejections[1:]
	}
	if e.summary != nil { // a marker stays small, and its mark has the cause
		e.rejections = append(e.rejections, snapshot.Rejection{Offset: offset, Time: s.now, Reason: string(reason), Detail: detail})
	}
	s.touch(e, name)
}

func (s *State) dateOf(r *kgo.Record) int64 {
	if r.Timestamp.Unix() < 0 {
		return s.now
	}
	return max(1, min(r.Timestamp.UnixMilli(), s.now+maxAhead.Milliseconds()))
}

func shortened(detail string) string {
	if len(detail) > keptDetail {
		return strings.ToValidUTF8(detail[:keptDetail], "") + "…"
	}
	return detail
}

// Lose accounts for records that were gone before they could be read. They may have been any stream's.
func (s *State) Lose(cause error, now time.Time) {
	s.At.Losses++
	dated := max(now.Add(lostAhead).UnixMilli(), s.At.Newest)
	s.account.Charge(caveat.LostRecords, account.Mark{Count: 1, Cause: shortened(cause.Error()), Dated: dated, Read: now.UnixMilli()})
}

// Halt notes that the partition has stopped before records that Kafka still has. The next Load ends it.
func (s *State) Halt(cause error) {
	s.account.Charge(caveat.StoppedPartition, account.Mark{Cause: shortened(cause.Error())})
}
