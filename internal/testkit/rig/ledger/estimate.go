package ledger

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

// An Estimate is a published record as a client reads it. It is declared here, and not
// taken from package stream, so that a renamed field fails the tests.
type Estimate struct {
	Version      int              `json:"version"`
	Stream       string           `json:"stream"`
	Problem      string           `json:"problem"`
	Method       string           `json:"method"`
	Estimate     float64          `json:"estimate"`
	LowerBound   float64          `json:"lower_bound"`
	Gap          float64          `json:"gap"`
	Confidence   float64          `json:"confidence"`
	CutShort     bool             `json:"cut_short"`
	Items        int64            `json:"items"`
	Rejected     int64            `json:"rejected"`
	Unmatched    int64            `json:"unmatched_removals"`
	Complete     bool             `json:"complete"`
	Caveats      []Caveat         `json:"caveats"`
	Dimensions   []string         `json:"dimensions"`
	Capacity     []float64        `json:"capacity"`
	Machines     int64            `json:"machines"`
	Total        []json.Number    `json:"total"`
	Utilization  []float64        `json:"utilization"`
	SummaryBytes int              `json:"summary_bytes"`
	AllOffsets   map[string]int64 `json:"offsets"`
	Offsets      map[int32]int64  `json:"-"` // those of AllOffsets that are a bare number
	Since        time.Time        `json:"since"`
	Time         time.Time        `json:"time"`
	Window       *Window          `json:"window"`
	Candidates   []Candidate      `json:"candidates"`
	Cheapest     string           `json:"cheapest"`
	Plan         *Plan            `json:"plan"`
}

type Caveat struct {
	Code   string `json:"code"`
	Count  int64  `json:"count"`
	Detail string `json:"detail"`
}

// Marks returns the codes and counts of the caveats, as in "lost_records 1, stale_ids 10".
func (e *Estimate) Marks() string {
	var marks []string
	for _, c := range e.Caveats {
		marks = append(marks, c.Code+" "+strconv.FormatInt(c.Count, 10))
	}
	return strings.Join(marks, ", ")
}

type Window struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
}

type Candidate struct {
	Name       string  `json:"name"`
	Estimate   float64 `json:"estimate"`
	LowerBound float64 `json:"lower_bound"`
	Cost       float64 `json:"cost"`
	Error      string  `json:"error"`
}

type Plan struct {
	Patterns []Pattern `json:"patterns"`
	Omitted  int64     `json:"omitted"`
}

type Pattern struct {
	Count int64     `json:"count"`
	Load  []float64 `json:"load"`
}

// UnmarshalJSON fills Offsets too.
func (e *Estimate) UnmarshalJSON(text []byte) error {
	type plain Estimate
	err := json.Unmarshal(text, (*plain)(e))
	e.Offsets = map[int32]int64{}
	for partition, offset := range e.AllOffsets {
		if number, err := strconv.ParseInt(partition, 10, 32); err == nil {
			e.Offsets[int32(number)] = offset
		}
	}
	return err
}

// Covers reports whether e has read each partition at least up to the given next offset.
func (e *Estimate) Covers(next map[int32]int64) bool {
	for partition, offset := range next {
		if e.Offsets[partition] < offset {
			return false
		}
	}
	return true
}

// String returns e as JSON.
func (e *Estimate) String() string {
	text, _ := json.Marshal(e)
	return string(text)
}
