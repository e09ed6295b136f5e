package ids

import (
	"fmt"

	"stowage/internal/codec"
)

// DoubtPage starts each stored page of a second table that shares the log. No other page starts so, since a key is shorter.
const DoubtPage = 0x7f

const (
	// pageBytes is the size from which a page takes no more entries. A restore reads 256 at once.
	pageBytes = 32 << 10
	// pageEntries is what a page itself counts for, so that saves of one id each cannot pile up
	// a page for every live id.
	pageEntries = 16
	// spareEntries may be outdated whatever is live, so that a small log is not replaced at every save.
	spareEntries = 1024
)

// Changed reports whether Pages has anything to save.
func (t *Table) Changed() bool { return t.rewrite || len(t.changed) > 0 }

// Outgrown reports whether the next pages will replace the stored ones.
func (t *Table) Outgrown() bool {
	return t.rewrite || len(t.changed) > 0 && t.logged+len(t.changed) > 2*t.live+spareEntries
}

// Pages returns an entry for each id that has changed since the last call, to be appended to
// the stored pages. If all is set, or the stored pages have become twice as long as they need
// be, it returns every live id instead, to replace them.
func (t *Table) Pages(all bool) (pages [][]byte, replace bool) {
	replace = all || t.Outgrown()
	var page []byte
	write := func(row uint32) {
		key, id := t.texts(row)
		page = codec.AppendBytes(codec.AppendBytes(codec.AppendBytes(page, key), id), t.holding(row))
		t.logged++
		if len(page) >= pageBytes {
			pages, page = append(pages, page), make([]byte, 0, pageBytes+pageBytes/16)
		}
	}
	for _, row := range t.changed {
		t.unsaved[row] = false
		if !replace {
			write(row)
		}
	}
	if replace {
		t.logged = 0
		for row, held := range t.held {
			if held != 0 {
				write(uint32(row))
			}
		}
	}
	if len(page) > 0 {
		pages = append(pages, page)
	}
	t.logged += pageEntries * len(pages)
	t.changed, t.rewrite = nil, false
	return pages, replace
}

// Load fills an empty table from its stored pages, and empties the list. check says whether a
// holding is well formed. The error wraps codec.ErrCorrupt.
func (t *Table) Load(pages [][]byte, check func(holding []byte) error) error {
	logged := pageEntries * len(pages)
	t.rewrite = true // so that nothing is listed as changed
	for i, page := range pages {
		err := Entries(page, func(key, id, holding []byte) error {
			if len(key) > digestBytes || len(id) > digestBytes || !t.ByField && len(id) > 0 {
				return fmt.Errorf("%w: an id of the wrong length", codec.ErrCorrupt)
			}
			if err := check(holding); err != nil {
				return err
			}
			t.Tidy()
			if row, found := t.row(key, id, len(holding) > 0); found {
				t.set(row, holding)
			}
			logged++
			return nil
		})
		if err != nil {
			return err
		}
		pages[i] = nil
	}
	t.logged, t.rewrite = logged, false
	return nil
}

// Entries visits those of a page, with the keys and ids as the table shortens them, until visit fails.
func Entries(page []byte, visit func(key, id, holding []byte) error) error {
	r := codec.NewReader(page)
	for r.Remaining() > 0 {
		key, id, holding := r.Bytes(), r.Bytes(), r.Bytes()
		if r.Err() != nil {
			break
		}
		if err := visit(key, id, holding); err != nil {
			return err
		}
	}
	return r.Finish()
}
