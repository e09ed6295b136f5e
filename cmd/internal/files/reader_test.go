package files

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

var (
	free      = Options{}
	scalar    = Options{Dims: 1}
	pair      = Options{Dims: 2}
	cpuMemory = Options{Dims: 2, Dimensions: []string{"cpu", "memory"}}
)

func pick(columns ...string) Options { return Options{Columns: columns, Dims: len(columns)} }

// readAll writes the rows of a file as "1 2|3 4", with a bad row as <its error>, and an
// error that stops the reading as !its text.
func readAll(file io.Reader, o Options) string {
	reader, err := NewReader("f", file, o)
	var rows []string
	for err == nil {
		var row *Row
		if row, err = reader.Next(); err == nil {
			rows = append(rows, describeRow(row))
		} else if errors.As(err, new(*table.RowError)) {
			rows, err = append(rows, "<"+err.Error()+">"), nil
		}
	}
	if !errors.Is(err, io.EOF) {
		rows = append(rows, "!"+err.Error())
	}
	return strings.Join(rows, "|")
}

func describeRow(row *Row) string {
	var items []string
	for i := 0; i < len(row.Sizes); i += row.Dims {
		items = append(items, strings.Trim(fmt.Sprint(row.Sizes[i:i+row.Dims]), "[]"))
	}
	text := map[stream.Op]string{stream.OpRemove: "remove ", stream.OpReset: "reset"}[row.Op] + strings.Join(items, "+")
	if row.Count > 1 {
		text += fmt.Sprintf(" x%d", row.Count)
	}
	if len(row.Key) > 0 {
		text = string(row.Key) + "=" + text
	}
	return text
}

// A fileCase is a file and what readAll makes of it. In want, * stands for any text in a row.
type fileCase struct {
	name    string
	options Options
	text    string
	want    string
}

func matches(got, want string) bool {
	return regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(want), `\*`, `[^|]*`) + "$").MatchString(got)
}

func check(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		if got := readAll(strings.NewReader(c.text), c.options); !matches(got, c.want) {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

func TestEveryEncodingAndCompressionGivesTheSameRows(t *testing.T) {
	o := Options{Columns: []string{"größe"}, Dims: 1, KeyColumn: "name"}
	packer, _ := zstd.NewWriter(nil)
	for _, text := range []string{
		"name,Größe\ncafé,1.5\n€,2\n",
		`[{"name":"café","Größe":1.5},{"name":"€","Größe":2}]`,
	} {
		for name, saved := range map[string]string{
			"UTF-8":             text,
			"byte-order mark":   table.ByteOrderMark + text,
			"UTF-16":            encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text),
			"UTF-16 big-endian": encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text),
			"UTF-16 unmarked":   encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text),
			"UTF-32":            encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text),
			"Windows-1252":      encode(t, charmap.Windows1252, text),
			"gzip":              gzipped(text),
			"two gzips":         gzipped(text[:9]) + gzipped(text[9:]),
			"gzip of UTF-16":    gzipped(encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text)),
			"zstd":              string(packer.EncodeAll([]byte(text), nil)),
		} {
			if got := readAll(iotest.OneByteReader(strings.NewReader(saved)), o); got != "café=1.5|€=2" {
				t.Errorf("%s of %.9s: got %s", name, text, got)
			}
		}
	}
	check(t, []fileCase{{"named encoding", Options{Columns: []string{"вес"}, Encoding: "windows-1251"},
		encode(t, charmap.Windows1251, "id,Вес\n1,5\n"), "5"}})
}

func TestWhatIsNoTableIsNamedForWhatItIs(t *testing.T) {
	whole := gzipped(strings.Repeat("12\n", 200_000))
	check(t, []fileCase{
		{"empty", free, " \n", "!f is empty"},
		{"header only", free, "size\n", "!f has no row with a size"},
		{"workbook", free, "PK\x03\x04....", "!*save the sheet as CSV*"},
		{"binary", free, "\x7fELF\x02\x01\x01\x00\x00\x00\x00", "!f is not text*"},
		{"unknown encoding", Options{Encoding: "klingon"}, "1\n", "!*--encoding*"},
		{"bad checksum", free, gzipped("1\n")[:len(gzipped("1\n"))-8] + "12345678", "!f: gzip: invalid checksum"},
	})
	if got := readAll(strings.NewReader(whole[:len(whole)-12]), free); !strings.HasSuffix(got, "the compressed data is cut short") {
		t.Errorf("a cut file ended with %s", got[max(0, len(got)-60):])
	}
}

