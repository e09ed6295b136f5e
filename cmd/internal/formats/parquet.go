package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

// maxRowValues bounds one row, since a run of like values takes a few bytes in the file.
const maxRowValues = 16 << 20

// A parquetFile is read as JSON Lines, a row group at a time and a page at a time of each column.
type parquetFile struct{}

func (parquetFile) IsBinary() bool { return true }

func (parquetFile) Recognizes(_ string, start []byte, _ *files.Options) bool {
	return string(start) == "PAR1"
}

func (parquetFile) Convert(file files.File, o *files.Options) (files.Conversion, error) {
	f, err := parquet.OpenFile(file.Bytes, file.Bytes.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return files.Conversion{}, fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	r := &parquetRows{groups: f.RowGroups()}
	r.root = r.fieldOf(f.Root(), neededColumns(f.Root(), o))
	if len(r.leaves) == 0 {
		return files.Conversion{}, errors.New("the Parquet file has no columns")
	}
	for _, l := range r.leaves {
		// Only a list of plain values keeps its form.
		path := l.column.Path()
		if depth := l.column.MaxRepetitionLevel(); (depth > 1 || depth > 0 && !slices.Contains([]string{"element", "item", "array", path[0]}, path[len(path)-1])) && strings.Contains(o.JQ, path[0]) {
			o.Report(caveat.Flattened.At(file.Name, 0).About(table.Show(path[0])))
		}
	}
	return files.Conversion{Syntax: files.JSONLines, More: r.more}, nil
}

// neededColumns returns those at the top that the options name, and the plain numbers, which notes may
// be about. So a column of whole documents is not unpacked for nothing. It is nil if any may be needed.
func neededColumns(root *parquet.Column, o *files.Options) (needed []*parquet.Column) {
	if len(o.Columns)+len(o.Dimensions) == 0 || o.JQ != "" {
		return nil
	}
	var header table.Columns
	for _, c := range root.Columns() {
		header = append(header, table.Column{Name: c.Name()})
	}
	names := o.Columns
	if len(names) == 0 {
		names = o.Dimensions
	}
	var places []int
	for _, name := range append(slices.Clone(names), o.KeyColumn, o.CountColumn) {
		top, _, _ := strings.Cut(name, ".")
		found := append(header.Named(name), header.Named(top)...)
		if found == nil && name != "" {
			return nil // the error should list them all
		}
		places = append(places, found...)
	}
	for i, c := range root.Columns() {
		if slices.Contains(places, i) || c.Leaf() && !c.Repeated() && c.Type().Kind() != parquet.ByteArray {
			needed = append(needed, c)
		}
	}
	return needed
}

// A field is an object of fields, or a leaf. All values of a leaf in a list make one array, so a
// list of structs becomes an object of arrays.
type field struct {
	name   []byte // as JSON, with its colon
	fields []field
	leaf   *leaf
}

type parquetRows struct {
	root   field
	leaves []*leaf
	groups []parquet.RowGroup // that are not yet begun
	left   int64              // rows of the current one
}

func (r *parquetRows) fieldOf(c *parquet.Column, only []*parquet.Column) field {
	f := field{name: append(wire.AppendText(nil, c.Name()), ':')}
	for !c.Leaf() && len(c.Columns()) == 1 && c.Depth() > 0 && (c.Repeated() || c.Columns()[0].Repeated()) {
		c = c.Columns()[0] // past the levels that only say "list" and "element"
	}
	if c.Leaf() {
		f.leaf = &leaf{column: c, write: writerOf(c.Type())}
		r.leaves = append(r.leaves, f.leaf)
	}
	for _, child := range c.Columns() {
		if only == nil || slices.Contains(only, child) {
			f.fields = append(f.fields, r.fieldOf(child, nil))
		}
	}
	return f
}

func (r *parquetRows) more(text *bytes.Buffer) error {
	const piece = 32 << 10
	for text.Len() < piece {
		for r.left <= 0 {
			for _, l := range r.leaves {
				l.close()
			}
			if len(r.groups) == 0 {
				return io.EOF
			}
			chunks := r.groups[0].ColumnChunks()
			for _, l := range r.leaves {
				l.pages = chunks[l.column.Index()].Pages()
			}
			r.left, r.groups = r.groups[0].NumRows(), r.groups[1:]
		}
		row, err := r.root.appendRow(text.AvailableBuffer())
		if err != nil {
			return err
		}
		text.Write(append(row, '\n'))
		r.left--
	}
	return nil
}

func (f *field) appendRow(b []byte) (_ []byte, err error) {
	if f.leaf != nil {
		return f.leaf.appendRow(b)
	}
	b = append(b, '{')
	for i := range f.fields {
		if b, err = f.fields[i].appendRow(append(wire.AppendComma(b), f.fields[i].name...)); err != nil {
			return nil, err
		}
	}
	return append(b, '}'), nil
}

// A leaf reads the values of one column.
type leaf struct {
	column *parquet.Column
	write  func(b []byte, v parquet.Value) []byte
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	store  [256]parquet.Value
	values []parquet.Value // what is unread of store
}

func (l *leaf) close() {
	if l.pages != nil {
		_ = l.pages.Close() // it only frees buffers
	}
	l.pages, l.reader, l.values = nil, nil, nil
}

// fill makes sure that there is a value, or returns io.EOF at the end of the row group.
func (l *leaf) fill() (err error) {
	for len(l.values) == 0 {
		if l.reader == nil {
			parquet.Release(l.page)
			if l.page, err = l.pages.ReadPage(); err != nil {
				l.page = nil
				return err
			}
			l.reader = l.page.Values()
		}
		n, err := l.reader.ReadValues(l.store[:])
		if l.values = l.store[:n]; errors.Is(err, io.EOF) {
			l.reader = nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (l *leaf) appendRow(b []byte) ([]byte, error) {
	if err := l.fill(); errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	if l.column.MaxRepetitionLevel() == 0 {
		v := l.values[0]
		if l.values = l.values[1:]; v.IsNull() {
			return append(b, "null"...), nil
		}
		return l.write(b, v), nil
	}
	b = append(b, '[')
	for range maxRowValues {
		if v := l.values[0]; !v.IsNull() {
			b = l.write(wire.AppendComma(b), v)
		}
		l.values = l.values[1:]
		if err := l.fill(); errors.Is(err, io.EOF) || err == nil && l.values[0].RepetitionLevel() == 0 {
			return append(b, ']'), nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("a list has more than %d values, which is the limit", maxRowValues)
}

// writerOf returns how to write values as JSON. Dates are text, so that none passes for a size.
func writerOf(t parquet.Type) func([]byte, parquet.Value) []byte {
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	switch logical := logical.(type) {
	case *format.DecimalType:
		return func(b []byte, v parquet.Value) []byte { return fmt.Appendf(b, "%ve%d", unscaled(v), -logical.Scale) }
	case *format.DateType:
		return func(b []byte, v parquet.Value) []byte {
			return wire.AppendText(b, time.Unix(86400*int64(v.Int32()), 0).UTC().Format(time.DateOnly))
		}
	case *format.TimestampType:
		unit := int64(logical.Unit.Value.Duration())
		return func(b []byte, v parquet.Value) []byte {
			perSecond := int64(time.Second) / unit
			return wire.AppendText(b, time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*unit).UTC().Format(time.RFC3339Nano))
		}
	case *format.TimeType:
		return func(b []byte, v parquet.Value) []byte {
			return wire.AppendText(b, time.Time{}.Add(time.Duration(unscaled(v).Int64())*logical.Unit.Value.Duration()).Format("15:04:05.999999999"))
		}
	case *format.IntType:
		if !logical.IsSigned && t.Kind() == parquet.Int64 {
			return func(b []byte, v parquet.Value) []byte { return strconv.AppendUint(b, v.Uint64(), 10) }
		} else if !logical.IsSigned {
			return func(b []byte, v parquet.Value) []byte { return strconv.AppendUint(b, uint64(v.Uint32()), 10) }
		}
	}
	return writePlain
}

// unscaled returns the integer that a value holds, perhaps as bytes in two's complement.
func unscaled(v parquet.Value) *big.Int {
	if v.Kind() == parquet.Int32 {
		return big.NewInt(int64(v.Int32()))
	} else if v.Kind() == parquet.Int64 {
		return big.NewInt(v.Int64())
	}
	digits := v.ByteArray()
	n := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(digits))))
	}
	return n
}

func writePlain(b []byte, v parquet.Value) []byte {
	var x float64
	bits := 64
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(b, v.Boolean())
	case parquet.Int32:
		return strconv.AppendInt(b, int64(v.Int32()), 10)
	case parquet.Int64:
		return strconv.AppendInt(b, v.Int64(), 10)
	case parquet.ByteArray, parquet.FixedLenByteArray:
		return wire.AppendText(b, string(v.ByteArray()))
	case parquet.Float:
		x, bits = float64(v.Float()), 32
	case parquet.Double:
		x = v.Double()
	default:
		return append(b, "null"...) // an old kind of timestamp
	}
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return wire.AppendText(b, fmt.Sprint(x))
	}
	return strconv.AppendFloat(b, x, 'g', -1, bits)
}
