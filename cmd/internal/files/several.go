package files

import (
	"errors"
	"fmt"
	"io"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
)

// A source opens one file of an input.
type source struct {
	name string
	open func(o Options) (format, error)
}

// several reads files one after another. The first gives the dimensions and their order.
type several struct {
	format
	dimensions []string
	options    Options
	rest       []source
}

// openAll opens the files of one input. Kubernetes objects are taken together, whichever file has them.
func openAll(sources []source, o Options) (format, error) {
	s := &several{options: o, rest: sources}
	if err := s.advance(len(sources) > 1); errors.Is(err, io.EOF) {
		return nil, errors.New("no file has a row with a size")
	} else if err != nil {
		return nil, err
	}
	s.dimensions = s.format.names()
	if first, ok := s.format.(*pods); ok && !o.Live {
		return first, s.collect(first)
	} else if ok && first.isWatch && (len(sources) > 1 || o.GroupBy != "") {
		return nil, fmt.Errorf("%s is a watch of pods, which is followed alone and without --group-by", first.source.Name)
	}
	if len(s.rest) == 0 {
		return s.format, nil
	}
	if len(o.wanted()) == 0 && len(s.dimensions) > 1 {
		s.options.Dimensions, s.options.Dims = s.dimensions, len(s.dimensions)
	}
	return s, nil
}

// advance opens the next file, or returns io.EOF. Among several, a runner that had no work may have left an empty one.
func (s *several) advance(mayBeEmpty bool) error {
	for len(s.rest) > 0 {
		next := s.rest[0]
		s.rest = s.rest[1:]
		f, err := next.open(s.options)
		if d, isJSON := f.(*document); mayBeEmpty && (errors.Is(err, table.ErrNoRows) || isJSON && d.isEmpty()) {
			s.options.Report(caveat.EmptyFiles.At(next.name, 0))
			continue
		}
		if err == nil {
			s.format = f
		}
		return err
	}
	return io.EOF
}

func (s *several) collect(first *pods) error {
	for p := first; ; {
		if err := first.absorb(p.source); err != nil {
			return err
		}
		if err := s.advance(true); errors.Is(err, io.EOF) {
			return first.finish()
		} else if err != nil {
			return err
		}
		var ok bool
		if p, ok = s.format.(*pods); !ok {
			return fmt.Errorf("%s holds Kubernetes objects, but another of the files does not", first.source.Name)
		}
	}
}

func (s *several) names() []string { return s.dimensions }

func (s *several) next(row *Row) error {
	for {
		err := s.format.next(row)
		if !errors.Is(err, io.EOF) {
			return err
		}
		if err := s.advance(true); err != nil {
			return err
		}
		if p, ok := s.format.(*pods); ok {
			return fmt.Errorf("%s holds Kubernetes objects, but the first file does not", p.source.Name)
		}
	}
}
