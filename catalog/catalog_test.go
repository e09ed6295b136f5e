package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"stowage/catalog"
	"stowage/stream"
)

func read(text string, dimensions ...string) string {
	c, err := catalog.Read("f", strings.NewReader(text))
	if err != nil {
		return err.Error()
	}
	types, unused, err := c.Candidates(dimensions...)
	if err != nil {
		return err.Error()
	}
	var all []string
	for _, t := range types {
		limit := "any"
		if t.Limit != nil {
			limit = fmt.Sprint(*t.Limit)
		}
		all = append(all, fmt.Sprint(t.Name, " ", t.Price, t.Capacity, t.MaxItems, " ", limit, " ", t.Labels["arch"]))
	}
	return fmt.Sprint(strings.Join(all, "|"), unused, c.Notes())
}

const plain = "name,arch,price,cpu,memory,max_items,limit\né,arm,0.25,1.5,2Ki,8,\nb,x86,0,4,0,,3\n"

func TestACatalogueReadsTheSameHoweverItWasSaved(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	for name, text := range map[string]string{
		"plain":          plain,
		"UTF-16 tabs":    utf16,
		"Windows":        strings.NewReplacer("é", "\xe9", "\n", "\r\n").Replace(plain),
		"decimal commas": strings.NewReplacer(",", ";", ".", ",").Replace(plain),
		"a title":        "Prices of 2026\n\n" + plain + ",,,\n",
		"other spelling": strings.NewReplacer("name,arch,price,cpu,memory,max_items", "Name,ARCH,Price ($/h),CPU,Memory,Max items", "0.25", "$0.25").Replace(plain),
	} {
		if got, want := read(text, "memory", "cpu"), "é 0.25 [2048 1.5] 8 any arm|b 0 [0 4] 0 3 x86[]"; !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestZonesAndTaintsAreLabelsWhateverTheyLookLike(t *testing.T) {
	c, err := catalog.Read("f", strings.NewReader("name,price,cpu,Zone,Taints\na,1,2,01,x;y;z\nb,1,2,2,\"x, y\"\nc,1,2,,\nd,1,2,3,x;y\n"))
	if err != nil {
		t.Fatal(err)
	}
	types, _, err := c.Candidates()
	got := fmt.Sprint(c.Dimensions(), c.Notes(), err)
	for _, t := range types {
		got += "|" + t.Labels["zone"] + " " + t.Labels["taints"]
	}
	if want := "[cpu] [] <nil>|01 x;y;z|2 x, y| |3 x;y"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAFaultInACatalogueIsRefusedWithItsLine(t *testing.T) {
	const header = "name,price,cpu,disk\na,1,2,3\n"
	for text, want := range map[string]string{
		header + "a,1,2,3":                "f:3: the name \"a\" is on line 2 too",
		header + ",1,2,3":                 "f:3: a type needs a name",
		header + "b,,2,3":                 "f:3: price is missing",
		header + "b,-1,2,3":               "f:3: price \"-1\" is negative",
		header + "b,1,2,3O":               "f:3: disk \"3O\" is not a number",
		header + "b,1,,3":                 "f:3: cpu is missing",
		header + "b,1,2,3,4":              "f:3: the row has 5 cells",
		"name,price,cpu\na,1,l6":          "f:2: cpu \"l6\" is not a number",
		"name;price;cpu\na;1,234;2":       "f:2: price \"1,234\" could be 1234 or 1.234",
		"name,price,cpu,limit\na,1,2,1.5": "f:2: limit \"1.5\" is not a whole number",
		"name,cpu\na,1":                   "f:1: there is no column \"price\"",
		"name,price\na,1":                 "f:1: no column holds sizes",
		"name,price,cpu\n":                "f: the table has no rows",
	} {
		if got := read(text); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s", text, got)
		}
	}
	if got := read("Title\n\n"+header, "gpu"); !strings.HasPrefix(got, `f:3: there is no column for the dimension "gpu"`) {
		t.Errorf("got %s", got)
	}
	if got := read("name,price,cpu,disk\na,1,2,x\nb,1,2,x\nc,1,2,x\nd,1,2,x\ne,1,2,5\n"); !strings.Contains(got, "taken for a label") {
		t.Errorf("a column with one number became a label in silence: %s", got)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(plain)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := catalog.Read("f", strings.NewReader(text))
		if err != nil {
			return
		}
		types, _, _ := c.Candidates()
		for _, candidate := range types {
			if candidate.Name == "" || candidate.Price < 0 || len(candidate.Capacity) != len(c.Dimensions()) {
				t.Fatalf("got %+v", candidate)
			}
		}
	})
}

func Example() {
	c, err := catalog.Read("types.csv", strings.NewReader("name,price,cpu,memory\nsmall,1,2,8Gi\nlarge,3,8,32Gi\n"))
	if err != nil {
		panic(err)
	}
	types, _, err := c.Candidates("cpu", "memory")
	if err != nil {
		panic(err)
	}
	rule := stream.Rule{Candidates: types, Fleet: true}
	fmt.Println(rule.Validate(), rule.WithDefaults().Capacity)
	// Output: <nil> [8 34359738368]
}
