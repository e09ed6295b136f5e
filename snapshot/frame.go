package snapshot

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"stowage/internal/codec"
)

// version covers every frame and all that lies inside one. A release that stores
// anything which this one cannot read must raise it, so that the head alone tells.
const version = 1

// The causes for which stored bytes are refused. Test for them with errors.Is.
var (
	ErrCorrupt = codec.ErrCorrupt
	ErrNewer   = codec.ErrNewer
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the stream's name too, if any, so a frame is void under another.
func checksum(name string, body []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(name), castagnoli), castagnoli, body)
}

// seal ends a frame whose body starts with the version.
func seal(name string, body []byte) []byte {
	return binary.BigEndian.AppendUint32(body, checksum(name, body))
}

// sumOf returns the checksum that a sealed frame ends with.
func sumOf(frame []byte) uint32 { return binary.BigEndian.Uint32(frame[len(frame)-crc32.Size:]) }

// open returns a reader of the payload. The checksum comes first: a damaged version
// byte must not pass for a newer format.
func open(name string, frame []byte) (*codec.Reader, error) {
	if len(frame) <= crc32.Size {
		return nil, fmt.Errorf("%w: a frame of %d bytes", ErrCorrupt, len(frame))
	}
	body := frame[:len(frame)-crc32.Size]
	switch {
	case checksum(name, body) != sumOf(frame):
		return nil, fmt.Errorf("%w: wrong checksum", ErrCorrupt)
	case body[0] > version:
		return nil, fmt.Errorf("%w: format %d, and this release reads up to %d", ErrNewer, body[0], version)
	case body[0] == 0:
		return nil, fmt.Errorf("%w: format 0", ErrCorrupt)
	}
	return codec.NewReader(body[1:]), nil
}
