package placement

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// adopt takes over the bins of some patterns, as far as the items, their pools and the limits allow.
// It returns the items that are left, by class.
func (f *fleet) adopt(patterns []Pattern) (left []int64) {
	left = f.counts()
	for b, slots := range f.openAll(patterns) {
		for _, s := range slots {
			c := &f.classes[s.Class]
			if n := min(s.Count, left[s.Class], max(1, copies(c.size, b.room))); n > 0 && c.allowed.has[b.pool] {
				f.move(s.Class, n, nil, b)
				left[s.Class] -= n
			}
		}
	}
	return left
}

// openAll yields a bin for each of some patterns' bins. The fixed ones are open already.
func (f *fleet) openAll(patterns []Pattern) iter.Seq2[*bin, []Slot] {
	fixed := map[int][]*bin{}
	for _, b := range f.bins {
		fixed[b.typ] = append(fixed[b.typ], b)
	}
	return func(yield func(*bin, []Slot) bool) {
		for _, p := range patterns {
			for n := int64(0); n < p.Count && len(f.bins) < mostBins && (len(fixed[p.Type]) > 0 || f.available(p.Type)); n++ {
				if len(fixed[p.Type]) == 0 {
					fixed[p.Type] = []*bin{f.open(p.Type)}
				}
				b := fixed[p.Type][0]
				if fixed[p.Type] = fixed[p.Type][1:]; !yield(b, p.Slots) {
					return
				}
			}
		}
	}
}

// A vacancy is a bin's free places for the items of one row.
type vacancy struct {
	bin    *bin
	places int64
}

// deal opens the bins of a relaxed fleet, and deals the items of each row out over its places. That
// is a colouring: classes with rules go first, each item where it breaks least. It returns the items that are left.
func (f *fleet) deal(r relaxed) (left []int64) {
	vacancies := make([][]vacancy, len(r.rows))
	for b, slots := range f.openAll(r.patterns) {
		for _, s := range slots {
			vacancies[s.Class] = append(vacancies[s.Class], vacancy{b, s.Count})
		}
	}
	type rowed struct {
		part
		row int
	}
	var parts []rowed
	for row, own := range r.rows {
		f.random.Shuffle(len(vacancies[row]), func(i, j int) { vacancies[row][i], vacancies[row][j] = vacancies[row][j], vacancies[row][i] })
		for _, p := range own {
			parts = append(parts, rowed{p, row})
		}
	}
	slices.SortStableFunc(parts, func(a, b rowed) int {
		ruled := func(p rowed) int { return min(1, len(f.classes[p.class].roles)) }
		return cmp.Or(ruled(b)-ruled(a), len(a.pools.list)-len(b.pools.list), cmp.Compare(b.count, a.count))
	})
	left = f.counts()
	for _, p := range parts {
		for n := p.count; n > 0; {
			i, count := f.bestVacancy(p.part, n, vacancies[p.row])
			if i < 0 {
				break
			}
			own := vacancies[p.row]
			f.move(p.class, count, nil, own[i].bin)
			if n, left[p.class], own[i].places = n-count, left[p.class]-count, own[i].places-count; own[i].places == 0 {
				own[i], vacancies[p.row] = own[len(own)-1], own[:len(own)-1]
			}
		}
	}
	return left
}

// bestVacancy returns where up to n items of a part should go, and how many, or -1 if every bin
// that it looks at would break a cap.
func (f *fleet) bestVacancy(p part, n int64, vacancies []vacancy) (best int, count int64) {
	const enough, most = 4, 200 // looks, once a place that breaks nothing is found and before
	best, least := -1, math.Inf(1)
	for looks, start := 0, f.random.IntN(len(vacancies)+1); looks < min(len(vacancies), most) && (looks < enough || least > 0); looks++ {
		i := (start + looks) % len(vacancies)
		v := vacancies[i]
		if f.steps += 2; !p.pools.has[v.bin.pool] {
			continue
		}
		room := f.capRoom(p.class, min(n, v.places), v.bin)
		if room <= 0 {
			continue
		}
		if added := f.rulePenalty(p.class, 1, nil, v.bin) - 0.1/(1+1/float64(v.places)); added < least {
			best, least, count = i, added, room
		}
	}
	if best >= 0 && p.cause == nil && f.rulePenalty(p.class, count, nil, vacancies[best].bin) > max(least, 0)+1 {
		count = (count + 15) / 16 // a spread wants the rest elsewhere
	}
	return best, count
}
