package itemrules

import (
	"maps"
	"slices"

	"stowage/internal/codec"
)

// Append appends the stored form of t, which docs/internals/storage.md draws.
func (t *Table) Append(b []byte) []byte {
	b = codec.AppendVarint(b, int64(t.level))
	b = codec.AppendLen(b, len(t.names))
	for _, of := range slices.Sorted(maps.Keys(t.names)) {
		b = codec.AppendString(codec.AppendVarint(b, int64(of)), t.names[of])
	}
	b = codec.AppendLen(b, len(t.demands))
	for keys := t.keys(); len(keys) > 0; {
		d := t.demands[keys[0].demand]
		b = codec.AppendLen(append(b, d.text...), d.rows)
		for _, k := range keys[:d.rows] {
			r := t.rows[k]
			b = codec.AppendVector(codec.AppendVarint(append(b, k.groups...), r.count), r.low)
			if b = codec.AppendBool(b, !r.isPoint()); !r.isPoint() {
				b = codec.AppendVector(b, r.high)
			}
		}
		keys = keys[d.rows:]
	}
	return b
}

// Counts are what a stored table is known to agree with.
type Counts struct {
	Items    int64 // added less removed
	Turnover int64 // added plus removed, at the most
	Largest  float64
}

// Decode reads what Append wrote. The result means nothing if r then has an error.
func Decode(r *codec.Reader, dims, budget int, want Counts) *Table {
	t := New(dims, budget)
	t.level = r.Int(0, len(levels)-1)
	l := levels[t.level]
	for range r.Len(2) {
		of, name := bucket(r.Int(0, 1<<16-1)), r.Text()
		r.Check(l.groupBits != byName && l.narrow(of) == of && (name == several || l.bucketOf([]byte(name)) == of), "group out of place")
		t.names[of] = name
	}
	next := row{low: make([]float64, dims), high: make([]float64, dims)}
	for range r.Len(5) {
		var rules Rules
		demand := spanOf(r, func() { rules = readDemand(r) })
		for range r.Len(4) {
			groups := spanOf(r, func() { rules.Group, rules.Avoids = r.Text(), readNames(r) })
			next.count = r.Varint()
			if copy(next.high, r.Vector(next.low)); r.Bool() {
				r.Vector(next.high)
			}
			r.Check(-want.Turnover <= next.count && next.count <= want.Turnover, "count of items out of range")
			r.Check(slices.Max(next.high) <= want.Largest && l.isBox(next), "size out of range")
			if !r.Check(t.couldHold(&rules), "bad rules of placement") {
				return t
			}
			want.Items, want.Turnover = want.Items-next.count, want.Turnover-max(next.count, -next.count)
			t.put(demand, groups, next)
		}
	}
	r.Check(want.Items == 0, "the rules are not of the pane's items")
	return t
}

// spanOf returns the bytes that read takes from r.
func spanOf(r *codec.Reader, read func()) []byte {
	rest := r.Rest()
	read()
	return rest[:len(rest)-r.Remaining()]
}

// isBox reports whether a row's ends are in order, and in one cell.
func (l level) isBox(r row) bool {
	for d, low := range r.low {
		if low > r.high[d] {
			return false
		}
	}
	return r.isPoint() || slices.Equal(l.appendCell(nil, r.low), l.appendCell(nil, r.high))
}

// couldHold reports whether t could have a row with these rules.
func (t *Table) couldHold(rules *Rules) bool {
	if levels[t.level].groupBits == byName {
		return !slices.Contains(rules.Avoids, "") && rules.Check() == nil
	}
	unknown := func(group string) bool {
		if len(group) != bucketBytes {
			return true
		}
		_, known := t.names[bucketAt(group)]
		return !known
	}
	demand := *rules // a bucket may be longer than a name
	demand.Group, demand.Avoids = demand.Group[:min(1, len(demand.Group))], nil
	return (rules.Group == "" || !unknown(rules.Group)) && !slices.ContainsFunc(rules.Avoids, unknown) && demand.Check() == nil
}
