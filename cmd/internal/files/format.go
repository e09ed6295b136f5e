package files

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"stowage/internal/input/table"
)

// A Format is a kind of file that is read by turning it into a table or into JSON. So it shares
// every rule about columns, units and totals, and a command that reads none links none of their libraries.
type Format struct {
	// Magic is the first four bytes of a binary format. Any other Recognizes the start of its text.
	Magic      string
	Recognizes func(name string, start []byte, o *Options) bool
	Syntax     Syntax
	// Convert writes the text, whose lines should be numbered as the file's rows are. Before it
	// writes any it may change the options, which are then used to read it.
	Convert func(c *Conversion) error
}

// A Syntax is that of converted text.
type Syntax uint8

// TSV has a tab between its cells. Any JSON may stand in JSON, but each line of JSONLines is one row.
const (
	TSV Syntax = iota + 1
	JSON
	JSONLines
)

// A Conversion is one file on its way through a Format. It has Bytes for a binary format, and Text for any other.
type Conversion struct {
	*Options
	Name  string
	Bytes *io.SectionReader
	Text  io.Reader
	// Out takes the converted text. Call Pass after each row.
	Out []byte

	yield func([]byte) bool
}

// Pass hands Out on to the reader once it is long enough, and returns when that wants more.
func (c *Conversion) Pass() {
	const piece = 32 << 10
	if len(c.Out) >= piece {
		if !c.yield(c.Out) {
			// The input is closed. The converter may be inside a library, or reading a pipe that
			// never ends, so it is unwound; start contains the panic.
			panic(io.ErrClosedPipe)
		}
		c.Out = c.Out[:0]
	}
}

// start returns the converted text. The converter runs only while that is being read.
func (c *Conversion) start(f *Format, p *part) io.Reader {
	var err error
	next, stop := iter.Pull(func(yield func([]byte) bool) {
		c.yield = yield
		err = contained(func() error { return f.Convert(c) })
		yield(c.Out)
	})
	p.closers = append(p.closers, func() error { stop(); return nil })
	var unread []byte
	return readerFunc(func(text []byte) (n int, _ error) {
		for len(unread) == 0 {
			var more bool
			if unread, more = next(); !more {
				return 0, cmp.Or(err, io.EOF)
			}
		}
		n = copy(text, unread)
		unread = unread[n:]
		return n, nil
	})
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

// text returns that of a file from its top, converted if need be. The syntax is 0 if it was not.
func (p *part) text(o *Options) (b *table.Buffer, _ Syntax, err error) {
	const magicBytes = 4
	file := bufio.NewReader(p.source)
	if section, isFile := p.source.(*io.SectionReader); isFile {
		file.Reset(io.NewSectionReader(section, 0, section.Size()))
	}
	magic, _ := file.Peek(magicBytes) // a fault shows again in reading
	c := &Conversion{Options: o, Name: p.name}
	f := slices.IndexFunc(o.Formats, func(f Format) bool { return f.Magic != "" && f.Magic == string(magic) })
	if f >= 0 && p.isPipe() { // a binary format needs all of its file at hand
		p.source = file
		err = p.spool()
	} else if f < 0 {
		b, err = table.Open(p.name, file, o.Encoding, o.Live)
	}
	if err != nil {
		return nil, 0, err
	}
	if c.Bytes, _ = p.source.(*io.SectionReader); f < 0 {
		f = slices.IndexFunc(o.Formats, func(f Format) bool { return f.Magic == "" && f.Recognizes(p.name, b.Unread, o) })
		if c.Text = b.Rest(); f < 0 {
			return b, 0, nil
		}
	}
	b, err = table.OpenText(p.name, c.start(&o.Formats[f], p), false)
	return b, o.Formats[f].Syntax, err
}

// Table returns the text of the first file, which must be a table, such as a catalogue.
func (in *Input) Table(formats []Format, account *table.Account) (*table.Buffer, error) {
	isTable := func(f Format) bool { return f.Magic != "" && f.Syntax == TSV }
	b, _, err := in.parts[0].text(&Options{Formats: keep(formats, isTable), Account: account})
	return b, err
}

// read works out how to read one file.
func (p *part) read(o Options) (*format, error) {
	b, syntax, err := p.text(&o)
	if err != nil {
		return nil, err
	}
	if syntax == TSV {
		o.Delimiter = '\t'
	}
	w := &walker{Buffer: b, options: &o}
	switch json := syntax >= JSON || syntax == 0 && isJSON(p.name, b.Unread); {
	case o.JQ != "":
		return newProgram(w, json, syntax)
	case !json:
		return newSheet(b, &o)
	case syntax != JSONLines:
		if err := w.findRows(); err != nil {
			return nil, err
		}
	}
	if syntax == JSON && w.nesting == eachLine { // the first value may be the only one of a single line
		w.nesting = eachValue
	}
	return readElements(w, w.next)
}
