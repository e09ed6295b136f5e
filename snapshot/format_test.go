package snapshot

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"stowage/snapshot/internal/frame"
)

var (
	someHead = Head{
		Position: Position{
			TopicID: [16]byte{1, 15: 2}, Partitions: 12, Next: 1 << 60, Epoch: 3, Replay: 4, Losses: 5,
			Cluster: "east", Origin: Origin{8, 9, 10}, Newest: 11, IDs: "key", CaughtUp: 12, Account: "marks",
		},
		id: 1<<64 - 1, sequence: 6, streams: 7, pages: 13, digest: 1 << 40,
	}
	somePart   = Part{Metadata{Rejected: 1, Born: 2, Touched: 3, Expired: 4, Cleared: 5, Clock: 6, Omitted: 7}, []byte("summary"), []Rejection{{8, 9, "late", "é"}}, []byte("account")}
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
	data := somePart.encode("a")
	for bit := range 8 * len(data) {
		flipped := bytes.Clone(data)
		flipped[bit/8] ^= 1 << (bit % 8)
		for _, damaged := range [][]byte{flipped, data[:bit/8]} {
			if _, err := decodePart("a", damaged); !errors.Is(err, ErrCorrupt) {
				t.Fatalf("%x gave %v", damaged, err)
			}
		}
	}
}

// FuzzDecode seals its input, or the checksum would keep the fuzzer out.
func FuzzDecode(f *testing.F) {
	for _, data := range [][]byte{someHead.encode(), somePart.encode(""), someChange.encode()} {
		f.Add(data[:len(data)-4])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		data := frame.Seal("", bytes.Clone(body))
		readsBack(t, data, decodeHead, Head.encode)
		readsBack(t, data, decodeChange, change.encode)
		readsBack(t, data, func(b []byte) (Part, error) { return decodePart("", b) }, func(p Part) []byte { return p.encode("") })
	})
}

func readsBack[T any](t *testing.T, data []byte, decode func([]byte) (T, error), encode func(T) []byte) {
	value, err := decode(data)
	if errors.Is(err, ErrCorrupt) || errors.Is(err, ErrNewerFormat) {
		return
	}
	must(t, err)
	if again, err := decode(encode(value)); err != nil || !reflect.DeepEqual(again, value) {
		t.Errorf("%+v reads back as %+v, %v", value, again, err)
	}
}
