package formats

import (
	"encoding/base64"
	"encoding/binary"
)

// durationUnits returns the unit of each column of durations. Parquet has no such type, so Arrow
// and pandas write plain integers, and keep the unit in their own schema: a FlatBuffer in base64.
// The numbers of the fields are those of Arrow's Message.fbs and Schema.fbs.
func durationUnits(schema string) map[string]string {
	const prefixBytes, durationType, millisecond = 8, 18, 1
	message, err := base64.StdEncoding.DecodeString(schema)
	if err != nil || len(message) <= prefixBytes {
		return nil
	}
	b, units := flatBuffer(message[prefixBytes:]), map[string]string{}
	fields := b.follow(b.field(b.follow(b.field(b.follow(0), 2)), 1))
	for i := range b.word(fields) {
		if column := b.follow(fields + 4 + 4*i); b[b.field(column, 2)] == durationType {
			name, unit := b.follow(b.field(column, 0)), millisecond
			if at := b.field(b.follow(b.field(column, 3)), 0); at > 0 {
				unit = int(b[at])
			}
			units[string(b[name+4:][:b.word(name)])] = []string{"s", "ms", "us", "ns"}[unit]
		}
	}
	return units
}

// A flatBuffer panics if it is damaged, as the libraries of formats do.
type flatBuffer []byte

func (b flatBuffer) word(at int) int   { return int(int32(binary.LittleEndian.Uint32(b[at:]))) }
func (b flatBuffer) follow(at int) int { return at + b.word(at) }

// field returns where field n of a table is, or 0 if it has its default.
func (b flatBuffer) field(table, n int) int {
	offsets := b[table-b.word(table):]
	if entry := 4 + 2*n; entry < int(binary.LittleEndian.Uint16(offsets)) && binary.LittleEndian.Uint16(offsets[entry:]) > 0 {
		return table + int(binary.LittleEndian.Uint16(offsets[entry:]))
	}
	return 0
}
