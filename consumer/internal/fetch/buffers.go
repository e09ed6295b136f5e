package fetch

import (
	"bytes"
	"errors"
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/twmb/franz-go/pkg/kgo"
)

// Kafka bounds a fetch in compressed bytes, but in memory a record takes anything from
// twice to many thousand times as much. So the size of fetches follows what the last took.
const (
	pollCeiling   = 64 << 20 // bytes in memory past which no batch is opened until the next poll
	minFetchBytes = 1 << 10  // a broker still sends one whole batch
	maxFetchBytes = 4 << 20
	// firstFetchBytes suits small records, which take about 20 times their size.
	firstFetchBytes = 256 << 10

	// Fetches shrink at once and grow slowly: one that is too large is dropped in part and
	// fetched again, and one that is too small costs only a round trip.
	backoffDivisor = 16
	growthDivisor  = 8

	// mostSlack is how many times its batch a buffer may be.
	mostSlack = 4
)

var (
	// partitionsPerFetch is how many partitions with a backlog share a fetch, and so are
	// ingested in parallel.
	partitionsPerFetch = int32(min(max(runtime.GOMAXPROCS(0), 2), 8))
	// pollTarget is the bytes in memory that one poll should take.
	pollTarget = int64(partitionsPerFetch) * 4 << 20
)

// errBuffersFull makes the client drop the rest of a fetch, and ask for it again.
var errBuffersFull = errors.New("enough records are in memory")

// buffers is the memory of fetched records: the client's decompressor and its pools of
// records and of opened batches. Whoever keeps a key or a value past Recycle must copy it.
// It is safe for concurrent use, but for polled.
type buffers struct {
	decompressor kgo.Decompressor
	slabs        [bits.UintSize]sync.Pool // of *[]kgo.Record, by the log of their capacity
	batches      sync.Pool                // of *[]byte
	taken        atomic.Int64             // bytes since the last poll
	fetchBytes   int32
}

func newBuffers(batchBytes int) (*buffers, error) {
	b := &buffers{fetchBytes: firstFetchBytes}
	// Only a client makes a decompressor that is bounded. This one never connects.
	client, err := kgo.NewClient(kgo.MaxDecompressBatchBytes(batchBytes), kgo.WithPools(b), kgo.DisableClientMetrics())
	if err != nil {
		return nil, err
	}
	defer client.Close()
	b.decompressor = client.OptValue(kgo.WithDecompressor).(kgo.Decompressor)
	return b, nil
}

// Decompress implements kgo.Decompressor. It drops a buffer that is far too large for its batch,
// or rare large batches would in time enlarge them all.
func (b *buffers) Decompress(batch []byte, codec kgo.CompressionCodecType) ([]byte, error) {
	if b.taken.Load() > pollCeiling {
		return nil, errBuffersFull
	}
	records, err := b.decompressor.Decompress(batch, codec)
	if cap(records) > mostSlack*max(len(records), bytes.MinRead) {
		records = bytes.Clone(records)
	}
	b.taken.Add(int64(cap(records)))
	return records, err
}

// GetDecompressBytes implements kgo.PoolDecompressBytes.
func (b *buffers) GetDecompressBytes([]byte, kgo.CompressionCodecType) []byte {
	if batch, ok := b.batches.Get().(*[]byte); ok {
		return *batch
	}
	return nil
}

// PutDecompressBytes implements kgo.PoolDecompressBytes.
func (b *buffers) PutDecompressBytes(batch []byte) { b.batches.Put(&batch) }

// GetRecords implements kgo.PoolRecords.
func (b *buffers) GetRecords(n int) []kgo.Record {
	b.taken.Add(int64(n) * int64(unsafe.Sizeof(kgo.Record{})))
	class := bits.Len(uint(max(n, 1) - 1))
	if slab, ok := b.slabs[class].Get().(*[]kgo.Record); ok {
		return *slab
	}
	return make([]kgo.Record, 1<<class)
}

// PutRecords implements kgo.PoolRecords.
func (b *buffers) PutRecords(slab []kgo.Record) {
	b.slabs[bits.Len(uint(cap(slab)))-1].Put(&slab)
}

// polled notes that a poll has returned, and gives the size for the fetches to come.
func (b *buffers) polled() (fetchBytes int32) {
	switch taken := b.taken.Swap(0); {
	case taken > pollCeiling:
		b.fetchBytes /= backoffDivisor
	case taken > pollTarget:
		b.fetchBytes = int32(int64(b.fetchBytes) * pollTarget / taken)
	case taken < pollTarget/2:
		b.fetchBytes += b.fetchBytes / growthDivisor
	}
	b.fetchBytes = min(max(b.fetchBytes, minFetchBytes), maxFetchBytes)
	return b.fetchBytes
}
