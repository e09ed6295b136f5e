package consumer

import (
	"bytes"
	"errors"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func compressedZeros(t *testing.T, n int) ([]byte, kgo.CompressionCodecType) {
	compressor, err := kgo.DefaultCompressor(kgo.ZstdCompression())
	must(t, err)
	return compressor.Compress(new(bytes.Buffer), make([]byte, n))
}

func TestIntakeRefusesAnOverLargeBatch(t *testing.T) {
	in, err := newIntake(1 << 20)
	must(t, err)
	if _, err := in.Decompress(compressedZeros(t, 2<<20)); !errors.Is(err, kgo.ErrMaxDecompress) {
		t.Errorf("got %v", err)
	}
}

func TestIntakeOpensNoBatchPastItsCeilingUntilTheNextPoll(t *testing.T) {
	const batchBytes = 4 << 20
	in, err := newIntake(batchBytes)
	must(t, err)
	batch, codec := compressedZeros(t, batchBytes)
	for opened := 0; err == nil; opened += batchBytes {
		if _, err = in.Decompress(batch, codec); err == nil && opened > intakeCeiling {
			t.Fatalf("still opening batches after %d bytes", opened)
		}
	}
	if !errors.Is(err, errIntakeFull) || in.polled() >= firstFetchBytes {
		t.Errorf("got %v, and then fetches of %d", err, in.fetchBytes)
	}
	_, err = in.Decompress(batch, codec)
	must(t, err)
}

func TestFetchesSettleAtTheSizeThatFillsTheTarget(t *testing.T) {
	for _, swelling := range []int64{10, 100, 1000} {
		in := intake{fetchBytes: firstFetchBytes}
		for range 50 {
			in.taken.Store(int64(in.fetchBytes) * swelling)
			in.polled()
		}
		if taken := int64(in.fetchBytes) * swelling; taken < intakeTarget/2 || taken > intakeTarget {
			t.Errorf("records %d times their size take %d bytes a poll", swelling, taken)
		}
	}
}
