package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"time"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/try"
	"stowage/config"
)

// pipePatience is how long --try waits for standard input before it turns to Kafka. Under ssh
// or a script, standard input is often a pipe that nobody writes to.
const pipePatience = 2 * time.Second

// tryFlags are those that only --try takes.
var tryFlags = []string{"source", "records", "key", "header"}

func addTryFlags(c *cli.Command) *try.Options {
	o := new(try.Options)
	c.Flags.StringVar(&o.Source, "source", "", "with --try, only the source of this `TOPIC`")
	c.Flags.IntVar(&o.Records, "records", 0, "with --try, `N` records (default 10 of a topic, and all of a file)")
	c.Flags.StringVar(&o.Key, "key", "", "with --try, the `KEY` of a line that has none")
	c.Flags.StringToStringVar(&o.Headers, "header", nil, "with --try, a header `NAME=VALUE` of every line")
	return o
}

func runTry(ctx context.Context, c *cli.Command, settings config.Config, o try.Options) error {
	if err := c.Positive("records"); err != nil {
		return err
	}
	text := c.In
	switch path := c.Flags.Arg(0); {
	case c.Flags.NArg() == 0:
		text = piped(c)
	case c.Flags.NArg() > 1:
		return cli.Usagef("--try reads one file of records")
	case path != "-":
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		text = file
	}
	if text == nil {
		return try.Topics(ctx, c, settings, o)
	}
	// A read of a pipe cannot be interrupted, so it is left behind.
	done := make(chan error, 1)
	go func() { done <- try.Lines(ctx, c, settings, o, text) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// piped returns standard input if something comes on it, and otherwise nil.
func piped(c *cli.Command) io.Reader {
	if file, isFile := c.In.(*os.File); c.In == nil || isFile && cli.IsTerminal(file) {
		return nil
	}
	text, first := bufio.NewReader(c.In), make(chan error, 1)
	go func() {
		_, err := text.Peek(1)
		first <- err
	}()
	select {
	case err := <-first:
		if err == nil {
			return text
		}
	case <-time.After(pipePatience):
		c.Notef("nothing came on standard input, so Kafka is read; to wait for a slow pipe, add -")
	}
	return nil
}
