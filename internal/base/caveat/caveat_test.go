package caveat

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestACaveatNamesTheCountTheCauseAndTheCure(t *testing.T) {
	k := Kind{Code: "stale_ids", noun: "id", what: "the latest record of {n} was rejected", cure: "send it again"}
	for count, want := range map[int64]string{
		0:  "the latest record of ids was rejected: 100% {n}; send it again",
		1:  "the latest record of 1 id was rejected: 100% {n}; send it again",
		10: "the latest record of 10 ids was rejected: 100% {n}; send it again",
	} {
		if got := k.Of(count, "100% {n}"); got != (Caveat{"stale_ids", count, want}) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestOnlyACaveatAboutTheItemsClearsComplete(t *testing.T) {
	for _, k := range append(Kinds(), Kind{Code: "of_a_later_version", Incomplete: true}) {
		list, complete := []Caveat(nil), true
		Add(&list, &complete, k.Of(2, "x"), k.Of(2, "x"))
		if len(list) != 1 || complete == k.Incomplete {
			t.Errorf("%s gives %v and complete %v", k.Code, list, complete)
		}
	}
}

func TestTheDocsListEveryKind(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/caveats.md")
	if err != nil {
		t.Fatal(err)
	}
	var listed, defined []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (false|true) \\|").FindAllStringSubmatch(string(page), -1) {
		listed = append(listed, row[1]+" "+row[2])
	}
	for _, k := range Kinds() {
		defined = append(defined, k.Code+map[bool]string{true: " false", false: " true"}[k.Incomplete])
	}
	if slices.Sort(listed); !slices.Equal(listed, defined) {
		t.Errorf("the docs list\n%q\nand the code defines\n%q", listed, defined)
	}
}
