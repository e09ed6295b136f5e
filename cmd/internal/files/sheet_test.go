package files

import (
	"slices"
	"strings"
	"testing"

	"stowage/internal/input/table"
)

var savedForms = map[string]string{
	"clean":              "cpu,memory\n0.5,1536\n2,8\n",
	"CRLF":               "cpu,memory\r\n0.5,1536\r\n2,8\r\n",
	"CR, no last break":  "cpu,memory\r0.5,1536\r2,8",
	"no header":          "0.5,1536\n2,8\n",
	"tabs":               "cpu\tmemory\n0.5\t1536\n2\t8\n",
	"bars":               "cpu|memory\n0.5|1536\n2|8\n",
	"blanks":             "NAME   CPU  MEMORY\nweb    500m 1.5Ki\n db    2    8 \n",
	"spaces after":       "cpu, memory\n0.5, 1536\n 2 , 8 \n",
	"decimal commas":     "cpu;memory\n0,5;1536\n2;8\n",
	"no header, commas":  "0,5;1536\n2;8\n",
	"grouped points":     "cpu;memory\n0,5;1.536,0\n2;8\n",
	"grouped commas":     "cpu,memory\n0.5,\"1,536.0\"\n2,8\n",
	"grouped spaces":     "cpu;memory\n0,5;1\u00a0536\n2;8\n",
	"quoted commas":      "cpu,memory\n\"0,5\",1536\n2,8\n",
	"sep line":           "sep=:\r\ncpu:memory\n0.5:1536\n2:8\n",
	"title":              "Fleet in March, by size\n\ncpu,memory\n0.5,1536\n2,8\n",
	"title, no gap":      "Fleet of 2024, all regions\ncpu,memory\n0.5,1536\n2,8\n",
	"title with a year":  "Fleet,0,2024\nname,cpu,memory\na,0.5,1536\nb,2,8\n",
	"row numbers":        ",cpu,memory\n0,0.5,1536\n1,2,8\n",
	"codes and days":     "cpu,type,day,memory\n0.5,4xl,15 Jan,1536\n2,8xl,16 Jan,8\n",
	"padded title":       "Fleet;;\n;;\nname;cpu;memory\na;0,5;1536\nb;2;8\n",
	"title with numbers": "Report\nYear,2024\n\nname,cpu,memory\na,0.5,1536\nb,2,8\n",
	"title, no header":   "Fleet\n0.5,1536\n2,8\n",
	"comments":           "# made by hand\n# cpu,memory\n0.5,1536\n# 9,9\n2,8\n",
	"empty rows":         "\n\ncpu,memory\n\n0.5,1536\n,\n  \n2,8\n,\n\n",
	"line breaks":        "note,cpu,memory\n\"a,\n1,1\n\"\"b\"\"\",0.5,1536\nc,2,8\n",
	"stray quotes":       "note,cpu,memory\n\"big\" one,0.5,1536\n5\" disk,2,8\n",
	"other case":         " CPU ,Memory (GB)\n0.5,1536\n2,8\n",
	"unrelated":          "when,cpu,tags,memory,ip\n2024-01-01,0.5,a;b,1536,10.0.0.1\n01.02.2024,2,c;d,8,10.0.0.2\n",
	"trailing commas":    "cpu,memory,\n0.5,1536,\n2,8,\n",
	"short rows":         "cpu,memory,note\n0.5,1536\n2,8,x\n",
	"joined files":       "cpu,memory\n0.5,1536\n\ufeffcpu,memory\n2,8\n\x1a",
	"totals":             "name,cpu,memory\na,0.5,1536\nb,2,8\nTotal,2.5,1544\n",
	"as text":            "cpu,memory\n'0.5,=\"1536\"\n２,+8\n",
	"exponents":          "cpu;memory\n5,00E-01;1,536E+03\n2;8\n",
}

func TestEveryWayOfSavingATableGivesTheSameRows(t *testing.T) {
	for name, text := range savedForms {
		check(t, []fileCase{{name + ", by name", cpuMemory, text, "0.5 1536|2 8"}, {name + ", by position", pair, text, "0.5 1536|2 8"}})
	}
}

func TestCellsThatHoldWholeDocumentsDoNotHideTheTable(t *testing.T) {
	for _, lines := range []int{5, table.HeadBytes / 8} {
		code := `"` + strings.Repeat("x;1\t2,\"\"\n", lines) + `"`
		check(t, []fileCase{{"documents", scalar, "text,tokens\n" + code + ",7\n" + code + ",8\n", "7|8"}})
	}
}

