package fleet

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A tariff spreads each type's price over its dimensions, as rates for a unit of room. It is about
// the dual of the assignment relaxation, in which a piece may be shared among the types that hold
// it, and a type needs only room for the sum of its shares.
//
// The rates come from multiplicative weights: pieces lean to the types that charge them least, and
// a type raises its rate where it is fullest.
type tariff struct {
	in        *model.Instance
	types     []model.BinType
	rates     [][]float64 // by type and dimension
	sharpness int         // pieces lean to a type by its charge to the power of -2^sharpness
}

const (
	firstSharpness = 2
	// stepsPerSharpness is the updates of the rates before the sharpness rises.
	stepsPerSharpness = 16
	// The sample has samplesPerPower pieces for each unit of that power, up to mostSamples.
	samplesPerPower, mostSamples = 32, 4096
	// A type that charges more than the least by rivalSlack over the power draws next to nothing,
	// and seldom comes to charge the least before the next sample.
	rivalSlack = 30
	// rateStep over the power is how far a rate follows the excess of its load. Longer steps oscillate.
	rateStep = 8
	// leastShare over the power is the least of its price that a type puts on a dimension, so that it can rise again.
	leastShare = 0.1
)

// fitTariff sharpens a tariff up to so much, or until m is done.
func fitTariff(m work.Meter, in *model.Instance, types []model.BinType, sharpness int) *tariff {
	f := &tariff{in: in, types: types, sharpness: firstSharpness - 1}
	for _, bin := range types {
		rates := make([]float64, in.Dims())
		for k, c := range bin.Capacity {
			if c > 0 {
				rates[k] = 1 / float64(c)
			}
		}
		f.rates = append(f.rates, rates)
		f.reprice(len(f.rates)-1, 0)
	}
	bulk := shares(in)
	for f.sharpness < sharpness && !m.Done() {
		f.sharpness++
		sample := f.sample(m, bulk)
		for step := 0; step < stepsPerSharpness && !m.Done(); step++ {
			for t, load := range f.loads(m, sample) {
				f.adjust(t, load)
			}
		}
	}
	return f
}

// shares returns the part of the volume that one piece of each class is, summed over the dimensions.
func shares(in *model.Instance) []float64 {
	perUnit, list := make([]float64, in.Dims()), make([]float64, len(in.Counts))
	for k := range perUnit {
		perUnit[k] = 1 / max(in.Volume(k).Float64(), 1)
	}
	for class := range list {
		list[class] = model.Dot(perUnit, in.Size(class))
	}
	return list
}

func (f *tariff) power() float64 { return float64(int(1) << f.sharpness) }

// room returns what a type charges for a whole bin.
func (f *tariff) room(t int) float64 { return model.Dot(f.rates[t], f.types[t].Capacity) }

// charges fills a list with what each type charges for a size, or +Inf, and returns the least.
func (f *tariff) charges(m work.Meter, size []int64, list []float64) (least float64) {
	m.Spend(len(f.types) * (2 + len(size)))
	least = math.Inf(1)
	for t := range list {
		if list[t] = math.Inf(1); model.Fits(size, f.types[t].Capacity) {
			if list[t] = model.Dot(f.rates[t], size); list[t] < least {
				least = list[t]
			}
		}
	}
	return least
}

// A sampled class stands for so many pieces. Its rivals are the types that may draw it.
type sampled struct {
	size   []int64
	pieces float64
	rivals []int
}

// sample draws classes at even steps of their summed bulk.
func (f *tariff) sample(m work.Meter, bulk []float64) (sample []sampled) {
	var step, owed float64
	for class, count := range f.in.Counts {
		step += bulk[class] * float64(count) / min(samplesPerPower*f.power(), mostSamples)
	}
	m.Spend(typeCost * len(bulk))
	list := make([]float64, len(f.types))
	for class, count := range f.in.Counts {
		if owed += bulk[class] * float64(count); owed < step || m.Done() {
			continue
		}
		s := sampled{size: f.in.Size(class), pieces: owed / bulk[class]}
		if least := f.charges(m, s.size, list); least > 0 && !math.IsInf(least, 1) {
			for t, charge := range list {
				if charge <= least*(1+rivalSlack/f.power()) {
					s.rivals = append(s.rivals, t)
				}
			}
			sample = append(sample, s)
		}
		owed = 0
	}
	return sample
}

// loads returns the sum of the sizes that lean to each type.
func (f *tariff) loads(m work.Meter, sample []sampled) [][]float64 {
	dims := f.in.Dims()
	loads, leanings := slices.Collect(slices.Chunk(make([]float64, dims*len(f.types)), dims)), make([]float64, len(f.types))
	m.Spend(4 * typeCost * dims * len(f.types))
	floor := 1 - 2*rivalSlack/max(f.power(), 4*rivalSlack) // or the power would underflow
	for _, s := range sample {
		m.Spend(len(s.rivals) * (f.sharpness + 3*dims))
		least, sum := math.Inf(1), 0.0
		for i, t := range s.rivals {
			if leanings[i] = model.Dot(f.rates[t], s.size); leanings[i] < least {
				least = leanings[i]
			}
		}
		for i := range s.rivals {
			leaning := max(least/leanings[i], floor)
			for range f.sharpness {
				leaning *= leaning
			}
			leanings[i], sum = leaning, sum+leaning
		}
		for i, t := range s.rivals {
			pieces := s.pieces * leanings[i] / sum
			for k, size := range s.size {
				loads[t][k] += pieces * float64(size)
			}
		}
	}
	return loads
}

// adjust moves a type's price towards the dimensions in which its load needs most bins. A type
// that would pass its limit charges more than its price.
func (f *tariff) adjust(t int, load []float64) {
	follow := func(excess float64) float64 { return 1 + min(rateStep/f.power(), 0.5)*(min(excess, 2)-1) }
	bin, rates, room := f.types[t], f.rates[t], f.room(t)
	if room == 0 {
		return
	}
	var bins float64
	for k, sum := range load {
		bins += rates[k] * sum / room
	}
	for k, c := range bin.Capacity {
		if c > 0 && bins > 0 {
			rates[k] = max(rates[k]*follow(load[k]/float64(c)/bins), leastShare/f.power()*room/float64(c))
		}
	}
	if bin.Limit == model.NoLimit {
		f.reprice(t, 0)
	} else {
		f.reprice(t, room*follow(bins/max(float64(bin.Limit), 0.5)))
	}
}

// reprice scales a type's rates, so that a bin is charged so much, or its price if that is more.
func (f *tariff) reprice(t int, charge float64) {
	if f.types[t].Limit != model.NoLimit {
		charge = max(charge, 1) // from 0 it could never rise
	}
	if room := f.room(t); room > 0 {
		for k := range f.rates[t] {
			f.rates[t][k] *= max(charge, float64(f.types[t].Price)) / room
		}
	}
}
