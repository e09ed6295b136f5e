package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// An Input is a file or standard input, opened for reading.
type Input struct {
	Name   string    // for messages
	source io.Reader // used once, unless there is a file
	file   *os.File  // a regular file, which can be read again
	size   int64     // of the file when it was opened: what is appended later is never read
	close  func() error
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

// EndWith makes a read that waits on a pipe fail when ctx ends.
func (in *Input) EndWith(ctx context.Context) {
	if in.file != nil {
		return
	}
	source := in.source
	reader, writer := io.Pipe()
	in.source = reader
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
}

// Spool lets the input be read more than once. A pipe is copied to a temporary file.
func (in *Input) Spool() error {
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
	if in.file != nil {
		return NewReader(in.Name, io.NewSectionReader(in.file, 0, in.size), o)
	}
	return NewReader(in.Name, in.source, o)
}

// Is reports whether path leads to the file that is being read.
func (in *Input) Is(path string) bool {
	file, ok := in.source.(*os.File)
	if !ok {
		return false
	}
	mine, err := file.Stat()
	other, otherErr := os.Stat(path)
	return err == nil && otherErr == nil && mine.Mode().IsRegular() && os.SameFile(mine, other)
}

// Close releases the file and its spool.
func (in *Input) Close() error { return in.close() }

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
