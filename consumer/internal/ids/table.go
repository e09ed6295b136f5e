// Package ids holds the live ids of one partition of a source, and what each holds.
//
// A holding is the bytes that stand for an id's items. Equal holdings are kept once, with the
// number of ids that hold them, so the table is also the exact multiset of the live shapes.
// Rows are never deleted one by one: once most are dead, the table is built again from the rest.
package ids

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
)

const (
	// digestBytes of SHA-256 stand for a key or an id that is as long or longer. Two of them
	// collide only after about 2^64 tries, and a shorter text can equal no digest.
	digestBytes = 16
	// keyRowBytes start the name of an id that is not the key itself.
	keyRowBytes = 4
	// spareRows may be dead whatever the number of live ones, so that a small table is not
	// built again all the time.
	spareRows = 1024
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
	t.tidy()
	row, found := t.row(shortKey, shortID, mayAdd && len(holding) > 0)
	if !found || !mayAdd && t.held[row] == 0 {
		return nil, len(holding) == 0
	}
	return t.set(row, holding), true
}

// RemoveKey takes away every id of a key, and gives released what each held.
func (t *Table) RemoveKey(key []byte, released func(holding []byte)) {
	if !t.ByField {
		before, _ := t.Put(key, nil, nil, false)
		released(before)
		return
	}
	t.name = appendShort(t.name[:0], key)
	if keyRow, found := t.keys.find(t.name); found {
		for link := t.lastID[keyRow]; link != 0; link = t.earlier[link-1] {
			released(t.set(link-1, nil))
		}
	}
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
	if before = t.holding(row); bytes.Equal(before, holding) {
		return before
	}
	if len(before) > 0 {
		t.holders[t.held[row]-1]--
		t.held[row] = 0
		t.live--
	}
	if len(holding) > 0 {
		held, isNew := t.holdings.add(holding)
		if isNew {
			t.holders = append(t.holders, 0)
		}
		t.holders[held]++
		t.held[row] = held + 1
		t.live++
	}
	if t.ByField {
		inUse := &t.inUse[binary.LittleEndian.Uint32(t.ids.at(row))]
		t.shared = t.shared || *inUse && len(before) == 0
		*inUse = len(holding) > 0
	}
	if !t.unsaved[row] && !t.rewrite {
		t.unsaved[row], t.changed = true, append(t.changed, row)
	}
	return before
}

// Holdings yields each distinct holding, with the number of ids that hold it.
func (t *Table) Holdings(yield func(holding []byte, ids int64) bool) {
	for row, holders := range t.holders {
		if holders > 0 && !yield(t.holdings.at(uint32(row)), int64(holders)) {
			return
		}
	}
}

// tidy drops the dead rows once they are a third of all. That takes as many changes as
// half the live ids, so it costs each change a constant.
func (t *Table) tidy() {
	if max(t.ids.len(), t.holdings.len()) > t.live+t.live/2+spareRows {
		t.Map(func(holding []byte) []byte { return holding })
	}
}

// Map replaces each id's holding, and drops the ids that are left with none. The next
// pages hold the whole table.
func (t *Table) Map(replace func(holding []byte) []byte) {
	next := Table{ByField: t.ByField, rewrite: true}
	for row := range uint32(t.ids.len()) {
		if holding := replace(t.holding(row)); len(holding) > 0 {
			key, id := t.texts(row)
			moved, _ := next.row(key, id, true)
			next.set(moved, holding)
		}
	}
	next.shared = t.shared
	*t = next
}
