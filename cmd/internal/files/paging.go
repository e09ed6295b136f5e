package files

import (
	"fmt"
	"regexp"
	"slices"
)

// nextPage finds the members by which APIs say that a list goes on.
var nextPage = regexp.MustCompile(`(?i)"(continue|continuation_?token|(?:@odata\.)?next_?(?:page|continuation)?_?(?:token|cursor|marker|link|url)?)"\s*:\s*(?:"[^"]|[1-9]|\{\s*"href")|` +
	`"(has_?more|has_?next_?(?:page)?|is_?truncated)"\s*:\s*true|"(is_?last)"\s*:\s*false`)

// seePaging looks for such a member at the top of an object, or in a small object there.
func (w *walker) seePaging(object []byte) {
	if !nextPage.Match(object[max(0, len(object)-pagingBytes):]) && !nextPage.Match(object[:min(len(object), pagingBytes)]) {
		return
	}
	members := outline(object)
	if !slices.ContainsFunc(members, member.holdsObjects) {
		return
	}
	for _, m := range members {
		w.seeMember(m)
	}
}

// pagingBytes is more than the metadata of any list takes.
const pagingBytes = 4096

func (w *walker) seeMember(m member) {
	if m.isArray() || len(m.value) > pagingBytes {
		return
	}
	if found := nextPage.FindSubmatch(fmt.Appendf(nil, "%q:%s", m.name, m.value)); found != nil {
		w.paging = string(slices.Concat(found[1:]...))
	}
}

func (w *walker) tellPaging() {
	if w.paging != "" {
		w.options.Notef("%s: warning: this is only one page of a list, as its %q shows; fetch the others too", w.Name, w.paging)
		w.paging = ""
	}
}
