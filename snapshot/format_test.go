package snapshot

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
)

var (
	someHead = Head{
		Position: Position{TopicID: [16]byte{1, 15: 2}, Partitions: 12, Next: 1 << 60, Epoch: 3, Replay: 4, Losses: 5},
		id:       1<<64 - 1, sequence: 6, streams: 7, digest: 1 << 40,
	}
	somePart   = Part{Facts{Rejected: 1, Born: 2, Touched: 3, Expired: 4, Cleared: 5}, []byte("summary")}
	someChange = change{1, 2, []string{"a", "é"}}
)

func TestFramesReadBack(t *testing.T) {
	head, headErr := decodeHead(someHead.encode())
	part, partErr := decodePart("a", somePart.encode("a"))
	changed, changeErr := decodeChange(someChange.encode())
	must(t, errors.Join(headErr, partErr, changeErr))
	if head != someHead || !reflect.DeepEqual(part, somePart) || !reflect.DeepEqual(changed, someChange) {
		t.Errorf("read %+v, %+v and %+v", head, part, changed)
	}
}

func TestEveryFlippedBitAndEveryCutIsCorruption(t *testing.T) {
	frame := somePart.encode("a")
	for bit := range 8 * len(frame) {
		flipped := bytes.Clone(frame)
		flipped[bit/8] ^= 1 << (bit % 8)
		for _, damaged := range [][]byte{flipped, frame[:bit/8]} {
			if _, err := decodePart("a", damaged); !errors.Is(err, ErrCorrupt) {
				t.Fatalf("%x gave %v", damaged, err)
			}
		}
	}
}

// FuzzDecode seals its input, or the checksum would keep the fuzzer out.
func FuzzDecode(f *testing.F) {
	for _, frame := range [][]byte{someHead.encode(), somePart.encode(""), someChange.encode()} {
		f.Add(frame[:len(frame)-4])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		frame := seal("", bytes.Clone(body))
		readsBack(t, frame, decodeHead, Head.encode)
		readsBack(t, frame, decodeChange, change.encode)
		readsBack(t, frame, func(b []byte) (Part, error) { return decodePart("", b) }, func(p Part) []byte { return p.encode("") })
	})
}

func readsBack[T any](t *testing.T, frame []byte, decode func([]byte) (T, error), encode func(T) []byte) {
	value, err := decode(frame)
	if errors.Is(err, ErrCorrupt) || errors.Is(err, ErrNewer) {
		return
	}
	must(t, err)
	if again, err := decode(encode(value)); err != nil || !reflect.DeepEqual(again, value) {
		t.Errorf("%+v reads back as %+v, %v", value, again, err)
	}
}
