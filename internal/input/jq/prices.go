package jq

import (
	"math"
	"slices"
	"strings"

	"github.com/itchyny/gojq"
)

// A price charges for a call of a builtin before it is made, so a call that would pass a limit
// never begins. An operator gets its two operands as the arguments.
type price func(m *meter, input any, arguments []any)

// prices has the builtins that cost less than reading all that they are given, or more. Any
// other is a conversion, so one that gojq adds later is not free.
var prices = byName(map[string]price{
	"length utf8bytelength trim ltrim rtrim": scanInput,
	"tonumber":                               parseNumber,
	"has startswith endswith ltrimstr rtrimstr trimstr": func(m *meter, _ any, arguments []any) { m.scan(arguments[0]) },
	"keys reverse": func(m *meter, input any, _ []any) { m.list(input) },
	"_between":     func(m *meter, input any, arguments []any) { m.scan(input); m.list(arguments[0]) },
	"jn yn":        bessel,
	"transpose":    transpose,
	"add join":     addAll,
	"split":        func(m *meter, input any, arguments []any) { m.split(input, arguments[0]) },

	"_add":            add,
	"_subtract":       subtract,
	"_multiply":       multiply,
	"_divide _modulo": func(m *meter, _ any, operands []any) { m.split(operands[0], operands[1]) },
	"_equal _notequal _less _lesseq _greater _greatereq": func(m *meter, _ any, operands []any) { m.compare(operands[0], operands[1], 0) },

	"min max _min_by _max_by sort _sort_by _group_by unique _unique_by": sortAll,
	"bsearch":              bisect,
	"contains inside":      contains,
	"indices index rindex": func(m *meter, input any, arguments []any) { m.search(input, arguments[0]) },

	"_index":             func(m *meter, _ any, arguments []any) { m.index(arguments[0], arguments[1]) },
	"_slice":             slice,
	"getpath":            getPath,
	"setpath _setpath":   setPath,
	"delpaths _delpaths": deletePaths,
})

// free are the builtins that take constant time, and whose errors show no value.
var free = strings.Fields("type infinite nan error _break _allocator _alternative")

// A conversion reads all that it is given, and builds a new value of at most defaultGrowth
// times the bytes, as escaping a text may. These may grow more.
var growth = map[string]float64{"explode": elementBytes, "fromjson": 32, "strftime": 256}

const (
	defaultGrowth = 6
	// conversionWork is how many times slower it is to convert a value than to read it.
	conversionWork = 8
)

func byName(groups map[string]price) map[string]price {
	prices := map[string]price{}
	for names, p := range groups {
		for name := range strings.FieldsSeq(names) {
			prices[name] = p
		}
	}
	return prices
}

// metered returns a builtin that charges for what it does.
func (m *meter) metered(name string, call builtin) builtin {
	charge := prices[name]
	switch {
	case slices.Contains(free, name):
		return call
	case name == "_match":
		charge, call = func(*meter, any, []any) {}, (&matcher{meter: m, plain: call, patterns: map[[2]string]*pattern{}}).match
	case name == "_add":
		call = m.adding(call)
	case name == "setpath" || name == "_setpath":
		call = m.assigning(call)
	case name == "delpaths" || name == "_delpaths":
		call = m.deleting(call)
	case charge == nil:
		return m.conversion(call, max(growth[name], defaultGrowth))
	}
	return func(input any, arguments []any) any {
		if charge(m, input, arguments); m.err != nil {
			return m.err
		}
		result := call(input, arguments)
		if _, failed := result.(error); failed { // to show their beginning, it may sort or scan the values
			m.measure(input, arguments)
		}
		return result
	}
}

// conversion asks for room for the largest possible result, and charges for the actual one.
func (m *meter) conversion(call builtin, growth float64) builtin {
	return func(input any, arguments []any) any {
		read := m.measure(arguments...)
		if len(arguments) < 2 { // pow(a; b) and its like ignore their input
			m.walk(input, 0, &read)
		}
		m.spend(conversionWork * read.bytes)
		if m.require(growth * read.bytes); m.err != nil {
			return m.err
		}
		result := call(input, arguments)
		m.build(m.measure(result).bytes)
		return result
	}
}

// scan charges for one pass over a text or a number.
func (m *meter) scan(v any) {
	text, _ := v.(string)
	m.spend(float64(len(text)) + numberWork(v))
}

// copy charges for a copy of a value that shares its elements.
func (m *meter) copy(v any) {
	m.build(size(v))
	m.spend(numberWork(v))
	m.hashKeys(v)
}

func (m *meter) hashKeys(v any) {
	if object, isObject := v.(map[string]any); isObject {
		m.spend(keyBytes(object))
	}
}

