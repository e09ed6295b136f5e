package files

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"stowage/internal/base/caveat"
	"stowage/internal/input/wire"
)

var (
	// nextPage finds the members by which APIs say that a list goes on.
	nextPage = regexp.MustCompile(`(?i)"(continue|continuation_?token|(?:@odata\.)?next_?(?:page|continuation)?_?(?:token|cursor|marker|link|url)?)"\s*:\s*(?:"[^"]|[1-9]|\{\s*"href")|` +
		`"(has_?more|has_?next_?(?:page)?|is_?truncated)"\s*:\s*true|"(is_?last)"\s*:\s*false`)
	// allPages and allRows find those by which others say how long the whole list is.
	allPages = regexp.MustCompile(`(?i)"(total_?pages|page_?count|last_?page)"\s*:\s*(\d+)`)
	allRows  = regexp.MustCompile(`(?i)"(total_?(?:count|results|items|records|elements|entries|rows)?|@odata\.count)"\s*:\s*(\d+)`)
	// vague are those of them that ordinary data has too. They count only beside a pageSize.
	vague    = regexp.MustCompile(`(?i)^(total|page_?count)$`)
	pageSize = regexp.MustCompile(`(?i)"((?:per|current)?_?page_?(?:size|number|num|no|index)?|offset|skip|start_?at|max_?results)"\s*:\s*"?\d`)
)

// No list says how it goes on in more than mostMembers, of pagingBytes each.
const pagingBytes, mostMembers = 4096, 16

// paging finds out whether the objects at the top of a file are all the pages of a list.
type paging struct {
	pages, rows int
	listed      bool   // the first object is a page
	metadata    []byte // the members of the last page that speak of pages
}

func (p *paging) startPage() { p.pages, p.metadata = p.pages+1, p.metadata[:0] }

func speaksOfPages(text []byte) bool {
	return nextPage.Match(text) || allPages.Match(text) || allRows.Match(text) || pageSize.Match(text)
}

func (p *paging) seeMember(m wire.Member) {
	if isArray(m) || len(m.Value) > pagingBytes || len(p.metadata) > mostMembers*pagingBytes {
		return
	}
	if longer := fmt.Appendf(p.metadata, "%q:%s,", m.Name, m.Value); speaksOfPages(longer[len(p.metadata):]) {
		p.metadata = longer
	}
}

// seePage takes an object that is held whole. Unless the first is a page, no other is searched.
func (p *paging) seePage(object []byte) {
	p.startPage()
	if p.pages > 1 && !p.listed || !speaksOfPages(object[max(0, len(object)-pagingBytes):]) && !speaksOfPages(object[:min(len(object), pagingBytes)]) {
		return
	}
	members, longest := wire.Members(object), 0
	p.listed = p.listed || slices.ContainsFunc(members, isArray)
	for _, list := range keep(members, holdsObjects) {
		longest = max(longest, len(wire.Elements(list.Value, math.MaxInt)))
	}
	isEmpty := func(m wire.Member) bool { return isArray(m) && len(wire.Elements(m.Value, 1)) == 0 }
	if p.rows += longest; longest > 0 || slices.ContainsFunc(members, isEmpty) {
		for _, m := range members {
			p.seeMember(m)
		}
	}
}

// witness returns the member that shows pages to be missing, or "".
func (p *paging) witness() string {
	if found := nextPage.FindSubmatch(p.metadata); found != nil {
		return string(slices.Concat(found[1:]...))
	}
	exceeds := func(total *regexp.Regexp, seen int) string {
		for _, found := range total.FindAllSubmatch(p.metadata, -1) {
			n, _ := strconv.Atoi(string(found[2]))
			if n > seen && (!vague.Match(found[1]) || pageSize.Match(p.metadata)) {
				return string(found[1])
			}
		}
		return ""
	}
	if name := exceeds(allPages, p.pages); name != "" {
		return name
	}
	return exceeds(allRows, p.rows)
}

// tell warns, at the end of a file, if it lacks pages.
func (p *paging) tell(file string, o *Options) {
	if name := p.witness(); name != "" {
		o.Report(caveat.OnePage.At(file, 0, strconv.Quote(name)))
	}
	*p = paging{}
}