// Rows must survive the end of the sample, of the head and of every later buffer.
func TestLongFilesKeepEveryRowAndLineNumber(t *testing.T) {
	const rows = 30_000
	for name, c := range map[string]struct {
		top, row, bottom string
		lines            int64 // of a row
	}{
		"plain":      {"size\n", "%d\n", "x\n", 1},
		"CRLF":       {"size\r\n", "%d\r\n", "x", 1},
		"CR":         {"size\r", "%d\r", "x", 1},
		"quoted":     {"note,size\n", "\"a \"\"b\"\",\r\nc\",%d\n", "y,x\n", 2},
		"JSON Lines": {"\n", "{\"size\":%d}\r\n", "x\n", 1},
		"JSON":       {"[\n", "{\"note\":\"]\\\"\",\n\"n\":%d},\n", "true]", 2},
	} {
		var text strings.Builder
		for i := range rows {
			fmt.Fprintf(&text, c.row, 1_000_000_000+i)
		}
		reader, err := NewReader("f", iotest.HalfReader(strings.NewReader(c.top+text.String()+c.bottom)), scalar)
		if err != nil {
			t.Fatal(err)
		}
		for i := range int64(rows) {
			if row, err := reader.Next(); err != nil || row.Line != 2+i*c.lines || describeRow(row) != fmt.Sprint(1_000_000_000+i) {
				t.Fatalf("%s: row %d is %+v, %v", name, i, row, err)
			}
		}
		_, err = reader.Next()
		if bad, ok := errors.AsType[*table.RowError](err); !ok || bad.Line != 2+rows*c.lines {
			t.Errorf("%s: the last row gave %v", name, err)
		}
	}
}

func TestALivePipeYieldsRowsBeforeItEnds(t *testing.T) {
	for _, text := range []string{"size\n1\n2\n", "{\"size\":1}\n{\"size\":2}\n"} {
		stalled := io.MultiReader(strings.NewReader(text), iotest.ErrReader(errors.New("would have waited")))
		if got := readAll(stalled, Options{Live: true}); got != "1|2|!f: would have waited" {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestReadingARowAllocatesNothing(t *testing.T) {
	for _, row := range []string{"0.25\n", "\"a b\",0.25\n", "a;0,25\n", "{\"size\":0.25}\n", "{\"n\":0.25}\n"} {
		reader, err := NewReader("f", strings.NewReader(strings.Repeat(row, 2000)), scalar)
		if err != nil {
			t.Fatal(err)
		}
		if n := testing.AllocsPerRun(1000, func() { _, err = reader.Next() }); n != 0 || err != nil {
			t.Errorf("%q: %v allocations, %v", row, n, err)
		}
	}
}

func BenchmarkNext(b *testing.B) {
	for name, format := range map[string]string{"plain": "0.%06d\n", "csv": "2024-01-01 10:00:00,web,%d\n", "jsonl": "{\"size\":0.%06d}\n"} {
		var text bytes.Buffer
		for i := range 1_000_000 {
			fmt.Fprintf(&text, format, i*7919%1_000_000)
		}
		b.Run(name, func(b *testing.B) {
			var reader *Reader
			for err := io.EOF; b.Loop(); _, err = reader.Next() {
				if err != nil {
					reader, _ = NewReader("f", bytes.NewReader(text.Bytes()), scalar)
				}
			}
		})
	}
}

// BenchmarkLibraries reads the last two of those files with Go's own readers, and so shows what ours are for.
func BenchmarkLibraries(b *testing.B) {
	b.Run("csv", func(b *testing.B) {
		reader := csv.NewReader(&endless{row: "2024-01-01 10:00:00,web,123456\n"})
		reader.ReuseRecord = true
		for b.Loop() {
			cells, err := reader.Read()
			if _, fault := quantity.Parse(cells[2]); err != nil || fault != nil {
				b.Fatal(err, fault)
			}
		}
	})
	b.Run("jsonl", func(b *testing.B) {
		decoder := json.NewDecoder(&endless{row: "{\"size\":0.123456}\n"})
		var record struct{ Size json.Number }
		for b.Loop() {
			err := decoder.Decode(&record)
			if _, fault := quantity.Parse(record.Size.String()); err != nil || fault != nil {
				b.Fatal(err, fault)
			}
		}
	})
}

// endless repeats a row.
type endless struct{ row, left string }

func (e *endless) Read(p []byte) (int, error) {
	for n := 0; n < len(p); {
		e.left = cmp.Or(e.left, e.row)
		copied := copy(p[n:], e.left)
		n, e.left = n+copied, e.left[copied:]
	}
	return len(p), nil
}
