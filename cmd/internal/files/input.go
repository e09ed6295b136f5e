package files

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// An Input is a file or standard input, opened for reading, and any others that follow it.
type Input struct {
	Name   string    // for messages
	source io.Reader // used once, unless there is a file
	file   *os.File  // a regular file, which can be read again
	size   int64     // of the file when it was opened: what is appended later is never read
	close  func() error
	others []*Input
}

// Open opens a path, or stdin for "-".
func Open(path string, stdin io.Reader) (*Input, error) {
	if path == "-" {
		return &Input{Name: "stdin", source: stdin, close: func() error { return nil }}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = fmt.Errorf("%s is a directory", path)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	in := &Input{Name: path, source: file, close: file.Close}
	if info.Mode().IsRegular() && info.Size() > 0 {
		in.file, in.size = file, info.Size()
	}
	return in, nil
}

// OpenAll opens several paths as one input.
func OpenAll(paths []string, stdin io.Reader) (*Input, error) {
	var first *Input
	for _, path := range paths {
		if first != nil && (first.Is(path) || path == "-" && slices.Index(paths, "-") <= len(first.others)) {
			return nil, errors.Join(fmt.Errorf("%s is given twice, and would count twice", path), first.Close())
		}
		in, err := Open(path, stdin)
		switch {
		case err != nil && first != nil:
			return nil, errors.Join(err, first.Close())
		case err != nil:
			return nil, err
		case first == nil:
			first = in
		default:
			first.others = append(first.others, in)
		}
	}
	return first, nil
}

// Title names the input in a report.
func (in *Input) Title() string {
	if len(in.others) == 0 {
		return in.Name
	}
	return fmt.Sprintf("%s and %d more", in.Name, len(in.others))
}

// EndWith makes a read that waits on a pipe fail when ctx ends. It calls wait before each such
// read, and what that returns after it.
func (in *Input) EndWith(ctx context.Context, wait func(what string) (done func())) {
	for _, other := range in.others {
		other.EndWith(ctx, wait)
	}
	if in.file != nil {
		return
	}
	source := in.source
	reader, writer := io.Pipe()
	in.source = readerFunc(func(p []byte) (int, error) {
		defer wait("input on " + in.Name)()
		return reader.Read(p)
	})
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
}

type readerFunc func(p []byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// Spool lets the input be read more than once. A pipe is copied to a temporary file.
func (in *Input) Spool() error {
	for _, other := range in.others {
		if err := other.spool(); err != nil {
			return err
		}
	}
	return in.spool()
}

func (in *Input) spool() error {
	if in.file != nil {
		return nil
	}
	file, remove, err := Scratch()
	if err != nil {
		return err
	}
	closeSource := in.close
	in.file, in.close = file, func() error { return errors.Join(remove(), closeSource()) }
	if in.size, err = io.Copy(file, in.source); err != nil {
		return fmt.Errorf("keeping a copy of %s: %w", in.Name, err)
	}
	return nil
}

// Read starts a reader at the top of the input. Readers of a file or a spool are
// independent of one another.
func (in *Input) Read(o Options) (*Reader, error) {
	sources := []source{{in.Name, in.open}}
	for _, other := range in.others {
		sources = append(sources, source{other.Name, other.open})
	}
	return newReader(sources, o)
}

// open reads one file. A binary format needs all of it at hand, so a pipe of one is spooled.
func (in *Input) open(o Options) (format, error) {
	if in.file == nil {
		buffered := bufio.NewReader(in.source)
		in.source = buffered
		if magic, _ := buffered.Peek(magicBytes); o.formatOf(in.Name, magic, true) == nil { // a fault shows again in reading
			return openFile(in.Name, buffered, o)
		}
		if err := in.spool(); err != nil {
			return nil, err
		}
	}
	return openFile(in.Name, io.NewSectionReader(in.file, 0, in.size), o)
}

// Is reports whether path leads to the file that is being read.
func (in *Input) Is(path string) bool {
	if slices.ContainsFunc(in.others, func(other *Input) bool { return other.Is(path) }) {
		return true
	}
	file, ok := in.source.(*os.File)
	if !ok {
		return false
	}
	mine, err := file.Stat()
	other, otherErr := os.Stat(path)
	return err == nil && otherErr == nil && mine.Mode().IsRegular() && os.SameFile(mine, other)
}

// Close releases the file and its spool.
func (in *Input) Close() error {
	err := in.close()
	for _, other := range in.others {
		err = errors.Join(err, other.Close())
	}
	return err
}

// Scratch returns a temporary file and the function that disposes of it. Where the system
// allows, the file has no name, so that not even a killed process leaves it behind.
func Scratch() (file *os.File, remove func() error, err error) {
	if file, err = os.CreateTemp("", "stowage-"); err != nil {
		return nil, nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	if os.Remove(file.Name()) == nil {
		return file, file.Close, nil
	}
	return file, func() error { return errors.Join(file.Close(), os.Remove(file.Name())) }, nil
}
