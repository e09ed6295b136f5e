package files

import "testing"

func TestClosingAnInputEndsItsConverter(t *testing.T) {
	pieces := 0
	long := Format{Convert: func(c *Conversion) error {
		for ; pieces < 1000; pieces++ {
			c.Out = append(c.Out, make([]byte, 64<<10)...)
			c.Pass()
		}
		return nil
	}}
	p := new(part)
	if _, err := new(Conversion).start(&long, p).Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	if err := p.closers[0](); err != nil || pieces > 0 {
		t.Errorf("%d more pieces were converted after the close (%v)", pieces, err)
	}
}
