package stream

import (
	"cmp"
	"math/bits"

	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/summaries"
)

// maxTurnover bounds the items of a stream, removed ones counted twice. No count in a
// summary can then overflow, nor the sum of two.
const maxTurnover = 1_000_000_000_000_000_000

// Add adds one item, with a value for each dimension. It is [Stream.Apply] for an
// undated record.
func (s *Stream) Add(size ...quantity.Quantity) error {
	if len(size) == 1 && s.addScalar(size[0]) {
		return nil
	}
	return s.Apply(Record{Sizes: size})
}

// addScalar is a short cut for the commonest record: one scalar that fits, for a stream
// that has items, and neither a window nor placement. For any other it changes nothing and reports false.
func (s *Stream) addScalar(size quantity.Quantity) bool {
	if len(s.axes) != 1 || len(s.panes) != 1 || s.end != 0 || s.placing || s.turnover == maxTurnover {
		return false
	}
	a, p := &s.axes[0], &s.panes[0]
	kept := size.Truncate(a.unitOf(size))
	value := kept.Float64()
	if value > a.limit {
		return false
	}
	if kept != size {
		s.noteDropped(p, 0, size)
	}
	if value > p.Largest[0] {
		p.Largest[0] = value
	}
	p.Total[0].Add(kept, 1)
	p.Items++
	s.turnover++
	s.scratch[0] = value
	p.Summary.Add(s.scratch, 1)
	return true
}

// shortBatch is the most scalars that addScalars takes.
const shortBatch = 256

// addScalars is addScalar for a batch. It converts each size once, where apply does twice.
func (s *Stream) addScalars(sizes []quantity.Quantity) bool {
	if len(s.axes) != 1 || len(s.panes) != 1 || s.end != 0 || s.placing || len(sizes) > shortBatch || s.turnover > maxTurnover-shortBatch {
		return false
	}
	var values [shortBatch]float64
	a, p := &s.axes[0], &s.panes[0]
	total, largest, whole := p.Total[0], 0.0, true
	for i, size := range sizes {
		size = size.Truncate(a.unitOf(size))
		whole = whole && size == sizes[i]
		if values[i] = size.Float64(); values[i] > largest {
			if largest = values[i]; largest > a.limit {
				return false
			}
		}
		total.Add(size, 1)
	}
	for i := 0; !whole && i < len(sizes); i++ {
		s.noteDropped(p, 0, sizes[i])
	}
	p.Total[0], p.Largest[0] = total, max(p.Largest[0], largest)
	p.Items += int64(len(sizes))
	s.turnover += int64(len(sizes))
	for _, s.scratch[0] = range values[:len(sizes)] {
		p.Summary.Add(s.scratch, 1)
	}
	return true
}

// Apply takes all of a record or none of it; the error is a [*Rejection]. In the steady
// state it allocates nothing.
//
// An item's size is read to the 15th significant digit of the capacity, and a job's to
// its own 15th; later digits are dropped. With candidates the smallest type's capacity counts,
// and a size keeps no more than 15 digits. An item equal to the capacity fits.
func (s *Stream) Apply(r Record) error {
	switch {
	case r.Op == OpAdd && len(r.Sizes) == 1 && uint(r.Dims) <= 1 && uint64(r.Count) <= 1 && s.addScalar(r.Sizes[0]):
		return nil
	case r.Op == OpAdd && r.Dims == 1 && uint64(r.Count) <= 1 && s.addScalars(r.Sizes):
		return nil
	case r.Op == OpReset:
		s.reset()
		return nil
	}
	return s.take(&r, true)
}

// Check returns the error that [Stream.Apply] would, and changes nothing. Use it to apply
// several records all or not at all.
func (s *Stream) Check(r Record) error {
	if r.Op == OpReset {
		return nil
	}
	return s.take(&r, false)
}

// take checks an arrival or a removal, and then applies it if commit is set.
func (s *Stream) take(r *Record, commit bool) error {
	switch {
	case r.Op > OpReset:
		return reject(ReasonMalformed, "unknown operation %d", r.Op)
	case r.Op == OpRemove && !s.active.Removals:
		return reject(ReasonRemoval, "the stream takes no removals: its rule needs removals: true, and then a reset if it holds items")
	case r.Count < 0:
		return reject(ReasonNegative, "count %d is negative", r.Count)
	case len(r.Sizes) == 0:
		return nil
	case s.axes == nil:
		return s.applyFirst(r, commit)
	}
	return s.apply(r, commit)
}

// applyFirst lets a record set the dimensions, if it is taken.
func (s *Stream) applyFirst(r *Record, commit bool) error {
	dims := cmp.Or(r.Dims, len(r.Sizes))
	if dims < 1 || dims > maxDims {
		return reject(ReasonLimit, "a size has 1 to %d dimensions, not %d", maxDims, dims)
	}
	bound := s.withDims(dims)
	if err := bound.active.checkMethod(s.kind); err != nil {
		return reject(ReasonDimensions, "%v", err)
	}
	if err := bound.apply(r, commit); err != nil || !commit {
		return err
	}
	*s = *bound
	return nil
}

