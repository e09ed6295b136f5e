package cli

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"unicode"

	"stowage/cmd/internal/files"
	"stowage/stream"
)

// assign solves the file and writes the bin of each item. Memory stays bounded, since the
// stream and the assignment each keep their notes in a temporary file.
func (e *Estimation) assign(ctx context.Context, s *stream.Stream, title string, reader *files.Reader, stdout io.Writer) (estimate stream.Estimate, err error) {
	var scratch [2]*os.File
	for i := range scratch {
		var remove func() error
		if scratch[i], remove, err = files.Scratch(); err != nil {
			return estimate, err
		}
		defer func() { err = errors.Join(err, remove()) }()
	}
	if err := s.Track(scratch[0]); err != nil {
		return estimate, asFlag(err)
	}
	a := &assignment{notes: bufio.NewReadWriter(bufio.NewReader(io.NewSectionReader(scratch[1], 0, math.MaxInt64)), bufio.NewWriter(scratch[1]))}
	var repeats int64
	skipped, err := e.Reading.Each(title, reader, func(row *files.Row) error {
		if row.Op != stream.OpAdd {
			return fmt.Errorf("%s:%d: --assign cannot place items that are removed or reset", row.File, row.Line)
		}
		items := int64(len(row.Sizes) / row.Dims)
		if repeats += min(row.Count-1, maxRepeats+1) * items; repeats > maxRepeats {
			return fmt.Errorf("%s:%d: the counts would make --assign write over %s, which is the limit; --plan shows the same in patterns", row.File, row.Line, Count(maxRepeats, "line"))
		}
		err := e.apply(s, row)
		if err == nil {
			a.note(items*row.Count, row.Key, e.Label != "")
		}
		return err
	}, func(bad error) {
		// A bad row is in no group, so among groups only those that are too large get a dash.
		if e.Reading.GroupBy == "" || stream.ReasonOf(bad) == stream.ReasonOversize {
			a.note(0, nil, false)
		}
	})
	if err = cmp.Or(err, a.notes.Flush()); err != nil {
		return estimate, err
	}
	err = writeFile(e.Assign, stdout, func(out *bufio.Writer) (err error) {
		a.out = out
		estimate, err = s.Place(ctx, e.Query, a.write)
		return cmp.Or(err, a.nextRow())
	})
	estimate.Rejected = skipped
	return estimate, err
}

// maxRepeats bounds the lines that counts add to an assignment, which a small file could make endless.
const maxRepeats = 100_000_000

// An assignment writes one line for each item. A row that was skipped gets a dash, so that
// the lines stay level with the rows.
type assignment struct {
	// notes has for each row the number of its items, which is 0 if it was skipped, and the end of their lines.
	notes *bufio.ReadWriter
	out   *bufio.Writer
	left  uint64 // items of the current row
	end   []byte
}

func (a *assignment) note(items int64, label []byte, labelled bool) {
	note := binary.AppendUvarint(a.notes.AvailableBuffer(), uint64(items))
	if labelled {
		note = appendCell(note, string(label))
	}
	_, _ = a.notes.Write(append(note, '\n')) // Flush returns the first fault
}

// nextRow moves to the next good row, if there is one and the current one has no item left.
func (a *assignment) nextRow() (err error) {
	for a.left == 0 && err == nil {
		if a.left, err = binary.ReadUvarint(a.notes); errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			a.end, err = a.notes.ReadBytes('\n')
		}
		if a.left == 0 && err == nil {
			_, err = a.out.WriteString("-\n")
		}
	}
	return err
}

func (a *assignment) write(place stream.Placement) error {
	if err := a.nextRow(); err != nil {
		return err
	}
	a.left--
	line := strconv.AppendInt(a.out.AvailableBuffer(), place.Bin, 10)
	if place.Type != "" {
		line = appendCell(line, place.Type)
	}
	_, err := a.out.Write(append(line, a.end...))
	return err
}

// appendCell adds a tab and a user's text. It is quoted if a reader of lines or of TSV could
// take it for more than one cell.
func appendCell(line []byte, text string) []byte {
	line = append(line, '\t')
	breaks := func(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }
	if !strings.HasPrefix(text, `"`) && !strings.ContainsFunc(text, breaks) {
		return append(line, text...)
	}
	// Go's escapes leave no break in the text, and TSV would end the cell at a quote.
	return append(line, `"`+strings.ReplaceAll(strings.TrimSuffix(strconv.Quote(text)[1:], `"`), `\"`, `\x22`)+`"`...)
}

// writeFile fills a file, or stdout for "-". A regular file is replaced only once it is whole.
func writeFile(path string, stdout io.Writer, fill func(*bufio.Writer) error) error {
	write := func(w io.Writer) error {
		out := bufio.NewWriterSize(w, 64<<10)
		if err := fill(out); err != nil {
			return err
		}
		return out.Flush()
	}
	if path == "-" {
		return write(stdout)
	}
	draft := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		draft = path
	}
	file, err := os.Create(draft)
	if failed, ok := errors.AsType[*os.PathError](err); ok {
		return fmt.Errorf("cannot write %s: %w", path, failed.Err)
	}
	if err = errors.Join(write(file), file.Close()); draft == path {
		return err
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft))
	}
	return os.Rename(draft, path)
}
