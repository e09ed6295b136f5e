package web

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"stowage/internal/input/size"
	"stowage/internal/input/wire"
	"stowage/quantity"
	"stowage/stream"
)

// maxParameterBytes leaves room for a capacity of many named dimensions.
const maxParameterBytes = 4096

var whatIfParameters = []string{"capacity", "machines", "deadline", "max_items", "types", "ignore_rules", "plan", "distribution"}

// parseQuery refuses parameters that it does not know: a mistyped what-if must not be
// answered with the stream's own estimate.
func parseQuery(raw string, known []string) (url.Values, error) {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return nil, fail(codeBadRequest, "the query cannot be read: %v", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch values := query[name]; {
		case !slices.Contains(known, name):
			return nil, fail(codeBadRequest, "unknown parameter %.64q; this route takes %s", name, cmp.Or(strings.Join(known, ", "), "none"))
		case len(values) > 1:
			return nil, fail(codeBadRequest, "%s: given more than once", name)
		case len(values[0]) > maxParameterBytes || !utf8.ValidString(values[0]):
			return nil, fail(codeBadRequest, "%s: not UTF-8 of at most %d bytes", name, maxParameterBytes)
		}
	}
	return query, nil
}

func parseKind(text string) (stream.Kind, error) {
	kind, err := stream.ParseKind(text)
	if err != nil {
		return 0, fail(codeNotFound, "%.64q is no kind of stream: use items or jobs", text)
	}
	return kind, nil
}

// parseKey returns the name in "<kind>/<stream>".
func parseKey(key string) (string, error) {
	kind, name, _ := strings.Cut(key, "/")
	if _, err := parseKind(kind); err != nil {
		return "", err
	}
	if wire.CheckKey([]byte(name)) != nil {
		return "", fail(codeNotFound, "the path must end in a stream's name: 1 to 256 bytes of UTF-8")
	}
	return name, nil
}

func parseWhatIf(query url.Values) (stream.Query, error) {
	var q stream.Query
	var errs [8]error
	q.Dimensions, q.Capacity, errs[0] = parseCapacity(query)
	q.Machines, errs[1] = parseCount(query, "machines")
	q.MaxItems, errs[2] = parseCount(query, "max_items")
	q.Plan, errs[3] = parseFlag(query, "plan")
	q.Distribution, errs[4] = parseFlag(query, "distribution")
	q.Deadline, errs[5] = parseDeadline(query)
	q.Types, errs[6] = parseTypes(query)
	q.IgnoreRules, errs[7] = parseFlag(query, "ignore_rules")
	return q, cmp.Or(errs[:]...)
}

func parseCapacity(query url.Values) (names []string, capacity []quantity.Quantity, err error) {
	if !query.Has("capacity") {
		return nil, nil, nil
	}
	v, err := size.ParseCapacity(query.Get("capacity"))
	if err != nil {
		return nil, nil, fail(codeBadRequest, "capacity: %v", err)
	}
	return v.Names, v.Values, nil
}

func parseTypes(query url.Values) (stream.Selector, error) {
	if !query.Has("types") {
		return nil, nil
	}
	types, err := stream.ParseSelector(query.Get("types"))
	if err != nil {
		return nil, fail(codeBadRequest, "types: %.200v", err)
	}
	return types, nil
}

// parseDeadline takes no suffix: whoever writes 10m means minutes, not thousandths.
func parseDeadline(query url.Values) (quantity.Quantity, error) {
	if !query.Has("deadline") {
		return quantity.Quantity{}, nil
	}
	text := strings.TrimSpace(query.Get("deadline"))
	deadline, err := quantity.Parse(text)
	if err != nil || deadline.IsZero() || unicode.IsLetter(rune(text[len(text)-1])) {
		return deadline, fail(codeBadRequest, "deadline: %.64q is not a plain number above 0, in the unit of the jobs", text)
	}
	return deadline, nil
}

// parseCount returns 0 for a parameter that is not given.
func parseCount(query url.Values, name string) (int64, error) {
	if !query.Has(name) {
		return 0, nil
	}
	n, err := strconv.ParseInt(query.Get(name), 10, 64)
	if err != nil || n < 1 {
		return 0, fail(codeBadRequest, "%s: %.64q is not a whole number above 0", name, query.Get(name))
	}
	return n, nil
}

// parseFlag takes a parameter without a value as true.
func parseFlag(query url.Values, name string) (bool, error) {
	if query.Get(name) == "" {
		return query.Has(name), nil
	}
	flag, err := strconv.ParseBool(query.Get(name))
	if err != nil {
		return false, fail(codeBadRequest, "%s: %.64q is neither true nor false", name, query.Get(name))
	}
	return flag, nil
}
