package stream

import (
	"encoding/json"
	"strconv"
)

// Published is an [Estimate] in the JSON form that a worker publishes. It differs only in
// that `offsets` holds the SourceOffsets too. Convert to it to write or read such a record:
//
//	var e stream.Estimate
//	err := json.Unmarshal(value, (*stream.Published)(&e))
//
// Estimate itself has no JSON methods, since they would take over any struct that embeds it.
type Published Estimate

// publishedForm's Offsets hides the Estimate's from package json.
type publishedForm struct {
	*Estimate
	Offsets map[string]int64 `json:"offsets,omitempty"`
}

// MarshalJSON implements [json.Marshaler].
func (p Published) MarshalJSON() ([]byte, error) {
	form := publishedForm{(*Estimate)(&p), map[string]int64{}}
	for number, offset := range p.Offsets {
		form.Offsets[strconv.Itoa(int(number))] = offset
	}
	for partition, offset := range p.SourceOffsets {
		form.Offsets[partition] = offset
	}
	return json.Marshal(form)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (p *Published) UnmarshalJSON(text []byte) error {
	form := publishedForm{Estimate: (*Estimate)(p)}
	err := json.Unmarshal(text, &form)
	p.Offsets, p.SourceOffsets = nil, nil
	for partition, offset := range form.Offsets {
		if number, err := strconv.ParseInt(partition, 10, 32); err == nil {
			p.Offsets = with(p.Offsets, int32(number), offset)
		} else {
			p.SourceOffsets = with(p.SourceOffsets, partition, offset)
		}
	}
	return err
}

func with[K comparable](offsets map[K]int64, partition K, offset int64) map[K]int64 {
	if offsets == nil {
		offsets = map[K]int64{}
	}
	offsets[partition] = offset
	return offsets
}
