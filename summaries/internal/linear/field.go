package linear

import "math/bits"

// Arithmetic modulo prime, on values below it.

func plus(a, b uint64) uint64 {
	sum, carry := bits.Add64(a, b, 0)
	less, borrow := bits.Sub64(sum, prime, 0)
	if carry == borrow { // it passed 2^64, or else it reached prime
		return less
	}
	return sum
}

func product(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	_, rest := bits.Div64(high, low, prime)
	return rest
}

func residue(n int64) uint64 {
	if n < 0 {
		return prime - uint64(-n)
	}
	return uint64(n)
}

func times(a uint64, n int64) uint64 {
	if n == 1 {
		return a
	}
	return product(a, residue(n))
}

// smallInverses spares the power for the counts that most buckets have.
var smallInverses = func() (all [64]uint64) {
	for n := range all {
		all[n] = power(uint64(n), prime-2)
	}
	return all
}()

// inverse returns 1/n, by Fermat's little theorem.
func inverse(n int64) uint64 {
	switch small := int64(len(smallInverses)); {
	case 0 < n && n < small:
		return smallInverses[n]
	case -small < n && n < 0:
		return prime - smallInverses[-n]
	}
	return power(residue(n), prime-2)
}

func power(base, exponent uint64) uint64 {
	result := uint64(1)
	for ; exponent > 0; exponent >>= 1 {
		if exponent&1 == 1 {
			result = product(result, base)
		}
		base = product(base, base)
	}
	return result
}
