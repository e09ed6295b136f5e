package ingest

import (
	"bytes"
	"crypto/sha256"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/objects"
	"stowage/internal/base/caveat"
	"stowage/internal/remote/source"
)

// A cluster is what a partition of a source of format kubernetes has beside its ids, which hold the objects.
// No rule bears on those until they are solved. So its one stream has the default rule and an empty summary,
// in whose place the digest is saved.
type cluster struct {
	reader  *source.ObjectReader
	name    []byte // of the stream
	rule    config.Rule
	digest  objects.Digest
	skipped int // not yet reported
}

// TakeSkipped returns how many objects were of kinds that do not matter, since the last call.
func (s *State) TakeSkipped() (skipped int) {
	if s.cluster != nil {
		skipped, s.cluster.skipped = s.cluster.skipped, 0
	}
	return skipped
}

// SetBehind notes whether a cluster's partition has records that should have been read by now.
func (s *State) SetBehind(behind bool) {
	s.account.Facts &^= account.Behind
	s.account.Note(account.Behind, behind)
}

// IsWatched reports whether the watcher keeps the partition. It leaves each object in its partition, and fills a new topic again.
func (s *State) IsWatched() bool { return s.account.Watcher != nil }

// takeChange applies or rejects a record of a cluster.
func (s *State) takeChange(r *kgo.Record) {
	c := s.cluster
	change, err := c.reader.Read(r)
	if err == nil {
		err = s.applyChange(r, &change)
	}
	if err == nil {
		return
	}
	// The copy has nothing of the value that the worker would not store, and none of the headers.
	pruned := kgo.Record{Topic: r.Topic, Partition: r.Partition, Offset: r.Offset, Timestamp: r.Timestamp, Key: r.Key, Value: change.Pruned}
	s.Reject(&pruned, err)
	if change.ID != "" {
		pruned.Key = []byte(change.ID)
		s.nameRejected(r, &change)
	} else if s.hasSharedKeys() {
		pruned.Key = nil // so the key's next record says nothing of this one
	}
	s.leaveOut(&pruned, new(source.Event), c.name, err)
}

// nameRejected lets a key that names nothing yet name a rejected object, so that its tombstone ends the doubt.
func (s *State) nameRejected(r *kgo.Record, change *source.Change) {
	key := keyOf(r, []byte(change.ID))
	if key != nil && change.Name != "" && len(s.live.Get(key, nil)) == 0 && !s.live.Full() && s.live.Len() < s.config.Limits.IDs {
		s.setHolding(key, (&objects.Key{ID: []byte(change.ID), Name: []byte(change.Name)}).Append(nil))
	}
}

func (s *State) applyChange(r *kgo.Record, change *source.Change) error {
	c, id := s.cluster, []byte(change.ID)
	e, err := s.open(c.name)
	if err != nil {
		return err
	}
	switch change.Op {
	case source.Nothing:
		return nil
	case source.Report:
		status := &change.Status
		s.account.Watcher = &account.Watcher{Synced: status.Synced, Time: min(status.Time.UnixMilli(), s.now), Every: status.Every.Milliseconds(), Detail: shortened(status.Detail)}
		s.endDoubt(id, nil)
		return nil // it is saved in the head, so that a heartbeat does not have the stream published
	case source.Tombstone:
		if string(r.Key) == source.StatusKey {
			s.account.Watcher = nil
		}
		id, err = s.bury(r, change)
	case source.Delete:
		if last, found := s.lastNamed(r); found && change.ID == change.Name && string(last.Name) == change.Name {
			id = bytes.Clone(last.ID) // the event lacks the uid
		}
		err = s.removeObject(r, id, change)
	case source.Skip:
		c.skipped++
		last, found := s.lastNamed(r)
		s.account.Note(account.SharesKeys, found && !bytes.Equal(last.ID, id))
		s.forgetObject(id)
		s.setHolding(keyID(r.Key), nil)
	case source.Put:
		err = s.putObject(r, id, change)
	}
	if err != nil {
		return err
	}
	if s.endDoubt(id, nil); !s.hasSharedKeys() || change.Op == source.Tombstone {
		s.endDoubt(r.Key, nil)
	}
	s.touch(e, c.name)
	return nil
}

// keyID returns the id under which a record's key says which object it last named.
func keyID(key []byte) []byte {
	digest := sha256.Sum256(key)
	return append([]byte{0}, digest[:14]...)
}

// keyOf returns the id of the entry that a record's key needs to name an object, or nil.
func keyOf(r *kgo.Record, id []byte) []byte {
	if len(r.Key) == 0 || bytes.Equal(r.Key, id) {
		return nil
	}
	return keyID(r.Key)
}

// staysHere reports whether all the records of an object come to this partition, as they do under a
// key that is made of its uid or its name. The held one is what the partition has of it so far.
func (s *State) staysHere(r *kgo.Record, id []byte, name string, held objects.Object) bool {
	name = name[strings.LastIndexByte(name, '/')+1:]
	names := bytes.Contains(r.Key, id) || name != "" && bytes.Contains(r.Key, []byte(name))
	return s.At.Partitions <= 1 || bytes.Equal(r.Key, id) || names && bytes.Equal(held.Key, keyID(r.Key))
}

