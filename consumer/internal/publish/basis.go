package publish

import (
	"bytes"
	"fmt"
	"slices"

	"stowage/consumer/internal/saved"
)

// basisOf returns how the catalog's estimate of a stream begins: with a member that names all
// that is saved of it. The member is in the record so that the two are stored as one, and
// readers that do not know it pass over it.
//
// Offsets could not serve instead, since the other streams of a partition move them too.
func basisOf(s saved.Stream) []byte {
	return fmt.Appendf(nil, `{"basis":"%x %d %t",`, hashParts(nil, s), s.Rejected, s.Complete)
}

func withBasis(record []byte, s saved.Stream) []byte {
	return slices.Concat(basisOf(s), bytes.TrimPrefix(record, []byte("{")))
}

// IsCurrent reports whether an estimate from the catalog was made from exactly what is saved
// of its stream. It is false of one that the first release wrote, which has no basis.
func IsCurrent(record []byte, s saved.Stream) bool { return bytes.HasPrefix(record, basisOf(s)) }
