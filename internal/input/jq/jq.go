// Package jq runs a user's jq program as a pure function of one value: the same value gives
// the same outputs or the same fault, on any machine and at any time. The engine is gojq.
//
// A run is bounded by counts, and not by the clock: of gojq's steps, of the work inside its
// builtins, and of the memory that it builds. See meter.go, and machine.go for how they are taken.
//
// Values are those of gojq. A number that comes in as a json.Number keeps its digits for
// as long as the program only passes it on.
package jq

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/itchyny/gojq"
)

var (
	// ErrLimit is in the error of a run that passed a limit on steps, work, memory or outputs.
	// These are counted, so the same value passes it again.
	ErrLimit = errors.New("over the limit")
	// ErrTimeout is the error of a run that the clock ended. Another try may succeed.
	ErrTimeout = errors.New("the jq program ran out of time")
)

// prelude stands before every program. gojq's own splits and sub take time in the square of
// the text's length, and INDEX in that of the stream's. A definition sees only those before it,
// so their users are repeated too.
const prelude = `
def splits($re; $flags): _between([match($re; $flags + "g")])[];
def splits($re): splits($re; null);
def split($re; $flags): [splits($re; $flags)];
def sub($re; text; $flags):
  [match($re; $flags)] as $matches | _between($matches) as $kept |
  ([foreach $matches[] as $match (-1; . + 1; [$kept[.] + ($match.captures | _captures | text)])]
    | transpose[] | add + $kept[-1]) // .;
def sub($re; text): sub($re; text; null);
def gsub($re; text; $flags): sub($re; text; $flags + "g");
def gsub($re; text): sub($re; text; "g");
def INDEX(stream; key): [stream | {(key | tostring): .}] | add // {};
def INDEX(key): INDEX(.[]; key);
def fromdateiso8601: _fromdate;
def fromdate: _fromdate;
.`

// Limits bound one run. Steps, work and memory are bounded too, by the size of the input.
type Limits struct {
	Outputs int           // 0 is no limit
	Timeout time.Duration // 0 is none
}

// Input is what a program is run on.
type Input struct {
	Value   any
	Key     any            // $key
	Headers map[string]any // $headers
	// Bytes is about the length of Value as JSON. A larger input may take more steps and memory.
	Bytes int
}

// noHeaders is shared by all runs, since gojq changes no value that it is given.
var noHeaders = map[string]any{}

// A Program is not safe for concurrent use. Compile one for each goroutine.
type Program struct {
	code   *gojq.Code
	limits Limits
	meter  *meter
	text   string
}

// Compile returns a program, or an error that says where its text is wrong.
func Compile(text string, limits Limits) (*Program, error) {
	if strings.TrimSpace(text) == "" {
		return nil, errors.New("the program is empty")
	}
	query, err := gojq.Parse(text)
	if err != nil {
		if syntax, ok := errors.AsType[*gojq.ParseError](err); ok {
			return nil, fmt.Errorf("%s: %w", place(text, syntax.Offset-len(syntax.Token)), err)
		}
		return nil, err
	}
	if err := checkPure(query); err != nil {
		return nil, err
	}
	p := &Program{limits: limits, meter: new(meter), text: text}
	p.code, err = gojq.Compile(withPrelude(query),
		gojq.WithVariables([]string{"$key", "$headers"}),
		gojq.WithFunction("quantity", 0, 0, toQuantity),
		gojq.WithFunction("pod_size", 0, 0, podSize),
		gojq.WithFunction("_fromdate", 0, 0, fromDate),
		gojq.WithFunction("_between", 1, 1, between))
	if err != nil {
		return nil, err
	}
	return p, p.meter.attach(p.code, computesKeys(query))
}

func withPrelude(query *gojq.Query) *gojq.Query {
	whole, err := gojq.Parse(prelude)
	if err != nil {
		panic(err) // a constant, which every test parses
	}
	if query.Term == nil && query.Left == nil { // only definitions, which jq reads as `.`
		query.Term = whole.Term
	}
	whole.Term = &gojq.Term{Type: gojq.TermTypeQuery, Query: query}
	return whole
}

func place(text string, offset int) string {
	before := text[:min(max(offset, 0), len(text))]
	column := len(before) - strings.LastIndexByte(before, '\n')
	return fmt.Sprintf("line %d, column %d of the program", 1+strings.Count(before, "\n"), column)
}

// MayRead is false if the program cannot read a variable, such as "$key".
func (p *Program) MayRead(variable string) bool { return strings.Contains(p.text, variable) }

// Run calls yield with each output, which it must not change. It stops at the first error,
// the program's or yield's.
func (p *Program) Run(in Input, yield func(output any) error) error {
	p.meter.start(in.Bytes, p.limits.Timeout)
	defer p.meter.stop()
	if in.Headers == nil {
		in.Headers = noHeaders
	}
	iterator := p.code.RunWithContext(p.meter, in.Value, in.Key, in.Headers)
	p.meter.machine = iterator
	for outputs := 1; ; outputs++ {
		output, more := iterator.Next()
		fault, failed := output.(error)
		switch {
		case p.meter.err != nil:
			return p.meter.err
		case !more:
			return nil
		case failed:
			return shorten(fault)
		case p.limits.Outputs > 0 && outputs > p.limits.Outputs:
			return fmt.Errorf("the outputs are %w of %d", ErrLimit, p.limits.Outputs)
		}
		if err := yield(output); err != nil {
			return err
		}
	}
}

// shorten keeps `error(.)` from copying a whole record into a log line.
func shorten(fault error) error {
	const shown = 200
	if carrier, ok := fault.(gojq.ValueError); ok { //nolint:errorlint // gojq does not wrap it
		if _, isText := carrier.Value().(string); !isText {
			return errors.New("error: " + gojq.Preview(carrier.Value()))
		}
	}
	if text := fault.Error(); len(text) > shown {
		return errors.New(strings.ToValidUTF8(text[:shown], "") + "...")
	}
	return fault
}
