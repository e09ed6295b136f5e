package caveat

import (
	"fmt"
	"strings"
)

// A Finding is a caveat as a reader of files finds it, before it is worded.
type Finding struct {
	kind    Kind
	file    string
	line    int64
	count   int64
	subject string   // stands for {it}
	facts   []string // stand for {1}, {2} and so on
}

// as returns another way to say a caveat of the same code.
func (k Kind) as(noun, what, cure string) Kind {
	k.noun, k.what, k.cure = noun, what, cure
	return k
}

// At finds one case of the kind, in a file and on a line if they are not zero. The caller quotes
// those facts that are a user's text.
func (k Kind) At(file string, line int64, facts ...string) Finding {
	return Finding{kind: k, file: file, line: line, count: 1, facts: facts}
}

// Times says how many cases there are, or 0 if that is not known.
func (f Finding) Times(count int64) Finding {
	f.count = count
	return f
}

// About names the column, resource or kind of object that the finding is about.
func (f Finding) About(subject string) Finding {
	f.subject = subject
	return f
}

// Caveat words the finding.
func (f Finding) Caveat() Caveat {
	if f.kind.noun == "" {
		f.count = 0
	}
	c := f.kind.Of(f.count, "")
	names := []string{"{it}", f.subject}
	for i, fact := range f.facts {
		names = append(names, fmt.Sprintf("{%d}", i+1), fact)
	}
	c.Detail = strings.NewReplacer(names...).Replace(c.Detail)
	if f.line > 0 {
		c.Detail = fmt.Sprintf("%s:%d: %s", f.file, f.line, c.Detail)
	} else if f.file != "" {
		c.Detail = f.file + ": " + c.Detail
	}
	return c
}

// Findings are those of one input. Findings of one kind and subject make one caveat, which has
// the sum of their counts, and the place and facts of the first.
type Findings struct {
	// OnNew, if not nil, is told of each caveat as it arises, for an input that does not end.
	OnNew func(Caveat)

	all    []Finding
	places map[[3]string]int
}

// Report adds findings.
func (fs *Findings) Report(findings ...Finding) {
	if fs.places == nil {
		fs.places = map[[3]string]int{}
	}
	for _, f := range findings {
		key := [3]string{f.kind.Code, f.kind.what, f.subject}
		if i, seen := fs.places[key]; seen {
			fs.all[i].count += f.count
			continue
		}
		if fs.places[key], fs.all = len(fs.all), append(fs.all, f); fs.OnNew != nil {
			fs.OnNew(f.Caveat())
		}
	}
}

// OfCatalog returns the findings as doubts about the types, which no flag for reading items settles.
func (fs *Findings) OfCatalog() (all []Finding) {
	for _, f := range fs.all {
		f.kind = doubtfulTypes.as(f.kind.noun, f.kind.what, doubtfulTypes.cure)
		all = append(all, f)
	}
	return all
}

// Caveats words them.
func (fs *Findings) Caveats() (caveats []Caveat) {
	for _, f := range fs.all {
		caveats = append(caveats, f.Caveat())
	}
	return caveats
}
