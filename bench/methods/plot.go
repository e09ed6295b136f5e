package main

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// The plot has a panel for each result, two to a row. Both axes are logarithmic.
const (
	panelWidth, panelHeight = 480, 350
	left, right             = 56, 460 // of the axes, within a panel
	top, bottom             = 36, 258
	legendTop               = 312

	leastBytes, mostBytes = 1, 7 // as powers of ten
	leastGap, mostGap     = -4, 0.3
)

// colours are Okabe and Ito's, which colour-blind readers tell apart.
var colours = [...]string{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"}

func xOf(bytes float64) float64 {
	return left + (right-left)*(math.Log10(bytes)-leastBytes)/(mostBytes-leastBytes)
}

func yOf(gap float64) float64 {
	power := min(math.Log10(max(gap, math.Pow10(leastGap))), mostGap)
	return bottom - (bottom-top)*(power-leastGap)/(mostGap-leastGap)
}

type canvas struct{ strings.Builder }

func (c *canvas) draw(format string, values ...any) { fmt.Fprintf(c, format+"\n", values...) }

func (c *canvas) text(x, y float64, anchor, text string) {
	c.draw(`<text x="%.0f" y="%.0f" text-anchor="%s">%s</text>`, x, y, anchor, html.EscapeString(text))
}

func plot(results []result) string {
	var c canvas
	c.draw(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12" fill="#222">`,
		2*panelWidth, (len(results)+1)/2*panelHeight)
	c.draw(`<title>Gap against bytes for each method</title><rect width="100%%" height="100%%" fill="white"/>`)
	for i, r := range results {
		c.draw(`<g transform="translate(%d %d)">`, i%2*panelWidth, i/2*panelHeight)
		c.draw(`<text x="%d" y="22" font-weight="bold">%s</text>`, left, html.EscapeString(r.title))
		c.axes()
		c.series(r.outcomes)
		c.draw(`</g>`)
	}
	c.draw(`</svg>`)
	return c.String()
}

func (c *canvas) axes() {
	for power := leastBytes; power <= mostBytes; power++ {
		x := xOf(math.Pow10(power))
		c.draw(`<path d="M%.0f %dV%d" stroke="#e4e4e4"/>`, x, top, bottom)
		c.text(x, bottom+16, "middle", size(int(math.Pow10(power))))
	}
	for i, label := range []string{"≤0.01%", "0.1%", "1%", "10%", "100%"} {
		y := yOf(math.Pow10(leastGap + i))
		c.draw(`<path d="M%d %.0fH%d" stroke="#e4e4e4"/>`, left, y, right)
		c.text(left-6, y+4, "end", label)
	}
	c.text((left+right)/2, bottom+34, "middle", "bytes held (across), gap (up)")
}

// series draws each method as a line through its epsilons, and each peer as a square.
func (c *canvas) series(outcomes []outcome) {
	methods := 0
	for i, o := range outcomes {
		x, y := xOf(float64(o.bytes)), yOf(o.gap())
		if o.epsilon == 0 {
			c.draw(`<rect x="%.1f" y="%.1f" width="7" height="7"/>`, x-3.5, y-3.5)
			c.label(x, y, o.method)
			continue
		}
		first := i == 0 || outcomes[i-1].method != o.method
		if first {
			methods++
		}
		colour := colours[(methods-1)%len(colours)]
		if first {
			at := float64(left + 84*(methods-1))
			c.draw(`<circle cx="%.0f" cy="%d" r="4" fill="%s"/>`, at, legendTop, colour)
			c.text(at+8, legendTop+4, "start", o.method)
		} else {
			c.draw(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="1.5"/>`, xOf(float64(outcomes[i-1].bytes)), yOf(outcomes[i-1].gap()), x, y, colour)
		}
		c.draw(`<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`, x, y, colour)
	}
}

// label names a point, on the side that has room.
func (c *canvas) label(x, y float64, name string) {
	switch {
	case x > (left+right)/2:
		c.text(x+4, y-8, "end", name)
	case name == "Harmonic":
		c.text(x+8, y-4, "start", name)
	default:
		c.text(x-4, y+17, "start", name)
	}
}
