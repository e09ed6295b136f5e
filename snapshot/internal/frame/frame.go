// Package frame wraps each stored value in a format version and a checksum.
package frame

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"stowage/internal/codec"
)

// Version covers every frame and all that lies inside one. A release that stores
// anything which this one cannot read must raise it, so that the head alone tells.
const Version = 3

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the stream's name too, if any, so a frame is void under another.
func checksum(name string, body []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(name), castagnoli), castagnoli, body)
}

// Seal ends a frame whose body starts with the version.
func Seal(name string, body []byte) []byte {
	return binary.BigEndian.AppendUint32(body, checksum(name, body))
}

// Sum returns the checksum that a sealed frame ends with.
func Sum(frame []byte) uint32 { return binary.BigEndian.Uint32(frame[len(frame)-crc32.Size:]) }

// Open returns a reader of the payload, which has failed if the frame cannot be read. The
// checksum comes first: a damaged version byte must not pass for a newer format.
func Open(name string, frame []byte) (r *codec.Reader, version byte) {
	var err error
	switch end := len(frame) - crc32.Size; {
	case end <= 0:
		err = fmt.Errorf("%w: a frame of %d bytes", codec.ErrCorrupt, len(frame))
	case checksum(name, frame[:end]) != Sum(frame):
		err = fmt.Errorf("%w: wrong checksum", codec.ErrCorrupt)
	case frame[0] > Version:
		err = fmt.Errorf("%w: format %d, and this release reads up to %d", codec.ErrNewer, frame[0], Version)
	case frame[0] == 0:
		err = fmt.Errorf("%w: format 0", codec.ErrCorrupt)
	default:
		return codec.NewReader(frame[1:end]), frame[0]
	}
	return codec.Failed(err), 0
}
