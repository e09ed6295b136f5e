package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"stowage/internal/input/table"
)

// A Format is a kind of file that is read by turning it into a table or into JSON. So it shares
// every rule about columns, units and totals, and a command that reads none links none of their libraries.
type Format interface {
	// Recognizes reports whether a file is of the format. A binary one is shown the first four
	// bytes, and any other the start of the decoded text.
	Recognizes(name string, start []byte, o *Options) bool
	IsBinary() bool
	// Convert starts the conversion. It may change o, which is then used to read the result.
	Convert(file File, o *Options) (Conversion, error)
}

// A File has Bytes for a binary format, and Text for any other.
type File struct {
	Name  string
	Bytes *io.SectionReader
	Text  io.Reader
}

// A Syntax is that of converted text.
type Syntax uint8

// TSV has a tab between its cells. Any JSON may stand in JSON, but each line of JSONLines is one row.
const (
	TSV Syntax = iota + 1
	JSON
	JSONLines
)

// A Conversion makes its text a piece at a time. Its lines should be numbered as the file's rows are.
type Conversion struct {
	Syntax Syntax
	// More appends some text, or returns io.EOF.
	More func(text *bytes.Buffer) error
}

type converted struct {
	more func(*bytes.Buffer) error
	text bytes.Buffer
	err  error
}

func (c *converted) Read(p []byte) (int, error) {
	for c.text.Len() == 0 && c.err == nil {
		c.err = contained(func() error { return c.more(&c.text) })
	}
	if c.text.Len() > 0 {
		return c.text.Read(p)
	}
	return 0, c.err
}

// contained turns the panic of a library that has met a damaged file into an error.
func contained(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is damaged: %v", cause)
		}
	}()
	if err = work(); errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the file is cut short")
	}
	return err
}

func (o *Options) formatOf(name string, start []byte, binary bool) Format {
	for _, f := range o.Formats {
		if f.IsBinary() == binary && f.Recognizes(name, start, o) {
			return f
		}
	}
	return nil
}

const magicBytes = 4

// textOf returns the text of a file, converted if need be. The syntax is 0 if it was not.
func textOf(name string, file io.Reader, o *Options) (b *table.Buffer, syntax Syntax, err error) {
	var f Format
	source := File{Name: name}
	if section, ok := file.(*io.SectionReader); ok {
		magic := make([]byte, magicBytes)
		n, _ := section.ReadAt(magic, 0) // a fault shows again when the text is read
		f, source.Bytes = o.formatOf(name, magic[:n], true), section
	}
	if f == nil {
		if b, err = table.Open(name, file, o.Encoding, o.Live); err != nil {
			return nil, 0, err
		}
		if f, source.Text = o.formatOf(name, b.Unread, false), b.Rest(); f == nil {
			return b, 0, nil
		}
	}
	var c Conversion
	if err := contained(func() (err error) { c, err = f.Convert(source, o); return err }); err != nil {
		return nil, 0, fmt.Errorf("%s: %w", name, err)
	}
	b, err = table.OpenText(name, &converted{more: c.More}, false)
	return b, c.Syntax, err
}

// openFile works out how to read one file.
func openFile(name string, file io.Reader, o Options) (format, error) {
	b, syntax, err := textOf(name, file, &o)
	if err != nil {
		return nil, err
	}
	if syntax == TSV {
		o.Delimiter = '\t'
	}
	switch json := syntax >= JSON || syntax == 0 && isJSON(name, b.Unread); {
	case o.JQ != "":
		return newProgram(b, json, syntax, &o)
	case syntax == JSONLines:
		w := &walker{Buffer: b, options: &o}
		return readElements(w, w.next, &o)
	case json:
		w, err := newWalker(b, &o)
		if err != nil {
			return nil, err
		}
		if syntax == JSON && w.nesting == eachLine { // the first value may be the only one of a single line
			w.nesting = eachValue
		}
		return readElements(w, w.next, &o)
	}
	return newSheet(b, &o)
}
