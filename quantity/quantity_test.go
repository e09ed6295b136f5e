package quantity

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"stowage/internal/base/decimal"
)

func TestParseReadsNumbersAndKubernetesQuantities(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "-0": "0", "-0.0e5": "0", "0.35": "0.35", ".5": "0.5", "5.": "5", "+007": "7",
		"1e3": "1000", "1E-3": "0.001", "2.5e+2": "250", "1e-400": "0", "1e99": "1e99",
		"500m": "0.5", "100n": "0.0000001", "3u": "0.000003", "1k": "1000", "1.5G": "1500000000", "1E": "1000000000000000000",
		"1Ki": "1024", "2Gi": "2147483648", "0.5Mi": "524288", "1Ei": "1152921504606846976", "100Ei": "115292150460684697600",
		"0.30000000000000004": "0.30000000000000004", "0.1234567890123456789999": "0.1234567890123456789",
		"123456789012345678901234": "123456789012345678900000", "0." + strings.Repeat("0", 5000) + "1": "0",
	} {
		if got, err := Parse(text); err != nil || got.String() != want {
			t.Errorf("Parse(%.30q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParseNamesWhyItRefuses(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrSyntax:   {"", ".", "-", "1e", "1e+", "e3", "1K", "1gi", "1ki", "1 ", " 1", "1,5", "1.2.3", "NaN", "Inf", "0x10", "1e3k", "1_0", "Gi"},
		ErrNegative: {"-1", "-500m", "-1e-300"},
		ErrRange:    {"1e100", "1e401", "1e-401", "1e99999999999999999999", strings.Repeat("9", 200)},
	} {
		for _, text := range texts {
			if _, err := Parse(text); !errors.Is(err, want) {
				t.Errorf("Parse(%.30q) fails with %v, want %v", text, err, want)
			}
		}
	}
	for _, f := range []float64{-1, math.NaN(), math.Inf(1)} {
		if q, err := FromFloat(f); err == nil {
			t.Errorf("FromFloat(%v) = %v, want an error", f, q)
		}
	}
}

func TestASizeIsReadToTheFifteenthDigitOfTheCapacity(t *testing.T) {
	for _, c := range [][3]string{
		{"0.30000000000000004", "1", "0.3"}, {"0.123456789012345", "1", "0.12345678901234"},
		{"0.123456789012345", "0.9", "0.123456789012345"}, {"1.5", "1e15", "0"}, {"1e-30", "1", "0"},
	} {
		if got := MustParse(c[0]).Truncate(MustParse(c[1]).Unit()); got.String() != c[2] {
			t.Errorf("%s against %s reads as %v, want %s", c[0], c[1], got, c[2])
		}
	}
}

func randomQuantity(r *rand.Rand, digits int) Quantity {
	return New(r.Uint64N(decimal.Powers[1+r.IntN(digits)]), r.IntN(60)-30)
}

func TestFifteenDigitsSurviveAFloatAndKeepTheirOrder(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 20000 {
		a, b := randomQuantity(r, Digits), randomQuantity(r, 19)
		if back, err := FromFloat(a.Float64()); err != nil || back.Cmp(a) != 0 {
			t.Fatalf("%v came back as %v, %v", a, back, err)
		}
		if got, want := a.Cmp(b), a.Rat().Cmp(b.Rat()); got != want {
			t.Fatalf("%v.Cmp(%v) = %d, want %d", a, b, got, want)
		}
		sum := new(big.Rat).Add(a.Rat(), b.Rat())
		lost := new(big.Rat).Sub(sum, a.Add(b).Rat())
		if lost.Sign() < 0 || lost.Mul(lost, big.NewRat(1e16, 1)).Cmp(sum) > 0 {
			t.Fatalf("%v + %v = %v", a, b, a.Add(b))
		}
	}
}

func TestTotalsAreExactAtAnySize(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for round := range 200 {
		var parts [2]Total
		want := new(big.Rat)
		for range 100 {
			q, count := randomQuantity(r, 19), r.Int64()>>r.IntN(63)
			if round%2 == 0 {
				q = New(r.Uint64(), 0) // fills the 128-bit part
			}
			if r.IntN(4) == 0 {
				count = -count
			}
			parts[r.IntN(2)].Add(q, count)
			want.Add(want, new(big.Rat).Mul(q.Rat(), big.NewRat(count, 1)))
		}
		total, before := parts[0], parts[0].String()
		total.Merge(parts[1])
		var back Total
		if err := json.Unmarshal([]byte(total.String()), &back); err != nil || back.Rat().Cmp(want) != 0 {
			t.Fatalf("the total is %v, read back as %v, %v; want %s", total, back, err, want.FloatString(30))
		}
		if parts[0].String() != before {
			t.Fatal("adding to a copy changed the original")
		}
	}
}

func TestReadingAndAddingAllocateNothing(t *testing.T) {
	var total Total
	texts := [][]byte{[]byte("0.123456"), []byte("2Gi"), []byte("0"), []byte("500m")}
	if n := testing.AllocsPerRun(100, func() {
		for _, text := range texts {
			q, _ := ParseBytes(text)
			total.Add(q, 3)
		}
	}); n != 0 {
		t.Errorf("%v allocations a run", n)
	}
}

// FuzzParse holds Parse to math/big on plain numbers, and to its own output on all else.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"0.35", "2Gi", "1e-7", "-1", "99999999999999999999.5e3", "1.25Ei"} {
		f.Add(seed)
	}
	plain := regexp.MustCompile(`^\d{1,30}(\.\d{1,30})?([eE][-+]?[0-5]?\d)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		q, err := Parse(text)
		if err != nil {
			if plain.MatchString(text) {
				t.Fatalf("%q is refused: %v", text, err)
			}
			return
		}
		if back, err := Parse(q.String()); err != nil || back.Cmp(q) != 0 {
			t.Fatalf("%q prints as %v, which reads as %v, %v", text, q, back, err)
		}
		if plain.MatchString(text) {
			want, _ := new(big.Rat).SetString(text)
			lost := new(big.Rat).Sub(want, q.Rat())
			if lost.Sign() < 0 || lost.Mul(lost, big.NewRat(1e18, 1)).Cmp(want) > 0 {
				t.Fatalf("%q reads as %v", text, q)
			}
		}
	})
}

func ExampleTotal() {
	var total Total
	total.Add(MustParse("0.1"), 10)
	total.Add(MustParse("500m"), 3)
	fmt.Println(total)
	// Output: 2.5
}
