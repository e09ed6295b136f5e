package placement

import (
	"math"
	"slices"

	"stowage/internal/base/work"
)

// Repair is a breakout search (Morris, 1993). Each step takes one fault, and makes the best exchange
// that it finds to lessen it. If that does not lower the penalty, the fault's weight doubles, so
// that the trouble moves on until it meets a bin with room.

const (
	// A step looks at up to partners other bins, and in each pair at up to so many slots of each. More
	// find a better exchange, and leave work for fewer steps.
	partners, ownSlots, otherSlots = 20, 12, 32
	// overflowStep is the penalty of being overfull at all, in usual items. Without it a small
	// overflow would need many doublings to be worth moving.
	overflowStep = 0.25
	mostWeight   = 1e9
)

// An exchange moves some items from one bin to another, and perhaps others back.
type exchange struct {
	from, to   *bin
	give, take Slot
	added      float64 // to the penalty
}

// repair works on the faults until there are none, which it reports. It gives up when m is done, or
// after so many steps in which there were never fewer.
func (f *fleet) repair(m work.Meter, patience int) bool {
	for idle, fewest := 0, math.MaxInt; !f.done(m); {
		faults := f.faults()
		if faults < fewest {
			idle, fewest = 0, faults
		}
		if faults == 0 || idle > patience {
			break
		}
		if b, class, t := f.fault(); !f.step(b, class, t) {
			idle++
		}
	}
	return f.faults() == 0
}

// fault picks one at random: an overfull bin, or a rule with a bin and a class that break it.
func (f *fleet) fault() (_ *bin, class int, _ *tally) {
	i := f.random.IntN(len(f.overfull) + len(f.breached))
	if i < len(f.overfull) {
		return f.overfull[i], -1, nil
	}
	index := f.breached[i-len(f.overfull)]
	t := &f.tallies[index]
	classes := len(t.Holders) + len(t.Members)
	for n, first := 0, f.random.IntN(classes); n < classes; n++ {
		if j := (first + n) % classes; j < len(t.Holders) {
			class = t.Holders[j]
		} else {
			class = t.Members[j-len(t.Holders)]
		}
		bins, r := f.where[class], f.classes[class].roleIn(index)
		for k, start := 0, f.random.IntN(len(bins)+1); k < len(bins); k++ {
			if f.steps += 6; t.offends(bins[(start+k)%len(bins)], r) {
				return bins[(start+k)%len(bins)], class, t
			}
		}
	}
	return nil, -1, t
}

// step makes an exchange that lessens a fault, and reports whether it lowered the penalty.
func (f *fleet) step(b *bin, class int, t *tally) bool {
	best := exchange{added: math.Inf(1)}
	for n, first := 0, f.random.IntN(len(f.bins)); b != nil && n < min(partners, len(f.bins)) && best.added >= 0; n++ {
		other := f.bins[(first+n)%len(f.bins)]
		if len(f.bins) > partners {
			other = f.partner(b, class, t)
		}
		for i, start := 0, f.random.IntN(len(b.slots)); i < len(b.slots) && other != b && (t != nil || i < ownSlots); i++ {
			if s := b.slots[(start+i)%len(b.slots)]; (t == nil || s.Class == class) && f.classes[s.Class].allowed.has[other.pool] {
				f.weigh(&best, b, other, Slot{s.Class, f.handful(b, other, s, t)}, t)
			}
		}
	}
	if best.added >= 0 && t != nil {
		t.weight = min(2*t.weight, mostWeight)
	}
	for k := 0; best.added >= 0 && t == nil && k < f.dims; k++ {
		if b.room[k] < 0 {
			b.weight[k] = min(2*b.weight[k], mostWeight*f.unit[k])
		}
	}
	if best.to != nil {
		f.move(best.give.Class, best.give.Count, b, best.to)
		if best.take.Count > 0 {
			f.move(best.take.Class, best.take.Count, best.to, b)
		}
	}
	return best.added < 0
}

// partner draws a bin that is likely to help: one that an item of b may use, with room where b lacks it.
func (f *fleet) partner(b *bin, class int, t *tally) *bin {
	if t != nil && t.kind == affinityKind && f.random.IntN(2) == 0 {
		others := t.Members
		if t.whole || len(others) == 0 || f.random.IntN(2) == 0 {
			others = t.Holders
		}
		if bins := f.where[others[f.random.IntN(len(others))]]; len(bins) > 0 {
			return bins[f.random.IntN(len(bins))]
		}
	}
	if class < 0 {
		class = b.slots[f.random.IntN(len(b.slots))].Class
	}
	best, most := b, math.Inf(-1)
	for range 1 + f.random.IntN(min(len(f.bins)/8, 32)) {
		other, room := f.drawFor(class, b), math.Inf(1)
		for k, s := range f.classes[class].size {
			if b.room[k] < 0 || t != nil && s > 0 {
				room = min(room, float64(other.room[k])*f.unit[k])
			}
		}
		if room > most && other != b {
			best, most = other, room
		}
	}
	return best
}

