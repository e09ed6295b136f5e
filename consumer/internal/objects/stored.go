// Package objects is the stored form of a Kubernetes cluster, and the way from that to its estimate.
//
// A partition of a source of format kubernetes keeps each pruned object as the holding of an id, so
// its pages are a log of them. Its part of the stream is only their [Digest]. Whoever solves the
// stream follows those logs in a [Mirror]. docs/internals/storage.md draws the bytes.
package objects

import (
	"crypto/sha256"
	"encoding/binary"

	"stowage/internal/codec"
)

// IDs is the snapshot.Position.IDs of a partition that holds objects.
const IDs = "kubernetes"

// A body starts with its tag, and then has a 0 where that of an input record has its time.
const (
	objectTag = 'o'
	keyTag    = 'k'
)

// An Object is the latest word of one partition on one object.
type Object struct {
	ID  []byte
	Key []byte // the id of the [Key] that names it, if there is one
	// Version and Time, which is the record's, say which of several partitions has the last word.
	Version uint64
	Time    int64
	// Pruned is empty if the object is deleted, and an earlier state of it may lie on another partition.
	Pruned []byte
}

// Append appends the object's body.
func (o *Object) Append(b []byte) []byte {
	b = codec.AppendBytes(codec.AppendBytes(append(b, objectTag, 0), o.ID), o.Key)
	return codec.AppendBytes(codec.AppendVarint(codec.AppendUvarint(b, o.Version), o.Time), o.Pruned)
}

// A Key says which object a record's key last named, for a tombstone to find. A key that is the object's id needs none.
type Key struct{ ID, Name []byte }

// Append appends the key's body.
func (k *Key) Append(b []byte) []byte {
	return codec.AppendBytes(codec.AppendBytes(append(b, keyTag, 0), k.ID), k.Name)
}

// open returns a reader past the tag of a holding's one body, or one that has failed if the tag is another.
func open(holding []byte, tag uint64) *codec.Reader {
	r := codec.NewReader(bodyOf(holding))
	first, second := r.Uvarint(), r.Uvarint()
	r.Check(first == tag && second == 0, "another kind of holding")
	return r
}

func bodyOf(holding []byte) []byte {
	r := codec.NewReader(holding)
	r.Bytes() // the stream's name
	return r.Bytes()
}

// ObjectOf returns the object in a holding, if that is what it has.
func ObjectOf(holding []byte) (Object, bool) {
	if len(holding) == 0 {
		return Object{}, false
	}
	r := open(holding, objectTag)
	o := Object{r.Bytes(), r.Bytes(), r.Uvarint(), r.Varint(), r.Bytes()}
	return o, r.Finish() == nil
}

// KeyOf returns the key in a holding, if that is what it has.
func KeyOf(holding []byte) (Key, bool) {
	if len(holding) == 0 {
		return Key{}, false
	}
	r := open(holding, keyTag)
	k := Key{r.Bytes(), r.Bytes()}
	return k, r.Finish() == nil
}

// A Digest is the sum of the hashes of a partition's objects, so it follows each change at the cost of that change.
type Digest uint64

// DigestOf returns what a holding adds to a digest, which is 0 unless it is an object.
func DigestOf(holding []byte) Digest {
	if len(holding) == 0 {
		return 0
	}
	body := bodyOf(holding)
	if len(body) == 0 || body[0] != objectTag {
		return 0
	}
	sum := sha256.Sum256(body)
	return Digest(binary.BigEndian.Uint64(sum[:]))
}

// Summary returns what stands for the objects in a part. It starts with a version that no summary of sizes has.
func (d Digest) Summary() []byte { return binary.BigEndian.AppendUint64([]byte{0xff}, uint64(d)) }
