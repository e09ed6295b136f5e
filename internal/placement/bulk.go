package placement

import (
	"math"
	"slices"

	"stowage/internal/base/decimal"
)

// The search holds each bin by itself. A fleet of very many is packed in two parts: a sample that is
// repeated, and the items that are left over.

const (
	// A sample has about sampleBins. Its last few bins are half empty, and more take longer to improve.
	sampleBins = 1024
	// mostBins is the most that the search holds. They take about 100 MiB.
	mostBins = 250_000
)

// scaleFor returns how often a sample should be repeated, or 1 if there should be none.
func (o *outline) scaleFor(start relaxed) int64 {
	var bins, sampled, items float64
	for _, p := range start.patterns {
		bins += float64(p.Count)
	}
	for _, d := range o.demands {
		if d.clique != nil {
			bins = max(bins, d.amount)
		}
	}
	scale := int64(bins / sampleBins)
	if scale < 8 || slices.ContainsFunc(o.rules, func(r rule) bool { return r.kind == spreadKind && r.domain == nil }) {
		return 1
	}
	for c, n := range o.sample(scale) {
		sampled, items = sampled+float64(n*scale), items+float64(o.classes[c].count)
	}
	if sampled < items/4 && bins < mostBins/2 || sampled == 0 {
		return 1
	}
	return scale
}

// sample returns the counts of a sample that is repeated so often. Repeating keeps every rule on
// bins, and a spread if the sample is exactly even. The items of other rules are all left over.
func (in *instance) sample(scale int64) []int64 {
	counts := make([]int64, len(in.classes))
	for c, class := range in.classes {
		counts[c] = class.count / scale
		step := int64(1)
		for _, role := range class.roles {
			r := &in.rules[role.rule]
			if r.kind == spreadKind && len(r.domains) > 0 && slices.Equal(r.domainsOf(class.allowed), r.domains) && class.allowed.subsetOf(r.counted) && step < math.MaxInt32 {
				step *= int64(len(r.domains)) / decimal.GCD(step, int64(len(r.domains)))
			} else if r.kind != capKind || r.domain != nil {
				counts[c] = 0
			}
		}
		counts[c] -= counts[c] % step
	}
	return counts
}

// packInBulk packs what is left over first, since that may need any of the limited types.
func (s *solver) packInBulk(o *outline, scale int64) ([]Pattern, error) {
	sample, rest, limits := o.sample(scale), o.counts(), o.limits()
	for c, n := range sample {
		rest[c] -= n * scale
	}
	patterns, err := s.packPart(o.with(rest, limits, o.rules), 3)
	if err != nil {
		return nil, err
	}
	for _, p := range patterns {
		limits[p.Type] -= p.Count * oneIf[int64](limits[p.Type] != noLimit)
	}
	even := slices.Clone(o.rules)
	for i := range even {
		if even[i].kind == spreadKind {
			even[i].most, even[i].whole = 0, true
		}
	}
	for t, limit := range limits {
		if limit != noLimit {
			limits[t] = limit / scale
		}
	}
	repeated, err := s.packPart(o.with(sample, limits, even), 2)
	for i := range repeated {
		repeated[i].Count *= scale
	}
	return append(patterns, repeated...), err
}

// packPart packs an instance with a share of the work that is left. What it proves says nothing of the whole.
func (s *solver) packPart(in *instance, share int64) ([]Pattern, error) {
	part := *s
	part.meter, part.Start = s.share(share), nil
	defer func() { s.cutShort, s.discarded, s.starved = part.cutShort, part.discarded, part.starved }()
	o, err := in.outline(s.meter)
	if err == nil && len(o.parts) == 0 {
		return newFleet(o, nil).patterns(), nil
	}
	var start proof
	var p *packing
	if err == nil {
		start, _, err = part.firstBounds(o, o)
	}
	if err == nil {
		p, err = part.begin(o, o, start.relaxed, start.Lower)
	}
	if err != nil {
		return nil, unproven(err)
	}
	patterns, _ := p.finish(start.Lower)
	return patterns, nil
}
