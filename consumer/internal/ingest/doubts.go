package ingest

import (
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/internal/codec"
	"stowage/internal/remote/source"
)

// An id is in doubt while it may not hold what its latest record means. A second table of ids has
// the streams that each doubt bears on, in the form of a holding, so that a good record or a
// tombstone can end exactly its own. The marks are counted from that table at each save.

// A doubt starts the body of an input in such a holding.
type doubt byte

const (
	rejected  doubt = iota // the id's latest record was
	oldFields              // it was read under other fields
	oldSource              // it was read under another stream or jq, so it may belong anywhere
)

// body has the time where that of an input record does, so that doubts leave a window as ids do.
func (d doubt) body(dated int64) []byte { return codec.AppendCount([]byte{byte(d)}, dated) }

// spareDoubts are kept whatever limits.ids is, since the ids that it refuses are among them.
const spareDoubts = 100_000

// doubt puts the id of a rejected record in doubt, for the streams that the record touched and those
// that the id is in. It returns those streams, and false if the doubt cannot be kept.
func (s *State) doubt(r *kgo.Record, event *source.Event, touched [][]byte, m account.Mark) (_ [][]byte, kept bool) {
	l, isLive := s.live, false
	touch := func(holding []byte) {
		isLive = isLive || len(holding) > 0
		_ = eachInput(holding, func(name, body []byte) { touched, m.Dated = append(touched, name), max(m.Dated, dateOf(body)) })
	}
	unknown := l.ByField && len(event.ID) == 0
	if unknown {
		l.OfKey(r.Key, touch)
	} else {
		touch(l.Get(r.Key, event.ID))
	}
	if unknown || event.Anywhere { // then it cannot replace what an earlier rejected record has said
		_ = eachInput(l.doubts.Get(r.Key, event.ID), func(name, _ []byte) { touched = append(touched, name) })
	}
	// A live id is taken to stay in its streams. A record whose id is not known may be of a new one.
	if len(r.Key) == 0 || event.Anywhere && (!isLive || unknown && s.hasSharedKeys()) {
		touched = append(touched, anywhere)
	}
	if len(r.Key) == 0 {
		return touched, false
	}
	touched, l.holding = s.places(touched), l.holding[:0]
	for _, name := range touched {
		var dated int64
		if e := s.streams[string(name)]; e != nil && e.form.dated {
			dated = m.Dated
		}
		l.holding = appendInput(l.holding, name, rejected.body(dated))
	}
	s.chargeIDs()
	room := l.doubts.Len() < max(spareDoubts, s.config.Limits.IDs) && !l.doubts.Full() && s.memory.spares(l.doubts.MemoryBytes())
	if _, kept = l.doubts.Put(r.Key, event.ID, l.holding, room); !kept {
		return touched, false
	}
	m.Count = 0
	s.markAll(touched, caveat.StaleIDs, caveat.UnplacedIDs, m)
	l.recount = true
	return nil, true
}

// endDoubt notes that an id has had a good record. While each key has one id at a time, that also
// stands for the key's records whose id could not be read.
func (s *State) endDoubt(key, id []byte) {
	l := s.live
	if l.doubts.Len() == 0 {
		return
	}
	l.doubts.Put(key, id, nil, false)
	if l.ByField && !s.hasSharedKeys() {
		l.doubts.Put(key, nil, nil, false)
	}
}

func (s *State) hasSharedKeys() bool { return s.SharesKeys() || s.account.Is(account.SharesKeys) }

// doubtAll puts in doubt each live id that has items in a stream for which why gives a doubt.
func (s *State) doubtAll(why func(name []byte) (doubt, bool)) {
	l := s.live
	l.recount = true
	l.doubts.Join(&l.Table, func(holding []byte, _ int64) []byte {
		var names []string
		l.holding = l.holding[:0]
		_ = eachInput(holding, func(name, body []byte) {
			if d, doubted := why(name); doubted && !slices.Contains(names, string(name)) {
				names, l.holding = append(names, string(name)), appendInput(l.holding, name, d.body(dateOf(body)))
			}
		})
		return l.holding
	})
}

// recountDoubts brings the marks up to the table.
func (s *State) recountDoubts() {
	l := s.live
	if !l.recount && !l.doubts.Changed() {
		return
	}
	l.recount = false
	counts := [oldSource + 1]map[string]int64{{}, {}, {}}
	for holding, ids := range l.doubts.Holdings() {
		anyStream := false
		_ = eachInput(holding, func(name, body []byte) {
			counts[body[0]][string(name)] += ids
			anyStream = anyStream || doubt(body[0]) == oldSource
		})
		if anyStream {
			counts[oldSource][""] += ids
		}
	}
	s.account.Recount(caveat.UnplacedIDs, counts[rejected][""])
	if m, _ := s.account.Find(caveat.MixedMapping); m.Count > 0 {
		s.account.Recount(caveat.MixedMapping, counts[oldSource][""])
	}
	for name, e := range s.streams {
		stale := e.account.Recount(caveat.StaleIDs, counts[rejected][name])
		if mixed := e.account.Recount(caveat.MixedMapping, counts[oldFields][name]); !stale && !mixed {
			continue
		}
		if s.markChanged(e, name); e.summary == nil && e.Expired == 0 && !e.saysSomething() {
			s.drop(name)
		}
	}
}

// checkDoubts says whether a stored holding of doubts is well formed.
func checkDoubts(holding []byte) error {
	r := codec.NewReader(holding)
	for r.Remaining() > 0 && r.Err() == nil {
		_, body := r.Bytes(), r.Bytes()
		r.Check(len(body) > 1 && doubt(body[0]) <= oldSource, "an unknown doubt")
	}
	return r.Err()
}
