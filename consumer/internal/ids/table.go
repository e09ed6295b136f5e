// Package ids holds the live ids of one partition of a source, and what each holds.
//
// A holding is the bytes that stand for an id's items. Equal holdings are kept once, with the
// number of ids that hold them, so the table is also the exact multiset of the live shapes.
// Rows are never deleted one by one: once a third of the table's bytes are dead, it is built
// again from the rest.
package ids

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"slices"
)

const (
	// digestBytes of SHA-256 stand for a key or an id that is as long or longer. Two of them
	// collide only after about 2^64 tries, and a shorter text can equal no digest.
	digestBytes = 16
	// keyRowBytes start the name of an id that is not the key itself.
	keyRowBytes = 4
	// rowBytes is about what an id or a holding costs beside its text.
	rowBytes = 24
	// spareBytes may be dead whatever is live, so that a small table is not built again all the time.
	spareBytes = 4 << 10
	// maxHoldingBytes keeps the offsets of an index within 32 bits, whatever one record adds.
	maxHoldingBytes = 2 << 30
	maxIDs          = 50_000_000
)

// A Table is not safe for concurrent use. The zero value is an empty table of ids that are keys.
type Table struct {
	// ByField says that an id is a field's value under a key. Set it before the first use.
	ByField bool

	ids     index    // by name: the key, or the key's row and the field
	held    []uint32 // for each id, its holding's row plus 1, or 0 once it is gone
	unsaved []bool   // for each id, whether it is in changed
	live    int
	// liveBytes counts the live ids and the holdings that they hold, each with rowBytes.
	liveBytes int

	holdings index
	holders  []uint32 // for each holding, the ids that hold it

	// With ByField, the ids of each key form a list. A link is a row plus 1.
	keys    index
	lastID  []uint32 // for each key
	earlier []uint32 // for each id
	inUse   []bool   // for each key, whether it has a live id; exact until shared is set
	shared  bool

	changed []uint32 // the ids that the next pages must hold
	logged  int      // the entries in the stored pages, with pageEntries for each page
	rewrite bool     // the next pages replace the stored ones

	name []byte // scratch
}

// Len returns the number of live ids.
func (t *Table) Len() int { return t.live }

// Full reports whether the table can take no new holding, whatever the limits say.
func (t *Table) Full() bool { return len(t.holdings.data) > maxHoldingBytes || t.live >= maxIDs }

// SharesKeys reports whether some key has been seen with two live ids at once.
func (t *Table) SharesKeys() bool { return t.shared }

// MemoryBytes returns the size of the table's arrays.
func (t *Table) MemoryBytes() int {
	return t.ids.memoryBytes() + t.holdings.memoryBytes() + t.keys.memoryBytes() + cap(t.unsaved) + cap(t.inUse) +
		4*(cap(t.held)+cap(t.holders)+cap(t.lastID)+cap(t.earlier)+cap(t.changed))
}

func appendShort(b, text []byte) []byte {
	if len(text) < digestBytes {
		return append(b, text...)
	}
	digest := sha256.Sum256(text)
	return append(b, digest[:digestBytes]...)
}

// Put makes an id hold a holding, or nothing if that is empty. It returns what the id held
// before. With mayAdd false, it refuses an id that is not live and reports false.
func (t *Table) Put(key, id, holding []byte, mayAdd bool) (before []byte, ok bool) {
	var buffer [2 * digestBytes]byte
	shortKey := appendShort(buffer[:0], key)
	shortID := appendShort(shortKey[len(shortKey):], id)
	t.Tidy()
	row, found := t.row(shortKey, shortID, mayAdd && len(holding) > 0)
	if !found || !mayAdd && t.held[row] == 0 {
		return nil, len(holding) == 0
	}
	return t.set(row, holding), true
}

// Get returns what an id holds, or nil.
func (t *Table) Get(key, id []byte) []byte {
	var buffer [2 * digestBytes]byte
	shortKey := appendShort(buffer[:0], key)
	if row, found := t.row(shortKey, appendShort(shortKey[len(shortKey):], id), false); found {
		return t.holding(row)
	}
	return nil
}

// rowsOf visits the rows of all the ids of a key, dead ones too.
func (t *Table) rowsOf(key []byte, visit func(row uint32)) {
	t.name = appendShort(t.name[:0], key)
	if !t.ByField {
		if row, found := t.ids.find(t.name); found {
			visit(row)
		}
	} else if keyRow, found := t.keys.find(t.name); found {
		for link := t.lastID[keyRow]; link != 0; link = t.earlier[link-1] {
			visit(link - 1)
		}
	}
}

// OfKey gives held what each id of a key holds, which may be nothing.
func (t *Table) OfKey(key []byte, held func(holding []byte)) {
	t.rowsOf(key, func(row uint32) { held(t.holding(row)) })
}

// RemoveKey takes away every id of a key, and gives released what each held.
func (t *Table) RemoveKey(key []byte, released func(holding []byte)) {
	t.rowsOf(key, func(row uint32) { released(t.set(row, nil)) })
}