func (s *Stream) apply(r *Record, commit bool) error {
	dims, items := len(s.axes), 1
	if r.Dims != dims && (r.Dims != 0 || len(r.Sizes) != dims) {
		return reject(ReasonDimensions, "the size has %s, and the stream has %s",
			describe(nil, cmp.Or(r.Dims, len(r.Sizes))), describe(s.active.Dimensions, dims))
	}
	if len(r.Sizes) != dims {
		if items = len(r.Sizes) / dims; items*dims != len(r.Sizes) {
			return reject(ReasonDimensions, "%d values are no whole number of items of %s", len(r.Sizes), describe(nil, dims))
		}
	}
	count := max(r.Count, 1)
	overflow, moved := bits.Mul64(uint64(count), uint64(items))
	if overflow != 0 || moved > uint64(maxTurnover-s.turnover) {
		return reject(ReasonLimit, "a stream counts at most 1e18 items; reset it")
	}
	if err := s.checkSizes(r); err != nil {
		return err
	}
	if s.active.Window.Size != 0 {
		if err := s.checkTime(r); err != nil {
			return err
		}
	}
	if s.placing {
		if err := s.checkRules(r); err != nil {
			return err
		}
	}
	if !commit {
		return nil
	}
	p, err := s.paneFor(r)
	if err != nil {
		return err
	}

	if r.Op == OpRemove {
		count = -count
	}
	for sizes := r.Sizes; len(sizes) > 0; sizes = sizes[dims:] {
		for d, size := range sizes[:dims] {
			if size = size.Truncate(s.axes[d].unitOf(size)); size != sizes[d] {
				s.noteDropped(p, d, sizes[d])
			}
			place := s.order[d]
			if items > 1 {
				s.scratch[place] = size.Float64()
			}
			p.Total[place].Add(size, count)
			if value := s.scratch[place]; value > p.Largest[place] && count > 0 {
				p.Largest[place] = value
			}
		}
		if p.rules != nil {
			s.addRuled(p, count)
		}
		p.Summary.Add(s.scratch, count)
	}
	p.Items += count * int64(items)
	s.turnover += int64(moved)
	return nil
}

// unitOf returns the power of ten below which the digits of a size are dropped. At most
// 15 are left of one that fits, so it survives as a float64, and compares as one.
func (a *axis) unitOf(size quantity.Quantity) int {
	if a.ownDigits {
		return max(a.unit, size.Unit())
	}
	return a.unit
}

// checkSizes tests every size of r, and leaves the last item in s.scratch.
func (s *Stream) checkSizes(r *Record) error {
	d := 0
	for _, size := range r.Sizes {
		a := &s.axes[d]
		value := size.Truncate(a.unitOf(size)).Float64()
		if value > a.limit && (r.Op != OpRemove || value > a.ceiling.Float64()) {
			return s.tooLarge(size, d)
		}
		s.scratch[s.order[d]] = value
		d++
		if d < len(s.axes) {
			continue
		}
		d = 0
		if s.frontier != nil && r.Op != OpRemove && !s.frontier.holds(s.scratch) {
			return reject(ReasonOversize, "no type holds %s%s", s.describeSize(s.scratch), s.active.afterReserve())
		}
	}
	return nil
}

func (s *Stream) tooLarge(size quantity.Quantity, d int) error {
	what := labelled(s.active.Dimensions, len(s.axes), d, size)
	if s.kind == Jobs {
		return reject(ReasonLimit, "%s exceeds 1e100", what)
	}
	if largest := s.frontier.largest(s.order[d]); s.frontier != nil && size.Float64() > largest {
		return reject(ReasonOversize, "no type holds %s: the largest has %v%s", what, exactly(largest), s.active.afterReserve())
	}
	return reject(ReasonOversize, "%s exceeds the capacity %v%s", what, s.active.Capacity[d], s.active.afterReserve())
}

// paneFor returns the pane that takes r, and makes it if need be. Nothing may fail after it.
func (s *Stream) paneFor(r *Record) (*pane, error) {
	if s.active.Window.Size != 0 {
		return s.windowPane(r)
	}
	if len(s.panes) == 0 {
		p, err := s.newPane(0)
		if err != nil {
			return nil, err
		}
		s.panes = []pane{p}
	}
	return &s.panes[0], nil
}

func (s *Stream) newPane(start int64) (pane, error) {
	summary, err := summaries.New(s.spec())
	if err != nil && len(s.panes) > 0 {
		// The stored method, which stays, may not suit a changed epsilon or machine count.
		summary, err = summaries.New(s.panes[0].Summary.Spec())
	}
	if err == nil && s.tracked != nil {
		err = summary.Track(s.tracked)
	}
	if err != nil {
		return pane{}, reject(ReasonLimit, "%v", err)
	}
	p := pane{Part: partOf(summary, len(s.axes)), start: start}
	if s.keepsRules() {
		p.rules = itemrules.New(len(s.axes), s.active.Budget)
	}
	return p, nil
}
