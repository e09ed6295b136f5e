package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"

	"stowage/cmd/internal/files"
	"stowage/internal/input/table"
	"stowage/stream"
)

// assign solves the file and writes the bin of each item. Memory stays bounded: the stream
// keeps its notes in a temporary file, and labels come from reading the input again.
func (e *Estimation) assign(ctx context.Context, s *stream.Stream, input *files.Input, reader *files.Reader, stdout io.Writer) (estimate stream.Estimate, err error) {
	scratch, remove, err := files.Scratch()
	if err != nil {
		return estimate, err
	}
	defer func() { err = errors.Join(err, remove()) }()
	if err := s.Track(scratch); err != nil {
		return estimate, asFlag(err)
	}
	skipped, err := e.summarize(s, input, reader)
	if err != nil {
		return estimate, err
	}
	err = writeFile(e.Assign, stdout, func(out *bufio.Writer) (err error) {
		lines := &assignment{out: out, labelled: e.Label != ""}
		// A bad row is in no group, so among groups only those that are too large get a dash.
		lines.grouped = e.Reading.GroupBy != ""
		if lines.labelled || skipped > 0 {
			if err := lines.follow(e, input); err != nil {
				return err
			}
		}
		if estimate, err = s.Place(ctx, e.Query, lines.write); err != nil {
			return err
		}
		return lines.finish()
	})
	estimate.Rejected = skipped
	return estimate, err
}

// An assignment writes one line for each item. A row that was skipped gets a dash, so that
// the lines stay level with the rows.
type assignment struct {
	out               *bufio.Writer
	labelled, grouped bool

	// The rest is set by follow.
	reader *files.Reader
	judge  *stream.Stream // rejects the rows that the first pass rejected
	label  []byte
	left   int64 // items of the current row
}

// follow makes the assignment read the input again, in step with the bins.
func (a *assignment) follow(e *Estimation, input *files.Input) (err error) {
	if a.judge, err = stream.New(e.Kind, e.Rule); err != nil {
		return err
	}
	a.reader, err = input.Read(e.Reading.Quiet().Options)
	return err
}

var errChanged = errors.New("the input changed while it was being read")

func (a *assignment) write(place stream.Placement) error {
	if a.reader != nil && a.left == 0 {
		if err := a.nextRow(); errors.Is(err, io.EOF) {
			return errChanged
		} else if err != nil {
			return err
		}
	}
	a.left--
	line := strconv.AppendInt(a.out.AvailableBuffer(), place.Bin, 10)
	if place.Type != "" {
		line = appendCell(line, place.Type)
	}
	if a.labelled {
		line = appendCell(line, string(a.label))
	}
	_, err := a.out.Write(append(line, '\n'))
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

// nextRow moves to the next good row.
func (a *assignment) nextRow() error {
	for {
		row, err := a.reader.Next()
		if err == nil && a.judge.Apply(row.Record) == nil {
			a.left = int64(len(row.Sizes)/row.Dims) * row.Count
			a.label = row.Key
			return nil
		}
		if err != nil && !errors.As(err, new(*table.RowError)) {
			return err
		}
		if err != nil && a.grouped {
			continue
		}
		if _, err := a.out.WriteString("-\n"); err != nil {
			return err
		}
	}
}

// finish writes the dashes of bad rows at the end.
func (a *assignment) finish() error {
	if a.reader == nil {
		return nil
	}
	switch err := a.nextRow(); {
	case err == nil || a.left > 0:
		return errChanged
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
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
