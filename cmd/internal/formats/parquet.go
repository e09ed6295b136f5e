package formats

import (
	"errors"
	"fmt"
	"io"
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

// convertParquet gives JSON Lines, a row group at a time and a page at a time of each column.
func convertParquet(c *files.Conversion) error {
	f, err := parquet.OpenFile(c.Bytes, c.Bytes.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	var leaves []*leaf
	root := fieldOf(f.Root(), neededColumns(f.Root(), c.Options), &leaves)
	if len(leaves) == 0 {
		return errors.New("the Parquet file has no columns")
	}
	schema, _ := f.Lookup("ARROW:schema")
	units := durationUnits(schema)
	for _, l := range leaves {
		path := l.column.Path()
		if unit := units[path[0]]; unit != "" {
			l.write = func(b []byte, v parquet.Value) []byte { return fmt.Appendf(b, `"%d%s"`, v.Int64(), unit) }
		}
		// Only a list of plain values keeps its form.
		if depth := l.column.MaxRepetitionLevel(); (depth > 1 || depth > 0 && !slices.Contains([]string{"element", "item", "array", path[0]}, path[len(path)-1])) && strings.Contains(c.JQ, path[0]) {
			c.Report(caveat.Flattened.At(c.Name, 0).About(table.Show(path[0])))
		}
	}
	for _, group := range f.RowGroups() {
		for _, l := range leaves {
			l.reader, l.values = parquet.NewColumnChunkValueReader(group.ColumnChunks()[l.column.Index()]), nil
		}
		for range group.NumRows() {
			if c.Out, err = root.appendRow(c.Out); err != nil {
				return err
			}
			c.Out = append(c.Out, '\n')
			c.Pass()
		}
		for _, l := range leaves {
			_ = l.reader.Close() // it only frees buffers
		}
	}
	return nil
}

// neededColumns returns those at the top that the options name, and the plain numbers, which notes may
// be about. So a column of whole documents is not unpacked for nothing. It is nil if any may be needed.
func neededColumns(root *parquet.Column, o *files.Options) (needed []*parquet.Column) {
	if len(o.Wanted()) == 0 || o.JQ != "" {
		return nil
	}
	var header table.Columns
	for _, c := range root.Columns() {
		header = append(header, table.Column{Name: c.Name()})
	}
	var places []int
	for _, name := range slices.Concat(o.Wanted(), []string{o.KeyColumn, o.CountColumn}) {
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

// fieldOf adds the leaves of a column to a list.
func fieldOf(c *parquet.Column, only []*parquet.Column, leaves *[]*leaf) field {
	f := field{name: append(wire.AppendText(nil, c.Name()), ':')}
	for !c.Leaf() && len(c.Columns()) == 1 && c.Depth() > 0 && (c.Repeated() || c.Columns()[0].Repeated()) {
		c = c.Columns()[0] // past the levels that only say "list" and "element"
	}
	if c.Leaf() {
		f.leaf = &leaf{column: c, write: writerOf(c.Type())}
		*leaves = append(*leaves, f.leaf)
	}
	for _, child := range c.Columns() {
		if only == nil || slices.Contains(only, child) {
			f.fields = append(f.fields, fieldOf(child, nil, leaves))
		}
	}
	return f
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
	reader parquet.ColumnChunkValueReader
	store  [256]parquet.Value
	values []parquet.Value // what is unread of store
}

// fill makes sure that there is a value, or returns io.EOF at the end of the row group.
func (l *leaf) fill() error {
	for len(l.values) == 0 {
		n, err := l.reader.ReadValues(l.store[:])
		if l.values = l.store[:n]; n == 0 && err != nil {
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
		return func(b []byte, v parquet.Value) []byte {
			if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
				return fmt.Appendf(b, "%de%d", integer(v), -logical.Scale)
			}
			return wire.AppendDecimal(b, v.ByteArray(), int64(logical.Scale))
		}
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
			return wire.AppendText(b, time.Time{}.Add(time.Duration(integer(v))*logical.Unit.Value.Duration()).Format("15:04:05.999999999"))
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

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func writePlain(b []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(b, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(b, integer(v), 10)
	case parquet.ByteArray, parquet.FixedLenByteArray:
		return wire.AppendText(b, v.ByteArray())
	case parquet.Float:
		return wire.AppendFloat(b, float64(v.Float()), 32)
	case parquet.Double:
		return wire.AppendFloat(b, v.Double(), 64)
	}
	return append(b, "null"...) // an old kind of timestamp
}
