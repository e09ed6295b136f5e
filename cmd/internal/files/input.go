package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// An Input is one or more files, or standard input, opened for reading.
type Input struct {
	// Name is that of the first file, and Title names them all in a report.
	Name, Title string
	parts       []*part
}

// A part is one file of an input.
type part struct {
	name string
	// source is an *io.SectionReader if it can be read again. What is appended later is never read.
	source  io.Reader
	info    os.FileInfo // or nil
	closers []func() error
}

// Open opens paths as one input. The path - is stdin.
func Open(stdin io.Reader, paths ...string) (*Input, error) {
	in := new(Input)
	for i, path := range paths {
		if in.Is(path) || path == "-" && slices.Index(paths, "-") < i {
			return nil, errors.Join(fmt.Errorf("%s is given twice, and would count twice", path), in.Close())
		}
		p := &part{name: "stdin", source: stdin}
		in.parts = append(in.parts, p)
		if err := p.open(path); err != nil {
			return nil, errors.Join(err, in.Close())
		}
	}
	if in.Name, in.Title = in.parts[0].name, in.parts[0].name; len(paths) > 1 {
		in.Title += fmt.Sprintf(" and %d more", len(paths)-1)
	}
	return in, nil
}

func (p *part) open(path string) (err error) {
	file, isFile := p.source.(*os.File)
	if path == "-" && isFile {
		p.info, _ = file.Stat() // only for Is
	}
	if path == "-" {
		return nil
	}
	if file, err = os.Open(path); err != nil {
		return err
	}
	p.name, p.source, p.closers = path, file, append(p.closers, file.Close)
	switch p.info, err = file.Stat(); {
	case err != nil:
	case p.info.IsDir():
		err = fmt.Errorf("%s is a directory", path)
	case p.info.Mode().IsRegular() && p.info.Size() > 0:
		p.source = io.NewSectionReader(file, 0, p.info.Size())
	}
	return err
}

func (p *part) isPipe() bool {
	_, isFile := p.source.(*io.SectionReader)
	return !isFile
}

// EndWith makes a read that waits on a pipe fail when ctx ends. It calls wait before each such
// read, and what that returns after it.
func (in *Input) EndWith(ctx context.Context, wait func(what string) (done func())) {
	for _, p := range keep(in.parts, (*part).isPipe) {
		reader, writer := io.Pipe()
		context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
		go func(source io.Reader) {
			_, err := io.Copy(writer, source)
			writer.CloseWithError(err)
		}(p.source)
		p.source = readerFunc(func(text []byte) (int, error) {
			defer wait("input on " + p.name)()
			return reader.Read(text)
		})
	}
}

type readerFunc func(p []byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// Spool lets the input be read more than once. A pipe is copied to a temporary file.
func (in *Input) Spool() (err error) {
	for _, p := range keep(in.parts, (*part).isPipe) {
		err = errors.Join(err, p.spool())
	}
	return err
}

func (p *part) spool() error {
	file, remove, err := Scratch()
	if err != nil {
		return err
	}
	size, err := io.Copy(file, p.source)
	if p.source, p.closers = io.NewSectionReader(file, 0, size), append(p.closers, remove); err != nil {
		return fmt.Errorf("keeping a copy of %s: %w", p.name, err)
	}
	return nil
}

// Is reports whether path leads to a file that is being read.
func (in *Input) Is(path string) bool {
	other, err := os.Stat(path)
	return err == nil && other.Mode().IsRegular() && slices.ContainsFunc(in.parts, func(p *part) bool { return os.SameFile(p.info, other) })
}

// Close releases the files and their spools.
func (in *Input) Close() (err error) {
	for _, p := range in.parts {
		for _, closer := range p.closers {
			err = errors.Join(err, closer())
		}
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
