package jq

import (
	"encoding/json"
	"fmt"
	"math/big"
	"time"

	"github.com/itchyny/gojq"
)

const (
	// A run may take so many steps of gojq's machine. A filter on an event takes about a
	// hundred, and splitting a text into words about ten for each byte. More would let a
	// runaway recursion, which keeps a frame for every few steps, take gigabytes.
	baseSteps, stepsPerByte = 2_000_000, 32
	// A run may build strings, arrays and objects of so many bytes in all, kept or not.
	baseMemory, memoryPerByte = 64 << 20, 64
	// elementBytes is what one element of an array or object is charged.
	elementBytes = 16
	// clockSteps is how many steps pass between looks at the clock, which cost as much as two.
	clockSteps = 64
)

// A meter counts the steps and memory of one run. It is the run's context: gojq asks a
// context for Done before every step, which is what lets steps be counted.
type meter struct {
	steps, maxSteps   int
	memory, maxMemory float64 // which cannot overflow
	timeout           time.Duration
	deadline          time.Time
	err               error
}

func (m *meter) start(inputBytes int, timeout time.Duration) {
	*m = meter{
		maxSteps: baseSteps + stepsPerByte*inputBytes, maxMemory: float64(baseMemory + memoryPerByte*inputBytes),
		timeout: timeout, deadline: time.Now().Add(timeout),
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
	case m.timeout > 0 && m.steps%clockSteps == 0 && time.Now().After(m.deadline):
		m.err = ErrTimeout
	default:
		return nil
	}
	return closed
}

func (m *meter) Err() error                { return m.err }
func (*meter) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*meter) Value(any) any               { return nil }

// charge ends the run before its next step once memory is spent, so `try` cannot catch that.
func (m *meter) charge(bytes float64) {
	m.memory += max(bytes, 0)
	if m.memory > m.maxMemory && m.err == nil {
		m.err = fmt.Errorf("the program is %w of %.0f bytes of memory", ErrLimit, m.maxMemory)
	}
}

// functions returns the prelude's means to charge the meter. Each passes its input on.
func (m *meter) functions() []gojq.CompilerOption {
	define := func(name string, arity int, charge func(v any, arguments []any)) gojq.CompilerOption {
		return gojq.WithFunction(name, arity, arity, func(v any, arguments []any) any {
			charge(v, arguments)
			return v
		})
	}
	return []gojq.CompilerOption{
		define("_charge", 0, func(v any, _ []any) { m.charge(shallowBytes(v)) }),
		define("_charge_deep", 0, func(v any, _ []any) { m.chargeDeep(v) }),
		define("_charge_product", 2, func(_ any, factors []any) { m.chargeProduct(factors[0], factors[1]) }),
		define("_charge_path", 1, func(v any, path []any) { m.chargePath(v, path[0]) }),
		define("_charge_elements", 1, func(v any, separator []any) {
			each(v, func(element any) { m.charge(shallowBytes(element) + shallowBytes(separator[0])) })
		}),
	}
}

// chargeDeep stops early, since a value that holds its parts many times over may be vast.
func (m *meter) chargeDeep(v any) {
	if m.err == nil {
		m.charge(shallowBytes(v))
		each(v, m.chargeDeep)
	}
}

// chargeProduct is for "text" * n, which repeats the text, and for integers without bound.
func (m *meter) chargeProduct(a, b any) {
	if _, isText := b.(string); isText {
		a, b = b, a
	}
	text, isText := a.(string)
	if times, isNumber := gojq.ToInt(b); isText && isNumber {
		m.charge(float64(len(text)) * float64(times))
		return
	}
	m.charge(shallowBytes(a) + shallowBytes(b))
}

// chargePath is for .[n] = x, which fills an array up to n. Only what is added is charged.
func (m *meter) chargePath(v, path any) {
	steps, _ := path.([]any)
	for _, step := range steps {
		array, _ := v.([]any)
		object, _ := v.(map[string]any)
		name, _ := step.(string)
		v = object[name]
		if index, isNumber := gojq.ToInt(step); isNumber && index >= len(array) {
			m.charge(elementBytes * float64(index-len(array)))
		} else if isNumber && index >= 0 {
			v = array[index]
		}
	}
}

func shallowBytes(v any) float64 {
	switch v := v.(type) {
	case string:
		return float64(len(v))
	case json.Number:
		return float64(len(v))
	case *big.Int:
		return float64(v.BitLen()) // more than its bytes, since multiplying is slow
	case []any:
		return float64(elementBytes * len(v))
	case map[string]any:
		return float64(elementBytes * len(v))
	}
	return 0
}

func each(v any, f func(element any)) {
	switch v := v.(type) {
	case []any:
		for _, element := range v {
			f(element)
		}
	case map[string]any:
		for _, element := range v {
			f(element)
		}
	}
}
