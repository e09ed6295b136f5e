package files

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
)

var (
	// nextPage finds the members by which APIs say that a list goes on.
	nextPage = regexp.MustCompile(`(?i)"(continue|continuation_?token|(?:@odata\.)?next_?(?:page|continuation)?_?(?:token|cursor|marker|link|url)?)"\s*:\s*(?:"[^"]|[1-9]|\{\s*"href")|` +
		`"(has_?more|has_?next_?(?:page)?|is_?truncated)"\s*:\s*true|"(is_?last)"\s*:\s*false`)
	// allPages and allRows find those by which others say how long the whole list is.
	allPages = regexp.MustCompile(`(?i)"(total_?pages|page_?count|last_?page)"\s*:\s*(\d+)`)
	allRows  = regexp.MustCompile(`(?i)"(total_?(?:count|results|items|records|elements|entries|rows)?|@odata\.count)"\s*:\s*(\d+)`)
	// pageSize tells a "total" of rows from one of sizes.
	pageSize = regexp.MustCompile(`(?i)"(per_?page|page_?size|page|offset|skip|start_?at|max_?results)"\s*:\s*\d`)
)

// pagingBytes is more than the metadata of any list takes.
const pagingBytes = 4096

// paging finds out whether the objects at the top of a file are all the pages of a list.
type paging struct {
	pages, rows int
	metadata    []byte // the small members of the last page
}

func (p *paging) startPage() { p.pages, p.metadata = p.pages+1, p.metadata[:0] }

func (p *paging) seeMember(m member) {
	if !m.isArray() && len(m.value) <= pagingBytes && len(p.metadata) <= pagingBytes {
		p.metadata = fmt.Appendf(p.metadata, "%q:%s,", m.name, m.value)
	}
}

// seePage takes an object that is held whole. Unless the first is a page, no other is searched.
func (p *paging) seePage(object []byte) {
	p.startPage()
	speaksOfPages := func(text []byte) bool { return nextPage.Match(text) || allPages.Match(text) || allRows.Match(text) }
	if p.pages > 1 && p.rows == 0 || !speaksOfPages(object[max(0, len(object)-pagingBytes):]) && !speaksOfPages(object[:min(len(object), pagingBytes)]) {
		return
	}
	members := outline(object)
	for _, list := range keep(members, member.holdsObjects) {
		p.rows += len(firstElements(list.value, math.MaxInt))
	}
	if slices.ContainsFunc(members, member.holdsObjects) {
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
			if n > seen && (len(found[1]) > len("total") || pageSize.Match(p.metadata)) {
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
		o.Notef("%s: warning: this is only one page of a list, as its %q shows; fetch the others too", file, name)
	}
	*p = paging{}
}
