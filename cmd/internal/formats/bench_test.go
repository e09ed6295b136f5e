package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"stowage/cmd/internal/files"
)

// repeated returns a head, so many rows that take their number and a size, and a tail.
func repeated(head, row, tail string) func(int) []byte {
	return func(n int) []byte {
		text := []byte(head)
		for i := range n {
			text = fmt.Appendf(text, row, i, 1+i*7919%1000)
		}
		return append(text, tail...)
	}
}

func workbookOf(n int) []byte {
	book := excelize.NewFile()
	defer book.Close()
	rows := must(book.NewStreamWriter("Sheet1"))
	for i := range n {
		must(0, rows.SetRow(fmt.Sprint("A", i+1), []any{fmt.Sprint("t", i), 1 + i*7919%1000}))
	}
	must(0, rows.Flush())
	return must(book.WriteToBuffer()).Bytes()
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools keep their buffers through one collection
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// BenchmarkFormats reads each format at two sizes. It gives the time of a row, and the memory that
// is held halfway through the file.
func BenchmarkFormats(b *testing.B) {
	for _, c := range []struct {
		name    string
		options files.Options
		make    func(rows int) []byte
	}{
		{"csv", files.Options{}, repeated("name,size\n", "t%d,%d\n", "")},
		{"aligned", files.Options{}, repeated("THE NAME     SIZE\n", "t%-11d %d\n", "")},
		{"durations", files.Options{}, repeated("name,took\n", "t%d,%dm30s\n", "")},
		{"jq", files.Options{JQ: ".size + 1"}, repeated("name,size\n", "t%d,%d\n", "")},
		{"groups", files.Options{GroupBy: "name"}, repeated("name,size\n", "t%d,%d\n", "")},
		{"xlsx", files.Options{}, workbookOf},
		{"parquet", pick("", "length"), func(n int) []byte {
			rows := make([]sequence, n)
			for i := range rows {
				rows[i] = sequence{Text: strings.Repeat("x", 100), Length: new(int64(i * 7919 % 1000))}
			}
			return parquetOf(rows, parquet.MaxRowsPerRowGroup(10_000))
		}},
		{"junit", files.Options{}, repeated("<testsuites>", `<testsuite><testcase name="t%d" time="%d"/></testsuite>`, "</testsuites>")},
		{"gotest", files.Options{}, repeated("", `{"Action":"pass","Package":"p","Test":"Test%d","Elapsed":%d}`+"\n", "")},
		{"yaml", files.Options{}, repeated("", "---\napiVersion: v1\nkind: Pod\nmetadata: {name: p%d}\nspec:\n  containers:\n  - resources: {requests: {cpu: %dm}}\n", "")},
	} {
		for _, rows := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(c.name, "/", rows), func(b *testing.B) {
				file, held := c.make(rows), 0.0
				c.options.Formats = All
				for b.Loop() {
					b.StopTimer()
					before := liveHeap()
					b.StartTimer()
					reader := must(files.NewReader("f", io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))), c.options))
					for row := range rows {
						if must(reader.Next()); row == rows/2 {
							b.StopTimer()
							held = liveHeap() - before
							b.StartTimer()
						}
					}
					if _, err := reader.Next(); !errors.Is(err, io.EOF) {
						b.Fatal("a row too many: ", err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
				b.ReportMetric(held, "MB-held")
			})
		}
	}
}
