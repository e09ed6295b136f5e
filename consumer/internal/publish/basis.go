package publish

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"stowage/config"
	"stowage/consumer/internal/saved"
	"stowage/stream"
)

// A RuleDigest tells a rule from every other.
type RuleDigest [sha256.Size]byte

func digestOf(rule stream.Rule) (RuleDigest, error) {
	text, err := json.Marshal(rule)
	return sha256.Sum256(text), err
}

// RuleDigests remembers the digests of a worker's rules, since a rule with a catalogue takes
// milliseconds to encode. The zero value is ready, and safe for concurrent use.
type RuleDigests struct{ known sync.Map }

// Of returns the digest of a rule that [config.Config.RuleFor] gave.
func (d *RuleDigests) Of(rule *config.Rule) (RuleDigest, error) {
	if digest, ok := d.known.Load(rule); ok {
		return digest.(RuleDigest), nil
	}
	digest, err := digestOf(rule.WithDefaults())
	if len(rule.Caveats) > 0 {
		digest = sha256.Sum256(fmt.Append(digest[:], rule.Caveats))
	}
	if err == nil {
		d.known.Store(rule, digest)
	}
	return digest, err
}

// basisOf returns how the stored estimate of a stream begins: with a member that names its
// rule and all that is saved of it. The member is in the record so that the two are stored as
// one, and readers that do not know it pass over it.
//
// Offsets could not serve instead, since the other streams of a partition move them too.
func basisOf(s saved.Stream, rule RuleDigest) []byte {
	return fmt.Appendf(nil, `{"basis":"%x",`, hashParts(fmt.Appendln(rule[:], s.Rejected, s.Marks), s))
}

func withBasis(record []byte, s saved.Stream, rule RuleDigest) []byte {
	return slices.Concat(basisOf(s, rule), bytes.TrimPrefix(record, []byte("{")))
}

// IsCurrent reports whether a stored estimate was made under a rule, from exactly what
// is saved of its stream. It is false of one that the first release wrote, which has no basis.
func IsCurrent(record []byte, s saved.Stream, rule RuleDigest) bool {
	return bytes.HasPrefix(record, basisOf(s, rule))
}
