// Package cli holds what the estimate and producer commands share: help and exit codes,
// the flags that say how to read a file, and estimates written for people. It also holds
// the work of the estimate command, which links neither Kafka nor Redis.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"stowage/internal/base/version"
)

// The exit codes besides 0.
const (
	ExitFailure     = 1 // bad input, or a failure outside the command
	ExitUsage       = 2 // flags that cannot work
	ExitInterrupted = 130
)

// A Console is a process's standard files.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// IsTerminal reports whether a standard file is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

type usageError struct{ error }

// Usagef returns an error for flags that cannot work, whatever the input.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A Command is one run of a program.
type Command struct {
	Console
	Flags *pflag.FlagSet
	// Synopsis stands above the flags in --help, and Examples below.
	Synopsis, Examples string

	noting sync.Mutex
}

// NewCommand returns a command with no flags yet.
func NewCommand(name string, console Console) *Command {
	flags := pflag.NewFlagSet(name, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	return &Command{Console: console, Flags: flags}
}

// Notef writes a line to standard error. Any goroutine may call it.
func (c *Command) Notef(format string, args ...any) {
	c.noting.Lock()
	defer c.noting.Unlock()
	fmt.Fprintf(c.Err, "%s: %s\n", c.Flags.Name(), fmt.Sprintf(format, args...))
}

// Run parses args, calls work unless they ask for help or the version, and returns the exit code.
func (c *Command) Run(args []string, work func() error) int {
	showVersion := c.Flags.Bool("version", false, "print the version")
	showHelp := c.Flags.BoolP("help", "h", false, "print this help")
	err := c.Flags.Parse(args)
	switch {
	case err != nil:
		err = usageError{err}
	case len(args) == 0:
		c.help(c.Err)
		return ExitUsage
	case *showHelp:
		c.help(c.Out)
	case *showVersion:
		fmt.Fprintln(c.Out, c.Flags.Name(), version.String())
	default:
		err = work()
	}
	if err == nil {
		return 0
	}
	c.Notef("%s", strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1))
	switch {
	case errors.As(err, new(usageError)):
		fmt.Fprintf(c.Err, "See %s --help.\n", c.Flags.Name())
		return ExitUsage
	case errors.Is(err, context.Canceled):
		return ExitInterrupted
	}
	return ExitFailure
}

func (c *Command) help(w io.Writer) {
	const width = 100
	fmt.Fprintf(w, "%s\nFlags:\n%s\n%s", c.Synopsis, c.Flags.FlagUsagesWrapped(width), c.Examples)
}

// Exclusive returns an error if two of the flags were given.
func (c *Command) Exclusive(pairs ...[2]string) error {
	for _, pair := range pairs {
		if c.Flags.Changed(pair[0]) && c.Flags.Changed(pair[1]) {
			return Usagef("--%s and --%s cannot be given together", pair[0], pair[1])
		}
	}
	return nil
}

// Positive returns an error if one of the flags, all numbers or durations, was given as 0 or less.
func (c *Command) Positive(names ...string) error {
	for _, name := range names {
		if text := c.Flags.Lookup(name).Value.String(); c.Flags.Changed(name) && (text == "0" || text == "0s" || text[0] == '-') {
			return Usagef("--%s must be more than 0", name)
		}
	}
	return nil
}

// Files returns the arguments that are not flags, of which there must be one.
func (c *Command) Files() ([]string, error) {
	if c.Flags.NArg() == 0 {
		return nil, Usagef("name a FILE, or - for standard input")
	}
	return c.Flags.Args(), nil
}
