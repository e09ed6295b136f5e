package summaries

import (
	"stowage/internal/codec"
	"stowage/summaries/internal/shapes"
)

// Auto is the default method, and the only one that applies to every problem.
const Auto = "auto"

// methods lists every way to summarize. The rows have no keys, so one that leaves a part
// out does not compile. A name is stored with each summary, and must never change.
var methods = []method{
	{Auto, anyItems | anyJobs, newAuto, autoBytes, budgeted | subtracts | tracks},
	{"gk", scalarItems, newGKBands, gkBytes, 0},
	{"gk-simple", scalarItems, newSingleGK, singleGKBytes, 0},
	{"qdigest", scalarItems, newQDigestBands, qDigestBytes, 0},
	{"kll", scalarItems, newKLLBands, kllBytes, randomized},
	{"max-norm", anyItems, newMaxNorm, maxNormBytes, 0},
	{"split", anyItems, newSplit, splitBytes, 0},
	{"containers", anyJobs, newContainers, containersBytes, 0},
	{"rounding", anyJobs, newRounding, roundingBytes, 0},
}

// A method is one way to summarize.
type method struct {
	name     string
	problems problems
	// start returns the state of an empty summary. It may keep the settings.
	start func(*settings) summarizer
	// mostBytes returns about the memory that the method needs on a long stream of the
	// worst sizes. The spec has at least one dimension.
	mostBytes func(Spec) float64
	traits    traits
}

// A summarizer is the state of one summary.
type summarizer interface {
	add(size []float64, count int64)
	// enclose adds hard and easy instances to e, and raises e.Largest.
	enclose(e *enclosure)
	appendBinary(b []byte) []byte
	// decode fills a summarizer that is new. It reports errors through r.
	decode(r *codec.Reader)
	memoryBytes() int
}

// exactShapes returns the table of a summarizer that has counted all its items in one, or nil.
func exactShapes(s summarizer) *shapes.Table {
	if counter, ok := s.(interface{ exactShapes() *shapes.Table }); ok {
		return counter.exactShapes()
	}
	return nil
}

// problems is a set of the problems that a method applies to.
type problems uint8

const (
	scalarItems problems = 1 << iota
	vectorItems
	scalarJobs
	vectorJobs

	anyItems = scalarItems | vectorItems
	anyJobs  = scalarJobs | vectorJobs
)

// traits is a set of things that only some methods do.
type traits uint8

const (
	randomized traits = 1 << iota // its bracket may be false, with the probability enclosure.risk
	budgeted                      // Spec.Budget bounds its bracket, which needs no compressing
	subtracts                     // it takes removals
	tracks                        // it writes to settings.trace
)

func (m *method) has(t traits) bool { return m.traits&t != 0 }

// Methods lists the methods that apply to the Jobs and Dims of a spec. With Dims 0 it lists
// those for any number of dimensions.
func Methods(spec Spec) []string {
	var names []string
	for _, m := range methods {
		if m.problems&spec.problems() != 0 {
			names = append(names, m.name)
		}
	}
	return names
}
