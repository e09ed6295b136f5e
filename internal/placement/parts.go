package placement

import (
	"iter"
	"slices"

	"stowage/internal/base/work"
)

// A part is some items of a class, and the pools that they are bound to in every valid fleet.
type part struct {
	class int
	count int64
	pools *poolSet
	cause *rule // that binds them to one domain, if any does
}

// split divides the classes into parts. A rule over a topology may call for so many items of a class
// in each domain, as a spread of seven replicas calls for two in each of three zones. The error is a
// [*NoFleetError] for a rule that cannot be met.
func (in *instance) split(m work.Meter) (parts []part, err error) {
	divided := make([]bool, len(in.classes))
	for i := range in.rules {
		r := &in.rules[i]
		if r.domain == nil || r.kind == affinityKind {
			continue
		}
		m.Spend(10 * (len(r.Members) + len(r.Holders)) * (100 + len(in.pools)))
		quotasOf := in.capQuotas
		if r.kind == spreadKind {
			quotasOf = in.spreadQuotas
		}
		quotas, possible := quotasOf(i)
		for own := range runs(quotas) {
			c := own[0].class
			left := in.classes[c].count
			for _, q := range own {
				left -= q.count
				possible = possible && left >= 0 && in.holds(q.pools, in.classes[c].size)
			}
			if !divided[c] {
				divided[c], parts = true, append(append(parts, own...), part{c, left, in.classes[c].allowed, nil})
			}
		}
		if !possible {
			return nil, &NoFleetError{Proven: true, Rules: []string{r.Name}}
		}
	}
	for c, class := range in.classes {
		if !divided[c] {
			parts = append(parts, part{c, class.count, class.allowed, nil})
		}
	}
	return slices.DeleteFunc(parts, func(p part) bool { return p.count == 0 }), nil
}

// runs yields the parts of each class, which are neighbours.
func runs(parts []part) iter.Seq[[]part] {
	return func(yield func([]part) bool) {
		for start, end := 0, 0; start < len(parts); start = end {
			for end < len(parts) && parts[end].class == parts[start].class {
				end++
			}
			if !yield(parts[start:end]) {
				return
			}
		}
	}
}

func (in *instance) quota(c int, count int64, r *rule, domain int) part {
	allowed := in.classes[c].allowed
	return part{c, count, in.poolsWhere(func(pool int) bool { return allowed.has[pool] && r.domain[pool] == domain }), r}
}

// capQuotas puts in each domain the items of a class that the other domains cannot take.
func (in *instance) capQuotas(index int) (quotas []part, possible bool) {
	r := &in.rules[index]
	var total int64
	var reached []int
	for _, c := range r.Holders {
		class := &in.classes[c]
		domains := r.domainsOf(class.allowed)
		if !class.roleIn(index).member || len(domains) == 0 || domains[0] == NoDomain || class.count == 0 {
			continue
		}
		total, reached = total+class.count, append(reached, domains...)
		elsewhere := int64(len(domains) - 1)
		if (class.count-1)/int64(len(domains)) > r.most {
			return nil, false
		} else if elsewhere > 0 && r.most < (class.count-1)/elsewhere {
			for _, domain := range domains {
				quotas = append(quotas, in.quota(c, class.count-elsewhere*(r.most+1), r, domain))
			}
		}
	}
	slices.Sort(reached)
	return quotas, total == 0 || (total-1)/int64(len(slices.Compact(reached))) <= r.most
}

// spreadQuotas puts in each domain the items of a class that it needs, even if it has all other
// members that may go there. With k domains and n members, the emptiest has at least (n − (k−1)·skew) / k.
func (in *instance) spreadQuotas(index int) (quotas []part, possible bool) {
	r := &in.rules[index]
	var bound int64 // members that are sure to count, and to be in a domain that the rule binds
	reach := map[int]int64{}
	for _, c := range r.Members {
		class := &in.classes[c]
		domains := r.domainsOf(class.allowed)
		counts := class.allowed.subsetOf(r.counted) && !slices.ContainsFunc(domains, func(d int) bool { return !slices.Contains(r.domains, d) })
		if counts && (r.whole || class.roleIn(index).holder) {
			bound += class.count
		}
		for _, domain := range domains {
			reach[domain] += class.count
		}
	}
	k := int64(len(r.domains))
	if k < 2 || r.most > (bound-1)/(k-1) || bound == 0 {
		return nil, true
	}
	least := (bound-(k-1)*r.most-1)/k + 1
	if slices.ContainsFunc(r.domains, func(domain int) bool { return reach[domain] < least }) {
		return nil, false
	}
	for _, c := range r.Members {
		class := &in.classes[c]
		for _, domain := range r.domainsOf(class.allowed) {
			if n := least - (reach[domain] - class.count); n > 0 && slices.Contains(r.domains, domain) {
				quotas = append(quotas, in.quota(c, n, r, domain))
			}
		}
	}
	return quotas, true
}
