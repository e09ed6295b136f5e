package stream

// paneMillis returns the length of a pane: the longest of which every window is a whole number.
func (w Window) paneMillis() int64 {
	a, b := w.Size.Milliseconds(), w.Slide.Milliseconds()
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
