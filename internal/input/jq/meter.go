package jq

import (
	"fmt"
	"time"
)

const (
	// A run may take so many steps of gojq's machine. A filter on an event takes about a
	// hundred, and splitting a text into words about ten for each byte. More would let a
	// runaway recursion, which keeps a frame for every few steps, take gigabytes.
	baseSteps, stepsPerByte = 2_000_000, 32
	// A run may do so much work inside its steps. A unit of work is at most a few nanoseconds.
	baseWork, workPerByte = 256 << 20, 512
	// A run may build strings, arrays and objects of so many bytes in all, kept or not.
	baseMemory, memoryPerByte = 64 << 20, 64
	// Builtins recurse into a value, and Go cannot recover from a stack that overflows.
	maxDepth = 10_000
	// Arithmetic takes time in the square of the digits.
	maxDigits = 1000
	// clockSteps is how many steps pass between looks at the clock, which cost as much as two.
	clockSteps = 64
)

// A meter counts the steps, work and memory of one run. It is the run's context: gojq asks a
// context for Done before every step. A run therefore ends at the step after a limit is
// passed, and `try` cannot catch that.
type meter struct {
	steps, maxSteps   int
	work, maxWork     float64 // which cannot overflow
	memory, maxMemory float64
	searched          float64 // the most work that searches which were not charged can have taken
	timeout           time.Duration
	deadline          time.Time // set at the first look at the clock, which a short run never takes
	run               int       // counts the runs
	err               error
}

func (m *meter) start(inputBytes int, timeout time.Duration) {
	*m = meter{
		maxSteps:  baseSteps + stepsPerByte*inputBytes,
		maxWork:   float64(baseWork + workPerByte*inputBytes),
		maxMemory: float64(baseMemory + memoryPerByte*inputBytes),
		timeout:   timeout, run: m.run + 1,
	}
}

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func (m *meter) Done() <-chan struct{} {
	m.steps++
	switch {
	case m.err != nil:
	case m.steps > m.maxSteps:
		m.err = fmt.Errorf("the program is %w of %d steps; does it loop?", ErrLimit, m.maxSteps)
	case m.timeout > 0 && m.steps%clockSteps == 0 && m.late():
		m.err = ErrTimeout
	default:
		return nil
	}
	return closed
}

func (m *meter) Err() error                { return m.err }
func (*meter) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*meter) Value(any) any               { return nil }

func (m *meter) late() bool {
	if m.deadline.IsZero() {
		m.deadline = time.Now().Add(m.timeout)
		return false
	}
	return time.Until(m.deadline) < 0
}

// spend charges work.
func (m *meter) spend(work float64) {
	if m.work += work; m.work > m.maxWork && m.err == nil {
		// One text for all three: in an object, which is met first differs from run to run.
		m.err = fmt.Errorf("the program is %w of %.0f units of work in builtins, or gives one a number of over %d digits or a value over %d levels deep",
			ErrLimit, m.maxWork, maxDigits, maxDepth)
	}
}

// build charges memory. That bounds the time to fill it, too.
func (m *meter) build(bytes float64) {
	m.require(bytes)
	m.memory += bytes
}

// require ends the run unless so much memory is left.
func (m *meter) require(bytes float64) {
	if m.memory+bytes > m.maxMemory && m.err == nil {
		m.err = fmt.Errorf("the program is %w of %.0f bytes of memory", ErrLimit, m.maxMemory)
	}
}
