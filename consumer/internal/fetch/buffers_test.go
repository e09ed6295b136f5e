package fetch

import (
	"bytes"
	"errors"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compressedZeros(t *testing.T, n int) ([]byte, kgo.CompressionCodecType) {
	compressor, err := kgo.DefaultCompressor(kgo.ZstdCompression())
	must(t, err)
	return compressor.Compress(new(bytes.Buffer), make([]byte, n))
}

func TestBuffersRefuseAnOverLargeBatch(t *testing.T) {
	b, err := newBuffers(1 << 20)
	must(t, err)
	if _, err := b.Decompress(compressedZeros(t, 2<<20)); !errors.Is(err, kgo.ErrMaxDecompress) {
		t.Errorf("got %v", err)
	}
}

func TestBuffersOpenNoBatchPastTheCeilingUntilTheNextPoll(t *testing.T) {
	const batchBytes = 4 << 20
	b, err := newBuffers(batchBytes)
	must(t, err)
	batch, codec := compressedZeros(t, batchBytes)
	for opened := 0; err == nil; opened += batchBytes {
		if _, err = b.Decompress(batch, codec); err == nil && opened > pollCeiling {
			t.Fatalf("still opening batches after %d bytes", opened)
		}
	}
	if !errors.Is(err, errBuffersFull) || b.polled() >= firstFetchBytes {
		t.Errorf("got %v, and then fetches of %d", err, b.fetchBytes)
	}
	_, err = b.Decompress(batch, codec)
	must(t, err)
}

func TestASmallBatchDoesNotHoldTheBufferOfALargeOne(t *testing.T) {
	const large, small = 1 << 20, 1 << 10
	b, err := newBuffers(large)
	must(t, err)
	for range 20 { // a pool may lose any one buffer
		b.PutDecompressBytes(make([]byte, large))
		records, err := b.Decompress(compressedZeros(t, small))
		must(t, err)
		if taken := b.taken.Swap(0); len(records) != small || cap(records) > mostSlack*small || taken != int64(cap(records)) {
			t.Fatalf("%d bytes lie in a buffer of %d, and count as %d", len(records), cap(records), taken)
		}
	}
}

func TestFetchesSettleAtTheSizeThatFillsTheTarget(t *testing.T) {
	for _, swelling := range []int64{10, 100, 1000} {
		b := buffers{fetchBytes: firstFetchBytes}
		for range 50 {
			b.taken.Store(int64(b.fetchBytes) * swelling)
			b.polled()
		}
		if taken := int64(b.fetchBytes) * swelling; taken < pollTarget/2 || taken > pollTarget {
			t.Errorf("records %d times their size take %d bytes a poll", swelling, taken)
		}
	}
}
