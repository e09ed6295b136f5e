// Package account records what a partition has read and not counted. Every record ends in one
// place: a summary, the user's filter, or a mark. A mark is on the account of each stream that the
// record may have touched or, if those are not known, on that of the partition. Accounts are saved
// with the summaries and the offset, and their marks become the caveats of estimates.
package account

import (
	"slices"
	"unique"

	"stowage/internal/base/caveat"
	"stowage/internal/codec"
	"stowage/snapshot"
)

// A Mark stands for all that was left out for one kind of cause. Times are Unix milliseconds.
type Mark struct {
	Code  string // of a caveat.Kind
	Count int64
	Cause string // of the latest
	// Dated is the newest timestamp of what was left out, so a window that starts later lacks
	// nothing. It is 0 if that is not known.
	Dated int64
	// Read is when the latest was read. It rises with each charge to an account, whatever the clock does.
	Read int64
}

// Within reports whether the mark bears on a window that starts at a time.
func (m Mark) Within(start int64) bool { return m.Dated == 0 || m.Dated >= start }

// A Fact is something that has been seen of a partition or a part, and that decides what a later
// record or restart marks. They are bits of a set.
type Fact uint8

const (
	NamesStreams  Fact = 1 << iota // the partition's jq program has named the stream of an output
	LeavesUnnamed                  // it has given an output that names none
	Filters                        // it has left an id with no items, which another program might not
	SharesKeys                     // a key of the partition has had two live ids at once
	Live                           // the part has live ids, so its stream is not idle
	Behind                         // the partition is a cluster's, and has records that should have been read by now
)

// Is reports whether a fact holds.
func (a *Account) Is(f Fact) bool { return a.Facts&f != 0 }

// Note sets a fact if it holds, and otherwise leaves it as it is.
func (a *Account) Note(f Fact, holds bool) {
	if holds {
		a.Facts |= f
	}
}

// An Account is that of a partition, or of its part of a stream. The zero value has no marks.
type Account struct {
	Marks []Mark
	// Mapping is a checksum of the settings by which records became items: a source's for a
	// partition, and a rule's fields for a part. It is 0 if they are not known.
	Mapping uint32

	Facts Fact

	// Reset is the LastRead of the partition at the last reset of the stream, or of any of the
	// partition's. Its marks up to then no longer bear on that stream.
	Reset int64
	// Horizon, under a rule with idle_expiry, is a time such that any record read before it would
	// have expired before the part began.
	Horizon int64

	// Watcher is the latest status that a cluster's partition has read, or nil. It is replaced, and never changed.
	Watcher *Watcher
}

// A Watcher is the watcher's word on whether its topic equals the cluster. Times are in milliseconds.
type Watcher struct {
	Synced      bool
	Time, Every int64
	Detail      string
}

func (a *Account) index(kind caveat.Kind) int {
	return slices.IndexFunc(a.Marks, func(m Mark) bool { return m.Code == kind.Code })
}

// Find returns the mark of a kind, if there is one.
func (a *Account) Find(kind caveat.Kind) (Mark, bool) {
	if i := a.index(kind); i >= 0 {
		return a.Marks[i], true
	}
	return Mark{}, false
}

// Has reports whether there is a mark of a kind.
func (a *Account) Has(kind caveat.Kind) bool { return a.index(kind) >= 0 }

// LastRead returns a time that every later charge will be past.
func (a *Account) LastRead() int64 {
	read := a.Reset
	for _, m := range a.Marks {
		read = max(read, m.Read)
	}
	return read
}

// Charge adds to the mark of a kind, which it makes if need be. The Code of m is ignored.
func (a *Account) Charge(kind caveat.Kind, m Mark) {
	m.Code, m.Read = kind.Code, max(m.Read, a.LastRead()+1)
	m.Cause = unique.Make(m.Cause).Value() // thousands of streams may be refused for one cause
	i := a.index(kind)
	if i < 0 {
		a.Marks = append(a.Marks, m)
		return
	}
	old := a.Marks[i]
	if m.Count += old.Count; old.Dated == 0 || m.Dated != 0 && old.Dated > m.Dated {
		m.Dated = old.Dated
	}
	a.Marks[i] = m
}

// Recount sets the count of a mark, and clears it at 0. It reports whether that changed anything.
func (a *Account) Recount(kind caveat.Kind, count int64) (changed bool) {
	switch i := a.index(kind); {
	case i < 0 && count > 0:
		a.Charge(kind, Mark{Count: count})
	case i < 0 || count > 0 && count == a.Marks[i].Count:
		return false
	case count == 0:
		a.Marks = slices.Delete(a.Marks, i, i+1)
	default:
		a.Marks[i].Count = count
	}
	return true
}

// Clear takes a mark away, and reports whether it was there.
func (a *Account) Clear(kind caveat.Kind) bool { return a.Recount(kind, 0) }

// Append appends the stored form, which is never empty. docs/internals/storage.md draws it.
func (a *Account) Append(b []byte) []byte {
	b = codec.AppendUvarint(codec.AppendUvarint(b, uint64(a.Mapping)), uint64(a.Facts))
	b = codec.AppendLen(codec.AppendVarint(codec.AppendVarint(b, a.Reset), a.Horizon), len(a.Marks))
	for _, m := range a.Marks {
		b = codec.AppendString(codec.AppendCount(codec.AppendString(b, m.Code), m.Count), m.Cause)
		b = codec.AppendVarint(codec.AppendVarint(b, m.Dated), m.Read)
	}
	if w := a.Watcher; w != nil {
		b = codec.AppendString(codec.AppendVarint(codec.AppendVarint(codec.AppendBool(b, w.Synced), w.Time), w.Every), w.Detail)
	}
	return b
}

func decode(data []byte) (Account, error) {
	r := codec.NewReader(data)
	a := Account{Mapping: uint32(r.Uvarint()), Facts: Fact(r.Uvarint()), Reset: r.Varint(), Horizon: r.Varint()}
	for range r.Len(5) {
		a.Marks = append(a.Marks, Mark{r.Text(), r.Count(), r.Text(), r.Varint(), r.Varint()})
	}
	if r.Remaining() > 0 {
		a.Watcher = &Watcher{r.Bool(), r.Varint(), r.Varint(), r.Text()}
	}
	return a, r.Finish()
}

// OfPartition returns the account that was saved with a position. The error wraps snapshot.ErrCorrupt.
func OfPartition(at snapshot.Position) (a Account, err error) {
	if at.Account != "" {
		a, err = decode([]byte(at.Account))
	}
	if at.Losses > 0 && !a.Has(caveat.LostRecords) { // formats 1 and 2 only counted them
		a.Charge(caveat.LostRecords, Mark{Count: at.Losses})
	}
	return a, err
}

// OfPart returns the account that was saved with a part. The error wraps snapshot.ErrCorrupt.
func OfPart(part *snapshot.Part) (Account, error) {
	if len(part.Account) > 0 {
		return decode(part.Account)
	}
	// Formats 1 and 2 counted a stream's rejects, and did not say whether it had live ids.
	var a Account
	a.Note(Live, len(part.Summary) > 0)
	if part.Rejected > 0 {
		m := Mark{Count: part.Rejected, Dated: part.Touched}
		for _, r := range part.Rejections {
			m.Cause, m.Dated = r.Detail, r.Time
		}
		a.Charge(caveat.RejectedRecords, m)
	}
	return a, nil
}