// row finds an id by its shortened texts, and makes a dead row for it if asked.
func (t *Table) row(key, id []byte, create bool) (row uint32, found bool) {
	t.name = append(t.name[:0], key...)
	var keyRow uint32
	if t.ByField {
		if keyRow, found = t.keys.find(t.name); !found && !create {
			return 0, false
		}
		if !found {
			keyRow, _ = t.keys.add(t.name)
			t.lastID, t.inUse = append(t.lastID, 0), append(t.inUse, false)
		}
		t.name = append(binary.LittleEndian.AppendUint32(t.name[:0], keyRow), id...)
	}
	if !create {
		return t.ids.find(t.name)
	}
	row, isNew := t.ids.add(t.name)
	if isNew {
		t.held, t.unsaved = append(t.held, 0), append(t.unsaved, false)
	}
	if isNew && t.ByField {
		t.earlier = append(t.earlier, t.lastID[keyRow])
		t.lastID[keyRow] = row + 1
	}
	return row, true
}

// texts undoes row.
func (t *Table) texts(row uint32) (key, id []byte) {
	name := t.ids.at(row)
	if !t.ByField {
		return name, nil
	}
	return t.keys.at(binary.LittleEndian.Uint32(name)), name[keyRowBytes:]
}

func (t *Table) holding(row uint32) []byte {
	if t.held[row] == 0 {
		return nil
	}
	return t.holdings.at(t.held[row] - 1)
}

func (t *Table) set(row uint32, holding []byte) (before []byte) {
	if before = t.holding(row); !bytes.Equal(before, holding) {
		t.hold(row, t.intern(holding))
	}
	return before
}

// intern returns a holding's row plus 1, or 0 for an empty one.
func (t *Table) intern(holding []byte) uint32 {
	if len(holding) == 0 {
		return 0
	}
	row, isNew := t.holdings.add(holding)
	if isNew {
		t.holders = append(t.holders, 0)
	}
	return row + 1
}

// hold gives an id a holding that intern returned.
func (t *Table) hold(row, held uint32) {
	wasLive := t.held[row] != 0
	if wasLive {
		t.count(row, -1)
	}
	if t.held[row] = held; held != 0 {
		t.count(row, 1)
	}
	if t.ByField {
		inUse := &t.inUse[binary.LittleEndian.Uint32(t.ids.at(row))]
		t.shared = t.shared || *inUse && !wasLive
		*inUse = held != 0
	}
	if !t.unsaved[row] && !t.rewrite {
		t.unsaved[row], t.changed = true, append(t.changed, row)
	}
}

// count adds an id and what it holds to the live ones, or with -1 takes them away.
func (t *Table) count(row uint32, sign int) {
	held := t.held[row] - 1
	was := t.holders[held]
	t.holders[held] += uint32(sign)
	t.live += sign
	t.liveBytes += sign * (rowBytes + len(t.ids.at(row)))
	if was == 0 || t.holders[held] == 0 {
		t.liveBytes += sign * (rowBytes + len(t.holdings.at(held)))
	}
}

// Holdings yields each distinct holding as of this call, with the number of ids that hold it.
// The sequence may be run while the table changes.
func (t *Table) Holdings() iter.Seq2[[]byte, int64] {
	holdings, holders := t.holdings, slices.Clone(t.holders) // an index only appends to its texts
	return func(yield func([]byte, int64) bool) {
		for row, ids := range holders {
			if ids > 0 && !yield(holdings.at(uint32(row)), int64(ids)) {
				return
			}
		}
	}
}

// Tidy drops the dead rows once they take half as many bytes as the live ones. So it costs each
// change a constant for each of its bytes.
func (t *Table) Tidy() {
	all := len(t.ids.data) + len(t.holdings.data) + rowBytes*(t.ids.len()+t.holdings.len())
	if all > t.liveBytes+t.liveBytes/2+spareBytes {
		t.Map(func(holding []byte, _ int64) []byte { return holding })
	}
}

// Map replaces each distinct holding, which so many ids hold, and drops the ids that are left
// with none. The next pages hold the whole table.
func (t *Table) Map(replace func(holding []byte, ids int64) []byte) {
	next := Table{ByField: t.ByField, rewrite: true}
	next.Join(t, replace)
	next.shared = t.shared
	*t = next
}

// Join adds to each id of another table what replace makes of its holding there. It calls replace
// once for each distinct holding.
func (t *Table) Join(from *Table, replace func(holding []byte, ids int64) []byte) {
	moved := make([]uint32, len(from.holders)) // as in held
	for row, ids := range from.holders {
		if ids == 0 {
			continue
		}
		if holding := replace(from.holdings.at(uint32(row)), int64(ids)); len(holding) > 0 {
			moved[row] = t.intern(holding)
		}
	}
	for row, held := range from.held {
		if held != 0 && moved[held-1] != 0 {
			key, id := from.texts(uint32(row))
			if row, _ := t.row(key, id, true); t.held[row] == 0 {
				t.hold(row, moved[held-1])
			} else if more := t.holdings.at(moved[held-1] - 1); !bytes.Contains(t.holding(row), more) {
				t.set(row, slices.Concat(t.holding(row), more))
			}
		}
	}
}
