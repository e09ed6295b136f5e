package rank

import (
	"stowage/internal/codec"
	"stowage/summaries/internal/outward"
)

// AppendBinary empties the buffers and appends the summary.
func (b *Bands) AppendBinary(out []byte) []byte {
	b.flush()
	out = codec.AppendSize(out, b.policy.Origin)
	out = codec.AppendSize(b.sand.total.AppendBinary(codec.AppendCount(out, b.sand.count)), b.sand.largest)
	out = codec.AppendLen(out, len(b.bands))
	for _, c := range b.bands {
		out = c.sketch.AppendBinary(c.total.AppendBinary(out))
	}
	return out
}

// Decode fills an empty summary. The stored Origin replaces the policy's.
func (b *Bands) Decode(r *codec.Reader) {
	origin := r.Size()
	r.Check((origin == 0) == (b.policy.Origin == 0), "bad origin of the bands")
	b.policy.Origin = origin
	b.sand = subtotal{r.Count(), outward.DecodeSum(r), r.Size()}
	items := b.sand.count
	for i := range r.Len(1) {
		c := band{subtotal: subtotal{total: outward.DecodeSum(r)}, sketch: b.policy.NewSketch()}
		if c.sketch.Decode(r); r.Err() != nil {
			return
		}
		entries := c.sketch.Entries()
		c.count = checkEntries(r, entries)
		if items += c.count; !r.Check(items > 0, "too many items") {
			return
		}
		c.largest = entries[len(entries)-1].Size
		c.exponent = b.exponent(c.largest)
		r.Check(entries[0].Size > 0 && b.exponent(entries[0].Size) == c.exponent, "a size lies outside its band")
		r.Check(i == 0 || b.bands[i-1].exponent < c.exponent, "bands out of order")
		b.bands, b.largest = append(b.bands, c), c.largest
	}
}

// checkEntries returns the number of items, and fails unless there are some and
// the hard instance dominates the easy one.
func checkEntries(r *codec.Reader, entries []Entry) int64 {
	var hard, easy int64
	for _, e := range entries {
		hard, easy = hard+e.Hard, easy+e.Easy
		r.Check(e.Hard >= 0 && e.Easy >= 0 && hard >= 0 && easy >= hard, "rank bounds cross")
	}
	r.Check(hard == easy && hard > 0, "rank bounds disagree on the number of items")
	return hard
}
