// Package caveat words what an answer leaves out. Readers, streams and the worker find the
// facts: a kind, a count and a cause. The sentences are made here, so that a record, a page
// and a terminal all say the same.
package caveat

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Caveat is something that makes an interval answer another question than the user's.
type Caveat struct {
	// Code is stable, and names the kind.
	Code string `json:"code"`
	// Count is of the records, ids or whatever else Detail speaks of. It is 0 if that is not known.
	Count int64 `json:"count"`
	// Detail says what was left out, why, and what to do about it.
	Detail string `json:"detail"`
}

// A Kind is one row of the table in docs/reference/caveats.md.
type Kind struct {
	Code string
	// Incomplete says that the items counted may not be the items sent.
	Incomplete bool

	noun string // what is counted, in the singular
	what string // says what happened; {n} stands for the count and the noun
	cure string
}

var kinds []Kind

func define(k Kind) Kind {
	kinds = append(kinds, k)
	return k
}

// Kinds returns every kind, in the order of their codes.
func Kinds() []Kind {
	return slices.SortedFunc(slices.Values(kinds), func(a, b Kind) int { return strings.Compare(a.Code, b.Code) })
}

// Of words a caveat of this kind. The cause may be empty.
func (k Kind) Of(count int64, cause string) Caveat {
	detail := strings.ReplaceAll(k.what, "{n}", counted(count, k.noun))
	if cause != "" {
		detail += ": " + cause
	}
	if k.cure != "" {
		detail = fmt.Sprintf("%s; %s", detail, k.cure)
	}
	return Caveat{Code: k.Code, Count: count, Detail: detail}
}

func counted(n int64, noun string) string {
	switch n {
	case 0:
		return noun + "s"
	case 1:
		return "1 " + noun
	}
	return strconv.FormatInt(n, 10) + " " + noun + "s"
}

// Named returns the kind of a code. One from a later version counts as incomplete, since
// nothing says otherwise.
func Named(code string) Kind {
	if i := slices.IndexFunc(kinds, func(k Kind) bool { return k.Code == code }); i >= 0 {
		return kinds[i]
	}
	return Kind{Code: code, Incomplete: true, what: code}
}

// Incomplete reports whether c means that the items counted may not be the items sent.
func Incomplete(c Caveat) bool { return Named(c.Code).Incomplete }

// Add puts caveats on an answer's list, each once, and clears its complete if one of them calls for that.
func Add(list *[]Caveat, complete *bool, more ...Caveat) {
	for _, c := range more {
		if !slices.Contains(*list, c) {
			*list = append(slices.Clip(*list), c) // copies of an answer share the list
		}
		*complete = *complete && !Incomplete(c)
	}
}
