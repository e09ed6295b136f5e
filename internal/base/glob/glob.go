// Package glob matches stream names against patterns.
package glob

import "unicode/utf8"

// Match reports whether a stream's name matches a pattern, in which * stands for any
// text, slashes included, ? for one character, and \ makes the next byte literal.
// It takes at most len(pattern) × len(name) steps.
func Match(pattern, name string) bool {
	p, n := 0, 0
	afterStar, resume := -1, 0 // where to try again if the last * must take more
	for n < len(name) {
		if p < len(pattern) {
			switch literal := p; pattern[p] {
			case '*':
				p++
				afterStar, resume = p, n
				continue
			case '?':
				_, width := utf8.DecodeRuneInString(name[n:])
				p, n = p+1, n+width
				continue
			default:
				if pattern[p] == '\\' && p+1 < len(pattern) {
					literal++
				}
				if pattern[literal] == name[n] {
					p, n = literal+1, n+1
					continue
				}
			}
		}
		if afterStar < 0 {
			return false
		}
		_, width := utf8.DecodeRuneInString(name[resume:])
		resume += width
		p, n = afterStar, resume
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}