func TestColumnsAreChosenOrListed(t *testing.T) {
	const table = "name,id,Run Time,n\na,7,1.5,2\nb,8,2,0\nc,9,3,1\n"
	check(t, []fileCase{
		{"no choice", scalar, table, `!f:1: several columns hold numbers: "Run Time", n; choose with --columns`},
		{"no choice, no capacity", free, "cpu,memory\n1,2\n", "!f:1: several columns hold numbers: cpu, memory; *"},
		{"by name", pick("run_time"), table, "1.5|2|3"},
		{"by number", pick("3", "2"), table, "1.5 7|2 8|3 9"},
		{"by number, no header", pick("2"), "1,234\n2,500\n", "234|500"},
		{"a year as a name", pick("2024"), "name,2023,2024\na,1,2\n", "2"},
		{"the capacity's order", cpuMemory, "memory,id,cpu\n8,1,2\n", "2 8"},
		{"unknown", pick("tokens"), table, `!f:1: there is no column "tokens" among name, id, "Run Time", n`},
		{"not in the capacity", cpuMemory, "vcpu,gb\n1,2\n", `!f:1: there is no column "cpu" among vcpu, gb; *--columns*`},
		{"twice", pick("size"), "Size,SIZE\n1,2\n", "!*both column 1 and column 2*"},
		{"no header", pick("size"), "1\n2\n", "!*no header*"},
		{"too few", pair, "name,size,note\na,1,x\n", "!*2 dimensions*only numbers are in size"},
		{"none", free, "a,b\nc,d\ne,f\n", "!f:1: no column holds numbers, of a, b; *"},
		{"ids beside sizes with units", scalar, "id,size\n1,12 MB\n2,3 MB\n", "12000000|3000000"},
		{"key and count", Options{Columns: []string{"3"}, KeyColumn: "name", CountColumn: "n"}, table, "a=1.5 x2|c=3"},
		{"a numeric key is no size", Options{KeyColumn: "id"}, "id,size\n7,1\n", "7=1"},
		{"a count in part", Options{CountColumn: "n"}, "size,n\n1,2.5\n", "<f:2: the count 2.5 is not a whole number*>"},
		{"a name like a comment", Options{KeyColumn: "#"}, "#,size\n#17,1\n", "#17=1"},
		{"an item called total", scalar, "name,size\na,1\ntotal,5\n", "1|5"},
		{"header given", Options{HeaderLine: 2, Dims: 1}, "a,b\nname,7\nx,1\n", "1"},
		{"header denied", Options{HeaderLine: NoHeader}, "size\n1\n", "<f:1: *>|1"},
	})
}

func TestACommaIsNeverGuessedBetweenTwoReadings(t *testing.T) {
	point, comma := Options{Dims: 1, Decimal: '.'}, Options{Dims: 1, Decimal: ','}
	const both = `"1,234" is ambiguous: pass --decimal . to read it as 1234,*--decimal , to read it as 1.234*`
	check(t, []fileCase{
		{"two dimensions", pair, "2,8\n1,234\n", "2 8|1 234"},
		{"no capacity", free, "2,8\n100,200\n", "2 8|100 200"},
		{"one dimension", scalar, "1,234\n2,500\n", "!f:1: " + both},
		{"one dimension, two columns", scalar, "2,8\n4,16\n", `!f:1: "2,8" is ambiguous: *--columns*`},
		{"among plain numbers", scalar, "5\n1,234\n7\n", "5|<f:2: " + both + ">|7"},
		{"a stray second cell", scalar, "5\n3,4\n7\n", `5|<f:2: "3,4" is ambiguous*>|7`},
		{"under a header", free, "size\n1,234\n7\n", "<f:2: size " + both + ">|7"},
		{"quoted", scalar, "name,size\na,0.5\nb,\"1,234\"\n", "0.5|<f:3: size " + both + ">"},
		{"not quoted", pick("size"), "name,size\na,5\nb,1,234\n", "5|<f:3: the row has 3 cells and the table 2*>"},
		{"semicolons", scalar, "name;size\na;1,234\n", "<f:2: size " + both + ">"},
		{"semicolons and a point", scalar, "name;size\na;1.234\n", `<f:2: size "1.234" is ambiguous*>`},
		{"a point among decimal commas", scalar, "name;size\na;0,5\nb;1.234\n", `0.5|<f:3: size "1.234" is ambiguous*>`},
		{"two marks", scalar, "name;size\na;0,5\nb;0.5\nc;1,5\n", "0.5|<f:3: *decimal mark*>|1.5"},
		{"settled as thousands", point, "1,234\n2,500.5\n7\n", "1234|2500.5|7"},
		{"settled as decimals", comma, "1,234\n2.500,5\n1.000\n", "1.234|2500.5|1000"},
		{"settled by another row", scalar, "name;size\na;1,234\nb;0,5\n", "1.234|0.5"},
		{"settled by another column", pick("a"), "a;b\n1,234;0,5\n", "1.234"},
		{"settled by a second group", scalar, "size\n1,234\n1,234,567\n", "1234|1234567"},
		{"settled by a header", free, "seconds\n1,5\n2\n", "1.5|2"},
		{"settled by a padding zero", free, "1,5\n2,05\n", "1.5|2.05"},
		{"settled by fractions", scalar, "0,35\n0,2\n", "0.35|0.2"},
		{"a header or a title", free, "My jobs\n2,8\n4,16\n", `!f:2: "2,8" is ambiguous*`},
		{"blanks between columns", free, "100 200\n300 400\n", "100 200|300 400"},
		{"blanks, one dimension", scalar, "1 234\n2 500\n", "!f:1: several columns*"},
		{"blanks under a lone header", free, "size\n1 234\n2 500\n", "1234|2500"},
		{"a point is plain without semicolons", scalar, "1.234\n", "1.234"},
	})
	late := "name\tsize\n" + strings.Repeat("a\t1.234\n", 500) + "b\t2,5\n"
	if got := readAll(strings.NewReader(late), scalar); !strings.Contains(got, "1.234|<f:502: ") {
		t.Errorf("a decimal comma after points gave ...%s", got[len(got)-100:])
	}
}

