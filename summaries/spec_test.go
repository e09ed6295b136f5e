package summaries_test

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"stowage/summaries"
)

func TestAMethodThatDoesNotApplySaysSo(t *testing.T) {
	for _, spec := range []summaries.Spec{
		{Method: "gk", Dims: 2},
		{Method: "kll", Dims: 1, Jobs: true},
		{Method: "rounding", Dims: 1},
		{Method: "qdigest", Dims: 1, Removals: true},
	} {
		spec.Epsilon, spec.Machines = 0.1, 2
		if _, err := summaries.New(spec); !errors.Is(err, summaries.ErrNotApplicable) || !strings.Contains(err.Error(), spec.Method) {
			t.Errorf("%+v: %v", spec, err)
		}
	}
}

func TestABadSettingIsNamed(t *testing.T) {
	for want, spec := range map[string]summaries.Spec{
		"unknown method": {Method: "best", Dims: 1, Epsilon: 0.1},
		"dimension":      {Epsilon: 0.1},
		"epsilon NaN":    {Dims: 1, Epsilon: math.NaN()},
		"capacity [0]":   {Dims: 1, Epsilon: 0.1, Capacity: []float64{0}},
		"capacity of 1":  {Dims: 2, Epsilon: 0.1, Capacity: []float64{1}},
		"0 machines":     {Dims: 1, Epsilon: 0.1, Jobs: true},
		"budget -1":      {Dims: 1, Epsilon: 0.1, Budget: -1},
		"no epsilon":     {Dims: 32, Epsilon: 0.1, Jobs: true, Machines: 2, Method: "rounding"},
	} {
		if _, err := summaries.New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", spec, err, want)
		}
	}
}

func TestAMethodThatCannotFitNamesAnEpsilonThatDoes(t *testing.T) {
	for _, spec := range []summaries.Spec{
		jobSpec("containers", 2, 16, 0.01),
		jobSpec("rounding", 3, 16, 0.01),
		paperSpec("gk-simple", 1, 0.0001),
	} {
		_, err := summaries.New(spec)
		if err == nil {
			t.Fatalf("%+v was accepted", spec)
		}
		advice := regexp.MustCompile(`raise epsilon to ([\d.e-]+),`).FindStringSubmatch(err.Error())
		if advice == nil {
			t.Fatal(err)
		}
		spec.Epsilon, _ = strconv.ParseFloat(advice[1], 64)
		mustNew(t, spec)
		if spec.Epsilon /= 2; spec.Validate() == nil {
			t.Errorf("%v, but half of that fits too", err)
		}
	}
}

func TestUnlikeSummariesAreNotJoined(t *testing.T) {
	scalar := mustNew(t, paperSpec(summaries.Auto, 1, 0.1))
	for _, parts := range [][]*summaries.Summary{
		nil,
		{scalar, mustNew(t, paperSpec(summaries.Auto, 2, 0.1))},
		{scalar, mustNew(t, jobSpec(summaries.Auto, 1, 2, 0.1))},
	} {
		if _, err := summaries.Enclose(t.Context(), summaries.Question{}, partsOf(nil, parts...)); err == nil {
			t.Errorf("%d parts were joined", len(parts))
		}
	}
}
