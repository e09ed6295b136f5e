package files

import (
	"bytes"
	"strings"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

// isRule reports whether a column is a part of the rules of placement, and so no size unless the user picks it.
func (o *Options) isRule(column table.Column) bool {
	return o.Placement && strings.HasPrefix(column.Name, "placement.")
}

// keepPlacement has each row keep the text of its member "placement". Where that is neither read nor
// passed on, the first one gets a note.
func (d *document) keepPlacement() {
	o, decode, noted := d.options, d.decode, false
	if o.Placement && !o.PassesOn {
		return
	}
	d.decode = func(text []byte, row *Row) error {
		err := decode(text, row)
		if row.Rules = nil; err != nil || noted || !bytes.Contains(text, []byte(`"placement"`)) {
			return err
		}
		switch member := object(wire.Members(text)).get("placement"); {
		case len(member) == 0 || member[0] != '{':
		case o.PassesOn:
			row.Rules = member
		default:
			noted = true
			o.Notef(`%s: ignored the member "placement"; to keep to its rules, pass --placement`, d.Name)
		}
		return nil
	}
}