// list charges for a list of the elements of an array, or of an object's members in order.
func (m *meter) list(v any) {
	switch v := v.(type) {
	case string: // which its error shows
		m.scan(v)
	case []any:
		m.build(float64(elementBytes * len(v)))
	case map[string]any:
		m.build(float64(elementBytes * len(v)))
		m.spend(sortingWork(v))
	}
}

func scanInput(m *meter, input any, _ []any) { m.scan(input) }

func parseNumber(m *meter, input any, _ []any) {
	m.scan(input)
	if text, _ := input.(string); len(text)-len(strings.TrimLeft(text, "+-0123456789")) > maxDigits {
		m.spend(vast)
	}
}

// bessel is for jn and yn, which recur once for each order.
func bessel(m *meter, _ any, arguments []any) {
	m.measure(arguments...)
	if m.err == nil {
		order, _ := gojq.ToInt(arguments[0])
		m.spend(elementBytes * math.Abs(float64(order)))
	}
}

// transpose pads every row to the longest.
func transpose(m *meter, rows any, _ []any) {
	var longest float64
	each(rows, func(row any) { longest = max(longest, size(row)) })
	m.build(size(rows) + longest*(1+size(rows)/elementBytes))
}

func add(m *meter, _ any, operands []any) {
	for _, operand := range operands {
		m.copy(operand)
		switch operand := operand.(type) { // their memory may be refunded, and so bounds no time
		case []any:
			m.spend(elementSumWork * float64(len(operand)))
		case map[string]any:
			m.spend(memberCopyWork * float64(len(operand)))
		}
	}
}

// addAll is for add and join, whose argument stands between the elements.
func addAll(m *meter, elements any, arguments []any) {
	m.list(elements)
	each(elements, func(element any) {
		if m.err == nil {
			m.copy(element)
			each(arguments, m.copy)
		}
	})
}

// subtract compares each element of one array with each of the other.
func subtract(m *meter, _ any, operands []any) {
	a, isArray := operands[0].([]any)
	b, _ := operands[1].([]any)
	if !isArray {
		m.measure(operands...)
		return
	}
	m.copy(operands[0])
	m.spend(float64(len(b))*m.measure(a).work + float64(len(a))*m.measure(b).work)
}

// multiply is also for "text" * n, which repeats the text, and for a deep merge of objects.
func multiply(m *meter, _ any, operands []any) {
	a, b := operands[0], operands[1]
	if _, isText := b.(string); isText {
		a, b = b, a
	}
	before := m.work
	m.compare(a, b, 0)
	switch a := a.(type) {
	case string:
		if m.err == nil {
			times, _ := gojq.ToInt(b)
			m.build(float64(len(a)) * float64(max(times, 0)))
		}
	case map[string]any: // it copies the objects that a comparison would sort
		m.build((m.work - before) * elementBytes / memberWork)
	}
}

// split is also for "text" / "separator", and so for dividing numbers.
func (m *meter) split(v, by any) {
	m.scan(v)
	m.scan(by)
	text, isText := v.(string)
	if separator, byText := by.(string); isText && byText && m.err == nil {
		m.build(2 * elementBytes * float64(strings.Count(text, separator)))
	}
}

// sortAll is for whatever orders an array, by its elements or by an array of keys. A comparison
// reads no further than the smaller value, but for sorting the members of one object of each.
func sortAll(m *meter, elements any, arguments []any) {
	keys := elements
	if len(arguments) > 0 {
		keys = arguments[0]
	}
	n, e := size(elements)/elementBytes, m.measure(keys)
	m.spend(math.Log2(n+1) * (e.work + n*e.widest))
	m.build(size(elements))
}

func bisect(m *meter, elements any, arguments []any) {
	sorted, _ := elements.([]any)
	for from, to := 0, len(sorted); from < to; {
		middle := (from + to) / 2
		switch m.compare(sorted[middle], arguments[0], 0); {
		case m.err != nil:
			return
		case gojq.Compare(sorted[middle], arguments[0]) < 0:
			from = middle + 1
		default:
			to = middle
		}
	}
}

// contains may try each value in one against each in the other.
func contains(m *meter, input any, arguments []any) {
	a, b := m.measure(input), m.measure(arguments[0])
	m.spend(a.values*b.work + b.values*a.work)
}

// search tries a run of elements or characters at each place.
func (m *meter) search(v, wanted any) {
	places, run := size(v)/elementBytes, max(1, size(wanted)/elementBytes)
	if _, isText := v.(string); isText { // which is made an array first
		m.require(elementBytes * (size(v) + size(wanted)))
		m.spend(elementBytes * (3*size(v) + 3*size(wanted) + size(v)*size(wanted)/2))
		m.build(size(v))
		return
	}
	m.spend(run*m.measure(v).work + places*m.measure(wanted).work)
	m.build(size(v))
}
