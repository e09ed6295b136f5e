package web

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"stowage/quantity"
	"stowage/stream"
)

// maxParameterBytes leaves room for a capacity of many named dimensions.
const maxParameterBytes = 4096

var whatIfParameters = []string{"capacity", "machines", "deadline", "max_items", "plan", "distribution"}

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
	if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) {
		return "", fail(codeNotFound, "the path must end in a stream's name: 1 to %d bytes of UTF-8", maxNameBytes)
	}
	return name, nil
}

const maxNameBytes = 256

func parseWhatIf(query url.Values) (stream.Query, error) {
	var q stream.Query
	var errs [6]error
	q.Dimensions, q.Capacity, errs[0] = parseCapacity(query)
	q.Machines, errs[1] = parseCount(query, "machines")
	q.MaxItems, errs[2] = parseCount(query, "max_items")
	q.Plan, errs[3] = parseFlag(query, "plan")
	q.Distribution, errs[4] = parseFlag(query, "distribution")
	if query.Has("deadline") {
		q.Deadline, errs[5] = parsePositive("deadline", query.Get("deadline"))
	}
	return q, cmp.Or(errs[:]...)
}

// parseCapacity reads "150", "40,128" or "cpu=40,memory=128Gi".
func parseCapacity(query url.Values) (names []string, capacity []quantity.Quantity, err error) {
	if !query.Has("capacity") {
		return nil, nil, nil
	}
	for field := range strings.SplitSeq(query.Get("capacity"), ",") {
		if i := strings.LastIndexByte(field, '='); i >= 0 {
			names, field = append(names, strings.TrimSpace(field[:i])), field[i+1:]
		}
		value, err := parsePositive("capacity", field)
		if err != nil {
			return nil, nil, err
		}
		capacity = append(capacity, value)
	}
	if names != nil && len(names) != len(capacity) {
		return nil, nil, fail(codeBadRequest, "capacity: name every value or none")
	}
	return names, capacity, nil
}

func parsePositive(name, text string) (quantity.Quantity, error) {
	value, err := quantity.Parse(strings.TrimSpace(text))
	if err != nil {
		return value, fail(codeBadRequest, "%s: %.64q: %v", name, text, err)
	}
	if value.IsZero() {
		return value, fail(codeBadRequest, "%s: it must be above 0", name)
	}
	return value, nil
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