func (s *State) putObject(r *kgo.Record, id []byte, change *source.Change) error {
	held, _ := objects.ObjectOf(s.live.Get(id, nil))
	o := objects.Object{ID: id, Key: keyOf(r, id), Version: change.Version, Time: r.Timestamp.UnixMilli(), Pruned: change.Pruned}
	if bytes.Equal(held.Pruned, o.Pruned) && bytes.Equal(held.Key, o.Key) && s.staysHere(r, id, change.Name, held) {
		o.Version, o.Time = held.Version, held.Time // so nothing is saved or solved
	}
	if err := s.holdObject(&o, held); err != nil || o.Key == nil {
		return err
	}
	switch last, found := s.lastNamed(r); {
	case !found || bytes.Equal(last.ID, id):
	case change.Name != "" && string(last.Name) == change.Name: // it was made anew, and compaction may have taken its deletion
		s.forgetObject(last.ID)
		s.endDoubt(last.ID, nil)
	default:
		s.account.Note(account.SharesKeys, true)
	}
	s.setHolding(o.Key, (&objects.Key{ID: id, Name: []byte(change.Name)}).Append(nil))
	return nil
}

// lastNamed returns the object that a record's key last named, unless the key is that object's id.
func (s *State) lastNamed(r *kgo.Record) (objects.Key, bool) {
	return objects.KeyOf(s.live.Get(keyID(r.Key), nil))
}

// bury applies a tombstone, and returns the id of the object that it is taken to mean.
func (s *State) bury(r *kgo.Record, change *source.Change) (id []byte, err error) {
	id = r.Key
	if last, found := s.lastNamed(r); found {
		id, change.Name = bytes.Clone(last.ID), string(last.Name)
	}
	held, found := objects.ObjectOf(s.live.Get(id, nil))
	if s.hasSharedKeys() && !bytes.Equal(held.ID, r.Key) && string(r.Key) != source.StatusKey {
		s.mark(s.cluster.name, caveat.SharedKeys, account.Mark{Count: 1, Read: s.now})
	}
	if len(held.Pruned) > 0 {
		change.Version = held.Version // it ends only the state under this key
		return id, s.removeObject(r, id, change)
	} else if !found {
		s.setHolding(keyID(r.Key), nil)
	}
	return id, nil
}

// removeObject leaves a note of the deletion if the object may lie on another partition.
func (s *State) removeObject(r *kgo.Record, id []byte, change *source.Change) error {
	held, _ := objects.ObjectOf(s.live.Get(id, nil))
	s.forgetKey(objects.Object{ID: id, Key: keyOf(r, id)})
	if s.At.Partitions <= 1 || len(held.Pruned) > 0 && s.staysHere(r, id, change.Name, held) {
		s.forgetObject(id)
		return nil
	}
	return s.holdObject(&objects.Object{ID: id, Version: change.Version, Time: r.Timestamp.UnixMilli()}, held)
}

// holdObject stores an object in place of the one that is held, if there is room.
func (s *State) holdObject(o *objects.Object, held objects.Object) error {
	switch {
	case s.live.Full():
		return errTableFull
	case held.ID == nil && s.live.Len() >= s.config.Limits.IDs:
		return s.tooManyIDs()
	case !bytes.Equal(held.Key, o.Key):
		s.forgetKey(held)
	}
	s.live.body = o.Append(s.live.body[:0])
	s.setHolding(o.ID, s.live.body)
	return nil
}

func (s *State) forgetObject(id []byte) {
	if held, found := objects.ObjectOf(s.live.Get(id, nil)); found {
		s.forgetKey(held)
		s.setHolding(id, nil)
	}
}

// forgetKey drops the key of an object, unless it has come to name another.
func (s *State) forgetKey(o objects.Object) {
	if len(o.Key) == 0 {
		return
	}
	if key, found := objects.KeyOf(s.live.Get(o.Key, nil)); found && bytes.Equal(key.ID, o.ID) {
		s.setHolding(o.Key, nil)
	}
}

// setHolding makes an id hold a body, or nothing, and keeps the digest in step.
func (s *State) setHolding(id, body []byte) {
	l := s.live
	if l.holding = l.holding[:0]; body != nil {
		l.holding = appendInput(l.holding, s.cluster.name, body)
	}
	if before, _ := l.Put(id, nil, l.holding, true); !bytes.Equal(before, l.holding) {
		s.cluster.digest += objects.DigestOf(l.holding) - objects.DigestOf(before)
	}
}

// resetCluster follows a reset of the stream. The watcher sends only what changes, so the stream stays, and says what it lacks.
func (s *State) resetCluster() {
	c := s.cluster
	s.sweep()
	if c.digest = 0; !s.IsWatched() {
		return
	}
	if _, err := s.open(c.name); err == nil || len(s.places([][]byte{c.name})[0]) > 0 {
		s.mark(c.name, caveat.ForgottenObjects, account.Mark{Read: s.now})
	}
}

// loadCluster finishes the loading of a cluster. If its stream has been given another name, all of it moves there.
func (s *State) loadCluster() {
	c, l := s.cluster, s.live
	for holding := range l.Holdings() {
		c.digest += objects.DigestOf(holding)
	}
	for name, e := range s.streams {
		if name == string(c.name) || e.summary == nil && len(e.account.Marks) == 0 {
			continue
		}
		rename := func(holding []byte, _ int64) []byte {
			l.holding = l.holding[:0]
			_ = eachInput(holding, func(_, body []byte) { l.holding = appendInput(l.holding, c.name, body) })
			return l.holding
		}
		l.Map(rename)
		l.doubts.Map(rename)
		s.drop(string(c.name)) // at most the marker of a reset
		delete(s.streams, name)
		s.streams[string(c.name)], s.changed[name] = e, struct{}{}
		s.markChanged(e, string(c.name))
		return
	}
}
