package jq

import (
	"fmt"
	"reflect"
	"time"

	"github.com/itchyny/gojq"
)

const (
	// A run may take so many steps of gojq's machine. A filter on an event takes about a
	// hundred, and splitting a text into words about ten for each byte.
	baseSteps, stepsPerByte = 2_000_000, 32
	// A run may do so much work inside its steps. A unit of work is at most a few nanoseconds.
	baseWork, workPerByte = 256 << 20, 512
	// A run may build strings, arrays and objects of so many bytes in all, kept or not, but for
	// the copies that it drops (see copies.go). The stacks of the machine count too.
	baseMemory, memoryPerByte = 64 << 20, 64
	// Builtins recurse into a value, and Go cannot recover from a stack that overflows.
	maxDepth = 10_000
	// Arithmetic takes time in the square of the digits.
	maxDigits = 1000
	// Every lookSteps the meter looks at the clock, and every stackSteps at the stacks.
	lookSteps, stackSteps = 64, 1 << 14
	// A step that is not charged can read all that the run was given or has built, or make an
	// object, which is taken as stepBytes. The meter turns wary before that adds up to waryBytes.
	stepBytes, waryBytes = 1 << 12, 1 << 28
)

// A meter counts the steps, work and memory of one run. It is the run's context: gojq asks a
// context for Done before every step. A run therefore ends at the step after a limit is
// passed, and `try` cannot catch that.
type meter struct {
	counts
	run           int       // how many there have been
	machine       gojq.Iter // the one that is running
	switchCharges func()    // on or off, of the instructions that only a wary meter is charged by
}

type counts struct {
	steps, maxSteps   int
	work, maxWork     float64 // which cannot overflow
	memory, maxMemory float64
	searched          float64 // the most work that searches which were not charged can have taken
	inputBytes        float64
	wary              bool
	timeout           time.Duration
	deadline          time.Time // set at the first look, which a short run never takes
	err               error
	ledger
}

func (m *meter) start(inputBytes int, timeout time.Duration) {
	m.run++
	m.counts = counts{
		maxSteps:   baseSteps + stepsPerByte*inputBytes,
		maxWork:    float64(baseWork + workPerByte*inputBytes),
		maxMemory:  float64(baseMemory + memoryPerByte*inputBytes),
		inputBytes: float64(inputBytes), timeout: timeout,
	}
}

// stop lets go of the run's values, and leaves the program as it was before.
func (m *meter) stop() {
	if m.machine, m.ledger = nil, (ledger{}); m.wary {
		m.switchCharges()
	}
}

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func (m *meter) Done() <-chan struct{} {
	if m.steps++; m.steps%lookSteps == 0 {
		m.look()
	}
	if m.err != nil {
		return closed
	}
	return nil
}

func (m *meter) Err() error                { return m.err }
func (*meter) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*meter) Value(any) any               { return nil }

// look does what would cost too much at every step.
func (m *meter) look() {
	if !m.wary && float64(m.steps)*(stepBytes+m.inputBytes+m.memory) > waryBytes {
		m.wary = true
		m.switchCharges()
	}
	if m.steps%stackSteps == 0 {
		m.require(stackBytes(reflect.ValueOf(m.machine)))
	}
	switch {
	case m.err != nil:
	case m.steps > m.maxSteps:
		m.err = fmt.Errorf("the program is %w of %d steps; does it loop?", ErrLimit, m.maxSteps)
	case m.timeout == 0:
	case m.deadline.IsZero():
		m.deadline = time.Now().Add(m.timeout)
	case time.Until(m.deadline) < 0:
		m.err = ErrTimeout
	}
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
	if m.fresh && m.memory+bytes > m.maxMemory {
		m.census()
	}
	if m.memory+bytes > m.maxMemory && m.err == nil {
		m.err = fmt.Errorf("the program is %w of %.0f bytes of memory", ErrLimit, m.maxMemory)
	}
}
