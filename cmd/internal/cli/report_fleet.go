package cli

import (
	"fmt"
	"strings"

	"stowage/stream"
)

func (r *report) isFleet() bool { return r.e.Problem == stream.Fleet }

// takenOff says what the capacities that follow leave out.
func (r *report) takenOff() {
	if r.e.Headroom > 0 {
		r.row("headroom", number(100*r.e.Headroom)+"% of every bin")
	}
	var parts []string
	for d, size := range r.e.Reserve[:min(len(r.e.Reserve), len(r.scales))] {
		if !size.IsZero() {
			parts = append(parts, r.dimension(d)+" "+r.scales[d].format(size.Float64()))
		}
	}
	if parts != nil {
		r.row("reserve", strings.Join(parts, ", ")+" of every bin")
	}
}

// fleet writes the mix, and what it saves.
func (r *report) fleet() {
	if len(r.e.Fleet) == 0 {
		return
	}
	header := []string{"type", "count", "price", "cost"}
	if r.countsNodes() {
		header = header[:2]
	}
	for d := range r.scales {
		header = append(header, r.dimension(d))
	}
	r.row()
	r.row(header...)
	for _, t := range r.e.Fleet {
		cells := []string{printable(t.Name), number(float64(t.Count)), number(t.Price), number(t.Cost)}
		if r.countsNodes() {
			cells = cells[:2]
		}
		for d := range min(len(r.scales), len(t.Capacity), len(t.Utilization)) {
			if t.Capacity[d].IsZero() {
				cells = append(cells, "-")
			} else {
				cells = append(cells, percent(t.Utilization[d])+" of "+r.scales[d].format(t.Capacity[d].Float64()))
			}
		}
		r.row(cells...)
	}
	if !r.hasSingleType() {
		return
	}
	r.row()
	single := r.e.SingleType
	if single == nil {
		r.row("No single type was found that holds every item within its limit.")
		return
	}
	alone := fmt.Sprintf("The best single type found is %s: %s for %s.", printable(single.Name), Count(single.Count, "bin"), number(single.Cost))
	if saved := single.Cost - r.e.Estimate; saved > 1e-9*single.Cost {
		r.row(claim(r.e, fmt.Sprintf("%s The mix saves %s (%s)", alone, number(saved), percent(saved/single.Cost))))
	} else {
		r.row(alone + " No cheaper mix was found.")
	}
}
