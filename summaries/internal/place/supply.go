package place

// A run is room for each pieces in every one of some consecutive bins.
type run struct{ first, bins, each int64 }

// A supply is the bins of a pile's pieces, in no order.
type supply []run

// take moves room for count pieces to another supply, and returns how many it lacked.
func (s *supply) take(count int64, into *supply) (lacking int64) {
	if count == 1 && len(*s) > 0 {
		*into = append(*into, run{s.takeOne(), 1, 1})
		return 0
	}
	for count > 0 && len(*s) > 0 {
		last := len(*s) - 1
		r := (*s)[last]
		*s = (*s)[:last]
		if bins := min(r.bins, count/r.each); bins > 0 {
			into.add(run{r.first, bins, r.each})
			s.add(run{r.first + bins, r.bins - bins, r.each})
			count -= bins * r.each
		} else {
			into.add(run{r.first, 1, count})
			s.add(run{r.first + 1, r.bins - 1, r.each})
			s.add(run{r.first, 1, r.each - count})
			count = 0
		}
	}
	return count
}

// takeOne removes room for one piece, and returns its bin.
func (s *supply) takeOne() int64 {
	last := &(*s)[len(*s)-1]
	bin, others := last.first, last.each-1
	last.first++
	last.bins--
	if last.bins == 0 {
		*s = (*s)[:len(*s)-1]
	}
	s.add(run{bin, 1, others})
	return bin
}

func (s *supply) add(r run) {
	if r.bins > 0 && r.each > 0 {
		*s = append(*s, r)
	}
}