// drawFor draws a bin that a class may use, or else one in the pool of a bin that it is in.
func (f *fleet) drawFor(class int, home *bin) *bin {
	allowed := f.classes[class].allowed
	f.steps += 6
	if b := f.bins[f.random.IntN(len(f.bins))]; allowed.has[b.pool] {
		return b
	}
	bins := f.inPool[allowed.list[f.random.IntN(len(allowed.list))]]
	if len(bins) == 0 && home != nil {
		bins = f.inPool[home.pool]
	}
	if len(bins) == 0 {
		return home
	}
	return bins[f.random.IntN(len(bins))]
}

// handful returns how many items of a slot to move at once. Mostly that is one.
func (f *fleet) handful(b, other *bin, s Slot, t *tally) int64 {
	if s.Count == 1 {
		return 1
	}
	size := f.classes[s.Class].size
	if t != nil && t.kind == spreadKind && f.random.IntN(4) > 0 { // half the difference levels two domains
		n := min(s.Count, (t.present[t.domainOf(b)].members-t.present[t.domainOf(other)].members)/2)
		if f.random.IntN(2) == 0 {
			n = min(n, copies(size, other.room))
		}
		return max(1, n)
	} else if t != nil {
		return [...]int64{1, min(s.Count, t.breach), 1 + f.random.Int64N(min(s.Count, t.breach)), s.Count}[f.random.IntN(4)]
	}
	needed := min(s.Count, max(1, covering(size, b.room, nil, 0)))
	if f.random.IntN(4) == 0 {
		return min(s.Count, needed+f.random.Int64N(needed+1))
	}
	return max(1, min(needed, copies(size, other.room)))
}

// covering returns how many items of a size must leave some room, for it to take n of another size.
func covering(size, room, other []int64, n int64) (items int64) {
	for k, s := range size {
		lack := -room[k]
		if n > 0 {
			lack += n * other[k]
		}
		if lack > items*s && s > 0 {
			items = (lack-1)/s + 1
		}
	}
	return items
}

// weigh looks at giving some items to another bin, for nothing or for some of its own. It keeps in
// best whichever lessens the fault, and adds less to the penalty.
func (f *fleet) weigh(best *exchange, from, to *bin, give Slot, t *tally) {
	size := f.classes[give.Class].size
	before := from.overflow(size, 0, size, 0)
	both := before + to.overflow(size, 0, size, 0)
	var breach int64
	if t != nil {
		breach = t.breach
	}
	given := f.shift(give.Class, give.Count, from, to)
	defer f.shift(give.Class, give.Count, to, from)
	if t != nil && t.breach >= breach && t.kind != capKind { // in a cap, what comes back may make way
		return
	}
	looks := min(len(to.slots), otherSlots)
	f.steps += 10 + 3*looks
	for i, start := -1, f.random.IntN(len(to.slots)+1); i < looks; i++ {
		take := Slot{Class: give.Class}
		if i >= 0 {
			take = to.slots[(start+i)%len(to.slots)]
		}
		back := &f.classes[take.Class]
		if i >= 0 && (take.Class == give.Class || !back.allowed.has[from.pool]) {
			continue
		} else if take.Count > 1 {
			take.Count = min(take.Count, max(1, covering(back.size, to.room, size, give.Count)))
			f.steps++
		}
		after := from.overflow(back.size, take.Count, size, give.Count)
		if t == nil && after >= before {
			continue
		}
		added := after + to.overflow(size, give.Count, back.size, take.Count) - both + given
		if f.steps++; added >= best.added && (given <= 0 && t == nil || !shareRule(back, &f.classes[give.Class])) {
			continue
		}
		added += f.shift(take.Class, take.Count, to, from)
		if added < best.added && (t == nil || t.breach < breach) {
			*best = exchange{from, to, give, take, added}
		}
		f.shift(take.Class, take.Count, from, to)
	}
}

func shareRule(a, b *class) bool {
	return slices.ContainsFunc(a.roles, func(r role) bool { return b.roleIn(r.rule) != role{} })
}

// overflow returns the bin's penalty if n items of one size came in, and m of another left.
func (b *bin) overflow(in []int64, n int64, out []int64, m int64) (penalty float64) {
	for k, room := range b.room {
		if over := n*in[k] - m*out[k] - room; over > 0 {
			penalty += b.weight[k] * (float64(over) + b.step[k])
		}
	}
	return penalty
}

// forget puts the weights back, for whatever the journal has touched.
func (f *fleet) forget() {
	for _, c := range f.journal {
		for _, b := range [...]*bin{c.from, c.to} {
			if b != nil {
				copy(b.weight, f.unit)
			}
		}
		for _, r := range f.classes[c.class].roles {
			f.tallies[r.rule].weight = 1
		}
	}
	f.steps += 2 * len(f.journal)
}
