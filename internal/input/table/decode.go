package table

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const readBytes = 64 << 10

// decode returns the UTF-8 text of a file, with no byte-order mark.
func decode(file io.Reader, encodingName string) (io.Reader, error) {
	raw, err := decompress(bufio.NewReaderSize(file, readBytes))
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewReaderSize(raw, readBytes)
	start, err := peek(buffered)
	if err != nil {
		return nil, err
	}
	var decoder transform.Transformer = westernFallback{}
	if marked := markedEncoding(start); marked != nil {
		decoder = marked.NewDecoder()
	} else if bytes.HasPrefix(start, []byte(ByteOrderMark)) {
		_, _ = buffered.Discard(len(ByteOrderMark)) // they have been peeked at
	} else if encodingName != "" {
		named, err := htmlindex.Get(encodingName)
		if err != nil {
			return nil, fmt.Errorf("--encoding %q is unknown; try a name such as utf-8, utf-16le, windows-1251 or shift_jis", encodingName)
		}
		decoder = named.NewDecoder()
	}
	return transform.NewReader(buffered, decoder), nil
}

// ByteOrderMark starts some files, and so stands inside files that were joined.
const ByteOrderMark = "\ufeff"

// peek returns the first four bytes, or all if there are fewer.
func peek(r *bufio.Reader) ([]byte, error) {
	start, err := r.Peek(4)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the compressed data is cut short")
	} else if errors.Is(err, io.EOF) {
		err = nil
	}
	return start, err
}

func decompress(file *bufio.Reader) (io.Reader, error) {
	start, err := peek(file)
	switch magic := string(start); {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return gzip.NewReader(file)
	case magic == "\x28\xb5\x2f\xfd":
		// One decoder at a time starts no goroutine, so there is nothing to close.
		return zstd.NewReader(file, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
	case len(magic) == 4 && magic[:3] == "BZh" && IsDigit(magic[3]):
		return bzip2.NewReader(file), nil
	case magic == "PK\x03\x04", magic == "\xd0\xcf\x11\xe0":
		return nil, errors.New("this is a workbook or a zip archive that cannot be read here; save the sheet as CSV, or unpack the archive")
	case magic == "\xfd7zX":
		return nil, errors.New("xz is not read; pipe the file through xz -dc")
	case magic == "PAR1":
		return nil, errors.New("this is a Parquet file; export it as CSV")
	}
	return file, nil
}

// markedEncoding tells UTF-16 and UTF-32 by their byte-order mark or, without one, by
// the zeros in a first character that is ASCII. It returns nil for all else.
func markedEncoding(start []byte) encoding.Encoding {
	switch text := string(start); {
	case len(text) < 2:
		return nil
	case text == "\xff\xfe\x00\x00", text[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case text[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case text[:2] == "\xff\xfe", text[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case text[:2] == "\xfe\xff", text[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// westernFallback passes UTF-8 on and reads every other byte as Windows-1252. Digits are
// the same in all code pages, so a wrong guess can change a name but never a size.
type westernFallback struct{ transform.NopResetter }

func (westernFallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, width := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && width == 1 {
			r = charmap.Windows1252.DecodeByte(src[read])
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written, read = written+utf8.EncodeRune(dst[written:], r), read+width
	}
	return written, read, nil
}

// colour is a terminal's code for one, which a program leaves in output that was meant for a screen.
// A file that has none in its first colourBytes is not searched further.
var (
	colour     = regexp.MustCompile(`\x1b\[[0-9;]{0,32}m`)
	colourHere = regexp.MustCompile("^" + colour.String())
)

const colourBytes = 4096

type withoutColour struct{ transform.NopResetter }

func (withoutColour) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const longest = 35
	for read < len(src) {
		if src[read] == '\x1b' {
			if code := colourHere.Find(src[read:]); code != nil {
				read += len(code)
				continue
			}
			if !atEOF && len(src)-read < longest {
				return written, read, transform.ErrShortSrc
			}
		}
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		dst[written], written, read = src[read], written+1, read+1
	}
	return written, read, nil
}

// isBinary reports whether a text has more control bytes than a sloppy export leaves.
func isBinary(text []byte) bool {
	controls := 0
	for _, c := range text[:min(len(text), 4096)] {
		if c < '\t' {
			controls++
		}
	}
	return 50*controls > min(len(text), 4096)+50
}
