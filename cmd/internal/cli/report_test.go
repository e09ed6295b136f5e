package cli

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"stowage/quantity"
	"stowage/stream"
)

func TestRoundingForPeopleNeverNarrowsAnInterval(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	value := func(text string) float64 {
		x, err := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
	for range 10_000 {
		x := math.Pow(10, 40*random.Float64()-15)
		low, high := value(bound(x, false)), value(bound(x, true))
		if low > x || high < x || high-low > 1e-4*x {
			t.Fatalf("%v is shown as %v to %v", x, low, high)
		}
	}
	for x, want := range map[float64]string{
		0: "0 0", 306.5: "306.5 306.5", 306.50000000000006: "306.5 306.501", 1e15 - 1: "999,999,999,999,999 999,999,999,999,999",
		1e14 + 0.02: "100,000,000,000,000 100,000,000,000,001",
	} {
		if low, high := bound(x, false), bound(x, true); low+" "+high != want {
			t.Errorf("%v is shown as %s to %s", x, low, high)
		}
	}
}

func TestTheReportShowsWhatQualifiesAnAnswerAndKeepsNamesAsText(t *testing.T) {
	var total quantity.Total
	total.Add(quantity.MustParse("96Gi"), 1)
	var text strings.Builder
	if err := WriteReport(&text, &stream.Estimate{
		Stream: "a\x1b[2J", Problem: stream.BinPacking, Estimate: 1206, LowerBound: 1204, Gap: 0.00166, Confidence: 0.99,
		Rejected: 2, UnmatchedRemovals: 1, Capacity: []quantity.Quantity{quantity.MustParse("64Gi")},
		Total: []quantity.Total{total}, Utilization: []float64{0.75},
		Candidates: []stream.CandidateEstimate{{Name: "small", Error: "too small"}}, Cheapest: "x", TooCloseToTell: []string{"y"},
		Plan: &stream.Plan{Omitted: 6, Patterns: []stream.Pattern{
			{Count: 1200, Load: []float64{3 << 30}, Slots: []stream.Slot{{Size: []float64{1 << 30}, Count: 2}}, Small: []float64{1 << 30}},
		}},
	}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"a\x1b[2J"`, "1,204 (gap 0.17%, with confidence 0.99)", "2 rejected", "1 removal matched nothing", "were lost",
		"96Gi", "none: too small", "too close to tell from y", "2 x 1Gi + 1Gi of small items", "and 6 bins more"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}
}

func TestEqualBoundsAreShownAlike(t *testing.T) {
	var text strings.Builder
	err := WriteReport(&text, &stream.Estimate{Problem: stream.MakespanScheduling, Complete: true, Estimate: 1501.366, LowerBound: 1501.366})
	if err != nil || strings.Count(text.String(), "1,501.366") != 2 {
		t.Errorf("%v in\n%s", err, &text)
	}
}
