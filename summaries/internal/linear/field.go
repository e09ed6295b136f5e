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

func times(a uint64, n int64) uint64 {
	switch {
	case n == 1:
		return a
	case n < 0:
		return product(a, prime-uint64(-n))
	}
	return product(a, uint64(n))
}

// inverse returns 1/n. Since prime = q·n + r, that is -q/r, and r is below n.
func inverse(n uint64) uint64 {
	if n == 1 {
		return 1
	}
	return product(prime-prime/n, inverse(prime%n))
}
