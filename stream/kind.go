package stream

import "fmt"

// A Kind tells streams that are packed from streams that are scheduled.
type Kind uint8

// The kinds of stream.
const (
	Items Kind = iota // packed into the fewest bins
	Jobs              // spread over machines for the least makespan
)

// String returns "items" or "jobs".
func (k Kind) String() string {
	if k == Jobs {
		return "jobs"
	}
	return "items"
}

// ParseKind is the inverse of [Kind.String].
func ParseKind(text string) (Kind, error) {
	switch text {
	case "items":
		return Items, nil
	case "jobs":
		return Jobs, nil
	}
	return 0, fmt.Errorf("%q is no kind of stream: use items or jobs", text)
}

// A Problem names what an estimate bounds.
type Problem string

// The problems, by kind of stream and number of dimensions.
const (
	BinPacking         Problem = "bin_packing"
	VectorBinPacking   Problem = "vector_bin_packing"
	MakespanScheduling Problem = "makespan_scheduling"
	VectorScheduling   Problem = "vector_scheduling"
	Fleet              Problem = "fleet" // of items, under [Rule.Fleet]
)

func (k Kind) problem(dims int) Problem {
	switch {
	case k == Items && dims <= 1:
		return BinPacking
	case k == Items:
		return VectorBinPacking
	case dims <= 1:
		return MakespanScheduling
	}
	return VectorScheduling
}

// methodKey names the setting that chooses the summary.
func (k Kind) methodKey() string {
	if k == Jobs {
		return "schedule_method"
	}
	return "pack_method"
}