func TestABadRowIsReportedWithItsLineAndNeverDropped(t *testing.T) {
	check(t, []fileCase{
		{"text", scalar, "1\n\nabc\n2\n", `1|<f:3: size "abc" is not a number*>|2`},
		{"first, under a header", scalar, "girth\nabc\n2\n", `<f:2: girth "abc" is not a number*--header 2>|2`},
		{"first, with a name", scalar, "name,mass\na,abc\nb,2\n", "<f:2: mass *>|2"},
		{"first, negative", scalar, "-1\n2\n", `<f:1: size "-1" is negative>|2`},
		{"first, NaN", scalar, "NaN\n2\n", "<f:1: *>|2"},
		{"first, with a unit", scalar, "12 kg\n2\n", "<f:1: *>|2"},
		{"all with units", scalar, "512 kg\n2 kg\n", "<f:1: *>|<f:2: *>"},
		{"first, mistyped", scalar, "1.2.3\n2\n", "<f:1: *>|2"},
		{"first, empty", scalar, "\"\"\n2\n", "<f:1: size is empty*>|2"},
		{"first, in part", pair, "2,x\n3,4\n", "<f:1: column 2 *>|3 4"},
		{"first, short", pair, "2\n3,4\n5,6\n", "<f:1: *>|3 4|5 6"},
		{"a spreadsheet's error", scalar, "1\n#N/A\n", "1|<f:2: *>"},
		{"empty", cpuMemory, "cpu,memory\n1,\n3,4\n", "<f:2: memory is empty; pass --empty-as-zero*>|3 4"},
		{"empty, allowed", Options{Dims: 2, EmptyAsZero: true}, "cpu,memory\n1,\n3,4\n5\n", "1 0|3 4|5 0"},
		{"all empty", scalar, "name,size\na,\nb,\n", "!f:1: no column holds numbers*"},
		{"too long", pair, "1,2\n3,4,5\n6,7\n", "1 2|<f:2: the row has 3 cells*>|6 7"},
		{"huge", scalar, "1\n1e999\n", "1|<f:2: *out of range*>"},
		{"a quote left open", scalar, "name,size\na,\"1\nb,2\n", "<f:2: *>|2"},
		{"after a line break in a cell", scalar, "name,size\n\"a\nb\",1\nc,x\n", "1|<f:4: *>"},
		{"control characters", scalar, "1\n\x1b[2J\n", `1|<f:2: size "\x1b[2J" *>`},
	})
}

func TestWhatIsLeftOutIsTold(t *testing.T) {
	for text, want := range map[string]string{
		savedForms["title"]:  "f:1: took all above line 3 for a title*",
		savedForms["totals"]: `f:4: left out 1 row such as "Total"*`,
		"about 5,x\n1,2\n":   `f:1: took "about 5" for a header*`,
		savedForms["clean"]:  "",
	} {
		var notes []string
		account := new(table.Account)
		readAll(strings.NewReader(text), Options{Dims: 2, Account: account})
		for _, c := range account.Caveats() {
			notes = append(notes, c.Detail)
		}
		if got := strings.Join(notes, "|"); !matches(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestNamesAreTheHeadersOwn(t *testing.T) {
	reader, err := NewReader("f", strings.NewReader("Memory,x,CPU\n1,a,2\n"), cpuMemory)
	if err != nil || !slices.Equal(reader.Names, []string{"CPU", "Memory"}) {
		t.Errorf("got %v, %v", reader.Names, err)
	}
}
