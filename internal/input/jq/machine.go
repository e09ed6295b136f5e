package jq

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/itchyny/gojq"
)

// gojq compiles a program to instructions, and lets a context count them. It has no hook for
// what happens inside one, where a builtin may sort a million values or build a gigabyte. So
// the meter is put into the compiled instructions. Every operator, format and builtin passes
// there, also where one builtin is written in terms of others.
//
// This file alone depends on what gojq does not export. It checks the layout before it relies on it.

// An instruction has the layout of gojq's type `code`.
type instruction struct {
	operand any
	opcode  int
}

// A builtin is a function that gojq calls with the input and the values of the arguments.
// The operand of such a call is [3]any{builtin, number of arguments, name}.
type builtin = func(input any, arguments []any) any

// maxOpcodes bounds the search for an opcode by its name. gojq has about 30.
const maxOpcodes = 64

var usedOpcodes = []string{"call", "jump", "iter", "index", "indexarray", "object", "pathend", "forktrybegin"}

var errLayout = errors.New("this build has a version of gojq whose programs cannot be metered")

// attach makes a program charge m for all that takes more than constant time or memory.
//
// The instructions that every program runs most, such as making an object, are seldom costly.
// Their charges would slow it down, so they are switched on only once the meter is wary.
func (m *meter) attach(code *gojq.Code, computesKeys bool) error {
	program, opcodes, err := instructionsOf(code)
	if err != nil {
		return err
	}
	// detour returns a jump to some instructions, which stand past the end and then lead back.
	// No instruction moves, so every other jump stays right.
	detour := func(at int, others ...*instruction) *instruction {
		jump := &instruction{len(*program), opcodes["jump"]}
		*program = append(append(*program, others...), &instruction{at + 1, opcodes["jump"]})
		return jump
	}
	probe := func(charge func(top any)) *instruction {
		pass := func(top any, _ []any) any {
			charge(top)
			return top
		}
		return &instruction{[3]any{pass, 0, "_probe"}, opcodes["call"]}
	}
	plain, always, ifWary := slices.Clone(*program), map[int]*instruction{}, map[int]*instruction{}
	catches := slices.ContainsFunc(plain, func(in *instruction) bool { return in.opcode == opcodes["forktrybegin"] })
	for at, in := range plain {
		switch _, byName := in.operand.(string); in.opcode {
		case opcodes["call"]:
			if call, isBuiltin := in.operand.([3]any); isBuiltin {
				call[0] = m.metered(call[2].(string), call[0].(builtin))
				in.operand = call
			}
		case opcodes["iter"]: // it lists all elements before it yields the first
			always[at] = detour(at, probe(func(top any) { m.list(top); m.pin(top) }), in)
		case opcodes["pathend"]:
			always[at] = detour(at, in, probe(m.copy))
		case opcodes["object"]:
			ifWary[at] = detour(at, in, probe(func(top any) { m.object(top, computesKeys) }))
		case opcodes["index"], opcodes["indexarray"]:
			if !byName || catches {
				ifWary[at] = detour(at, probe(func(top any) { m.constantIndex(top, in.operand) }), in)
			}
		}
	}
	*program = append(*program, plain[len(plain)-1]) // gojq resumes at the last instruction after each output
	for at, jump := range always {
		(*program)[at] = jump
	}
	m.switchCharges = func() {
		for at, other := range ifWary {
			(*program)[at], ifWary[at] = other, (*program)[at]
		}
	}
	return nil
}

// stackBytes returns the memory of the slices in a running machine, which a recursion fills.
func stackBytes(machine reflect.Value) (bytes float64) {
	switch machine = reflect.Indirect(machine); machine.Kind() {
	case reflect.Slice:
		return float64(machine.Len()) * float64(machine.Type().Elem().Size())
	case reflect.Struct:
		for i := range machine.NumField() {
			bytes += stackBytes(machine.Field(i))
		}
	}
	return bytes
}

// heldValues appends all values that a part of a running machine holds, stale ones included.
func heldValues(values []any, part reflect.Value) []any {
	switch part = reflect.Indirect(part); part.Kind() {
	case reflect.Struct:
		for i := range part.NumField() {
			values = heldValues(values, part.Field(i))
		}
	case reflect.Slice, reflect.Array:
		if part.Type().Elem().Kind() == reflect.Pointer {
			break // the instructions
		}
		for i := range part.Len() {
			values = heldValues(values, part.Index(i))
		}
	case reflect.Interface: // what is left of an iteration is skipped later, and was pinned
		if part.Type() == reflect.TypeFor[any]() {
			values = append(values, *(*any)(unsafe.Pointer(part.UnsafeAddr())))
		}
	}
	return values
}

// instructionsOf returns the instructions of code, to be changed in place, and the opcodes by name.
func instructionsOf(code *gojq.Code) (program *[]*instruction, opcodes map[string]int, err error) {
	field := reflect.ValueOf(code).Elem().FieldByName("codes")
	if field.Kind() != reflect.Slice || field.Type().Elem().Kind() != reflect.Pointer {
		return nil, nil, errLayout
	}
	layout := field.Type().Elem().Elem()
	if layout.Kind() != reflect.Struct || layout.NumField() != 2 ||
		layout.Field(0).Type != reflect.TypeFor[any]() || layout.Field(1).Type.Kind() != reflect.Int {
		return nil, nil, errLayout
	}
	opcodes = map[string]int{}
	for number := 0; len(opcodes) < len(usedOpcodes); number++ {
		if number == maxOpcodes {
			return nil, nil, errLayout
		}
		if name := fmt.Sprint(reflect.ValueOf(number).Convert(layout.Field(1).Type)); slices.Contains(usedOpcodes, name) {
			opcodes[name] = number
		}
	}
	return (*[]*instruction)(unsafe.Pointer(field.UnsafeAddr())), opcodes, nil
}

// changesInPlace reports whether an assignment has copied a container already. Its allocator
// is the set of the copies' addresses.
func changesInPlace(allocator, container any) bool {
	return allocator != nil && reflect.ValueOf(allocator).MapIndex(reflect.ValueOf(address(container))).IsValid()
}

// allowChanges adds a copy to the allocator of an assignment.
func allowChanges(allocator, container any) {
	if allocator != nil {
		reflect.ValueOf(allocator).SetMapIndex(reflect.ValueOf(address(container)), reflect.ValueOf(struct{}{}))
	}
}

// allocatorIn returns the optional last argument of an assignment.
func allocatorIn(rest []any) any {
	if len(rest) == 0 {
		return nil
	}
	return rest[0]
}
