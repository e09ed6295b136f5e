package formats

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"stowage/cmd/internal/files"
	"stowage/internal/input/table"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// read writes a file's rows as "key=[sizes]", and then its faults and notes.
func read(name string, file []byte, o files.Options) string {
	const mostRows = 10_000 // a few bytes may hold millions
	var rows, notes []string
	o.Formats, o.Note = All, func(text string) { notes = append(notes, text) }
	o.Account = new(table.Account)
	reader, err := files.NewReader(name, io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))), o)
	for err == nil && len(rows) < mostRows {
		var row *files.Row
		if row, err = reader.Next(); err == nil {
			rows = append(rows, strings.TrimPrefix(fmt.Sprintf("%s=%v", row.Key, row.Sizes), "="))
		} else if errors.As(err, new(*table.RowError)) {
			rows, err = append(rows, "<"+err.Error()+">"), nil
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		rows = append(rows, "!"+err.Error())
	}
	for _, c := range o.Caveats() {
		notes = append(notes, c.Detail)
	}
	return strings.Join(append(rows, notes...), " ")
}

// expect takes a want that ends in ... for a prefix.
func expect(t *testing.T, got, want string) {
	t.Helper()
	if prefix, open := strings.CutSuffix(want, "..."); got != want && (!open || !strings.HasPrefix(got, prefix)) {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func pick(key string, columns ...string) files.Options {
	return files.Options{Columns: columns, Dims: len(columns), KeyColumn: key}
}

func sampleWorkbook() []byte {
	book := excelize.NewFile()
	for i, row := range [][]any{
		{"Hosts of May"}, {}, {"name", "cpu", "took", "since"},
		{"a\tb\nc", 0.30000000000000004, 90.0 / 86400, 45000}, {"d", 1234.5678, 1.5, 45001}, {"e", "x"},
	} {
		must(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	for column, format := range map[string]int{"B": 3, "C": 46, "D": 14} { // #,##0, [h]:mm:ss and a date
		must(0, book.SetCellStyle("Sheet1", column+"4", column+"5", must(book.NewStyle(&excelize.Style{NumFmt: format}))))
	}
	must(book.NewSheet("More"))
	must(0, book.SetCellValue("More", "A1", 7))
	return must(book.WriteToBuffer()).Bytes()
}

func TestAWorkbookGivesStoredNumbersAndItsOwnRows(t *testing.T) {
	book := sampleWorkbook()
	expect(t, read("f", book, pick("name", "cpu", "took")), `a	b c=[0.3 90] d=[1234.5678 129600] <f:6: cpu "x" is not a number or a Kubernetes quantity> f: read the sheet "Sheet1", and not ["More"]; choose with --sheet...`)
	expect(t, read("f", book, pick("", "since")), `<f:4: since "03-15-23" is not a number...`)
	expect(t, read("f", book, files.Options{Sheet: "more"}), "[7]")
	expect(t, read("f", book, files.Options{Sheet: "3"}), `!f: there is no sheet "3"...`)
	expect(t, read("f", book[:len(book)/2], files.Options{}), "!f: the workbook is damaged or cut short...")

	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	must(archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 1 << 40}))
	must(0, archive.Close())
	expect(t, read("f", bomb.Bytes(), files.Options{}), "!f: the workbook unpacks to more than 256 MiB, which is the limit...")
}

func TestATimeIsInDaysHoweverItIsShown(t *testing.T) {
	expect(t, cellText("0.0625", "1h 30m"), "5400.000s")
	expect(t, cellText("1.5", "1.5 h"), "1.5")
	expect(t, cellText("0.0625", "90"), "5400.000s")
	expect(t, cellText("0.9", "1"), "0.9")
}

func TestAFormulaWithNoValueIsNotLeftOutInSilence(t *testing.T) {
	book := excelize.NewFile()
	must(0, book.SetSheetCol("Sheet1", "A1", &[]any{"size", 3, nil, nil, 4}))
	must(0, book.SetCellFormula("Sheet1", "A3", "A2*2"))
	expect(t, read("f", must(book.WriteToBuffer()).Bytes(), files.Options{}), "[3] [4] f:3: left out 1 row whose formulas have no saved value...")
}

type sequence struct {
	Text   string    `parquet:"text"`
	Length *int64    `parquet:"length,optional"`
	Score  float32   `parquet:"score"`
	Price  int32     `parquet:"price,decimal(2:9)"`
	At     time.Time `parquet:"at,timestamp(millisecond)"`
	IDs    []int32   `parquet:"ids,list"`
	Usage  struct {
		Tokens uint64 `parquet:"tokens"`
	} `parquet:"usage"`
}

func parquetOf(rows []sequence, options ...parquet.WriterOption) []byte {
	var file bytes.Buffer
	must(0, parquet.Write(&file, rows, options...))
	return file.Bytes()
}

func TestParquetGivesEveryRowOfEveryGroupAndPage(t *testing.T) {
	rows := make([]sequence, 3000)
	var want []string
	for i := range rows {
		rows[i] = sequence{Text: fmt.Sprint("t", i), Length: new(int64(i)), IDs: make([]int32, i%700)}
		want = append(want, fmt.Sprintf("t%d=[%d %d]", i, i, i%700))
	}
	file := parquetOf(rows, parquet.MaxRowsPerRowGroup(1100), parquet.PageBufferSize(1000), parquet.Compression(&parquet.Zstd))
	expect(t, read("f", file, files.Options{JQ: "{text, size: [.length, (.ids | length)]}", KeyColumn: "text"}), strings.Join(want, " "))

	rows = []sequence{{Text: "a", Length: new(int64(4)), Score: 0.1, Price: 1250}, {Text: "b"}}
	rows[0].Usage.Tokens = 1 << 63
	file = parquetOf(rows)
	expect(t, read("f", file, pick("text", "Length", "score", "price", "usage.tokens")), "a=[4 0.1 12.5 9223372036854775808] <f:2: length is empty...")
	expect(t, read("f", file, files.Options{}), "!f:1: several columns hold numbers: length, score, price, usage.tokens; choose with --columns")
	expect(t, read("f", file[:len(file)-9], files.Options{}), "!f: the Parquet file is damaged or cut short...")
}

func TestArrowsDurationsKeepTheirUnit(t *testing.T) {
	const schema = "/////9gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAMAAAB8AAAAPAAAAAQAAACg////AAABAhAAAAAcAAAABAAAAAAAAAABAAAAbgAAAAgADAAIAAcACAAAAAAAAAFAAAAA1P///wAAARIQAAAAGAAAAAQAAAAAAAAAAQAAAGIABgAIAAYABgAAAAAAAwAQABQACAAGAAcADAAAABAAEAAAAAAAARIQAAAAGAAAAAQAAAAAAAAAAQAAAGEAAAAEAAQABAAAAAAAAAA=" // as pyarrow writes it
	type row struct {
		A int64 `parquet:"a"`
		B int64 `parquet:"b"`
		N int64 `parquet:"n"`
	}
	var file bytes.Buffer
	must(0, parquet.Write(&file, []row{{1500, 1500, 1500}}, parquet.KeyValueMetadata("ARROW:schema", schema)))
	expect(t, read("f", file.Bytes(), pick("", "a", "b", "n")), "[1.5 0.0000015 1500]")
}

const junitReport = `<?xml version="1.0" encoding="ISO-8859-1"?>
<testsuites time="99"><testsuite name="all" time="99">
  <testsuite name="s" file="a.py" time="1203.5"><properties><testcase time="9"/></properties>
    <testcase classname="A" name="caf` + "\xe9" + `" time="1,200.5"><system-out><![CDATA[<testcase time="9"/>]]></system-out></testcase>
    <testcase classname="A" name="Total" time="2,5"/></testsuite>
  <testsuite name="go" time="5"><testcase name="TestX" time="5"/><testcase name="TestX/a" time="2"/><testcase name="TestX/b" time="3"/></testsuite>
  <testsuite name="bare" time="7"/>
</testsuite></testsuites>`

func TestAJUnitReportCountsNoTimeTwice(t *testing.T) {
	expect(t, read("f", []byte(junitReport), pick("name")), "A.café=[1200.5] A.Total=[2.5] TestX=[5] bare=[7]")
	expect(t, read("f", []byte(junitReport), files.Options{GroupBy: "suite", KeyColumn: "suite"}), "s=[1203] go=[5] bare=[7]")
	expect(t, read("f", []byte(`<testsuite time="60"><testcase time="1"/><testcase/></testsuite>`), files.Options{}),
		"[1] [0] f: took 0 for 1 test case with no time; have the runner write their times f: the suites took 59 s beyond...")
	expect(t, read("f", []byte(`<testsuite><testcase time="1,200"/><testcase time="0.5"/></testsuite>`), files.Options{}), `[1.2] [0.5] f: read the time "1,200" with a decimal comma...`)
	expect(t, read("f", []byte(junitReport[:300]), files.Options{}), "!f: XML syntax error on line 4...")
	expect(t, read("f", []byte(`<?xml version="1.0"?><html/>`), files.Options{}), `!f: the XML starts with "<html>", so it is no JUnit report`)
}

func events(lines ...string) []byte {
	text := "go: downloading example.com/a v1.0.0\n"
	for _, line := range lines {
		cells := strings.Split(line, " ")
		text += fmt.Sprintf(`{"Time":"2026-01-01T00:00:00Z","Action":%q,"Package":%q,"Test":%q,"Elapsed":%s}`+"\n", cells[0], cells[1], cells[2], cells[3])
	}
	return []byte(text)
}

func TestGoTestEventsCountNoTimeTwice(t *testing.T) {
	file := events("run p TestA 0", "pass p TestA/x/y 1", "pass p TestA/x 1.5", "pass q TestA 9", "fail p TestA 2",
		"pass p TestParallel/a 3", "pass p TestParallel/b 4", "pass p TestParallel 0", "fail p  6.1", "pass quiet  8", "skip none  0")
	expect(t, read("f.json", file, pick("name", "Elapsed")), "p.TestA=[2] p.TestParallel=[7] quiet=[8] q.TestA=[9]")
}

func TestRerunsAndUncountedTimeAreTold(t *testing.T) {
	const again = " f: 1 test ran again, and each run is an item; to add the runs up, pass --group-by name"
	const sub, top = "pass p TestA/x 2", "pass p TestA 2"
	expect(t, read("f", events(sub, top, sub, top, "pass p  4"), files.Options{}), "[2] [2]"+again)
	expect(t, read("f", events(sub, top, "fail p  2", sub, top, "pass p  2"), files.Options{}), "[2] [2]"+again)
	expect(t, read("f", events(top, "fail p  600"), files.Options{}), `[2] f:3: "p" took 598 s beyond the tests' 2 s...`)
	const twice = `<testsuite time="NaN"><testcase name="a" time="1"/><testcase name="a" time="2"/></testsuite>`
	expect(t, read("f", []byte(twice), files.Options{}), "[1] [2]"+again)
	expect(t, read("f", []byte(twice), files.Options{GroupBy: "name"}), "[3]")
	expect(t, read("f", []byte(twice), pick("file")), `[1] [2] f: the report names no file for "a"...`)
}

func TestYAMLIsReadAsJSONWithinItsLimits(t *testing.T) {
	const merges = "- &a {cpu: .5, memory: 1Ki}\n- {<<: *a, cpu: 2}\n- *a\n"
	expect(t, read("f.yaml", []byte(merges), pick("", "cpu", "memory")), "[0.5 1024] [2 1024] [0.5 1024]")
	expect(t, read("f.yml", []byte("# seconds\na: 1.5\n\nb: x\n"), pick("name")), `a=[1.5] <f.yml:4: "b": ...`)
	expect(t, read("f.yaml", []byte("a: 1\na: 2\n"), files.Options{}), `!f.yaml: line 2: the key "a" is given twice...`)
	for _, form := range []string{"a%d: &a%[1]d [*a%d, *a%[2]d, *a%[2]d]\n", "a%d: &a%[1]d {<<: [*a%d, *a%[2]d, *a%[2]d]}\n"} {
		bomb := "a0: &a0 {}\n"
		for i := range 40 {
			bomb += fmt.Sprintf(form, i+1, i)
		}
		if got := read("f.yaml", []byte(bomb), files.Options{}); !strings.Contains(got, "10 times its size, which is the limit") {
			t.Errorf("got %.200s", got)
		}
	}
}

// FuzzText checks that any text ends in rows or an error, and in no panic of a converter.
func FuzzText(f *testing.F) {
	f.Add([]byte(junitReport), false)
	f.Add(events("pass p TestA/x 1", "pass p TestA 2"), false)
	f.Add([]byte("apiVersion: v1\nkind: Pod\nmetadata: &m {name: a}\nspec: {<<: *m, containers: [{}]}\n"), true)
	f.Fuzz(func(t *testing.T, file []byte, isYAML bool) {
		if bytes.HasPrefix(file, []byte("P")) {
			return // the binary formats are their libraries' to parse
		}
		if got := read(map[bool]string{true: "f.yaml"}[isYAML], file, files.Options{}); strings.Contains(got, "runtime error") {
			t.Fatal(got)
		}
	})
}
