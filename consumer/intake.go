package consumer

import (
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
	intakeCeiling = 64 << 20 // bytes in memory past which no batch is opened until the next poll
	minFetchBytes = 1 << 10  // a broker still sends one whole batch
	maxFetchBytes = 4 << 20
	// firstFetchBytes suits small records, which take about 20 times their size.
	firstFetchBytes = 256 << 10
)

var (
	// partitionsPerFetch is how many partitions with a backlog share a fetch, and so are
	// ingested in parallel.
	partitionsPerFetch = int32(min(max(runtime.GOMAXPROCS(0), 2), 8))
	// intakeTarget is the bytes in memory that one poll should take.
	intakeTarget = int64(partitionsPerFetch) * 4 << 20
)

// errIntakeFull makes the client drop the rest of a fetch, and ask for it again.
var errIntakeFull = errors.New("enough records are in memory")

// An intake is the memory of fetched records. It is the reader's decompressor and its pool
// of records. It is safe for concurrent use, but for polled.
type intake struct {
	decompressor kgo.Decompressor
	slabs        [bits.UintSize]sync.Pool // of *[]kgo.Record, by the log of their capacity
	taken        atomic.Int64             // bytes since the last poll
	fetchBytes   int32
}

func newIntake(batchBytes int) (*intake, error) {
	// Only a client makes a decompressor that is bounded. This one never connects.
	client, err := kgo.NewClient(kgo.MaxDecompressBatchBytes(batchBytes), kgo.DisableClientMetrics())
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return &intake{decompressor: client.OptValue(kgo.WithDecompressor).(kgo.Decompressor), fetchBytes: firstFetchBytes}, nil
}

// Decompress implements kgo.Decompressor.
func (in *intake) Decompress(batch []byte, codec kgo.CompressionCodecType) ([]byte, error) {
	if in.taken.Load() > intakeCeiling {
		return nil, errIntakeFull
	}
	records, err := in.decompressor.Decompress(batch, codec)
	in.taken.Add(int64(len(records)))
	return records, err
}

// GetRecords implements kgo.PoolRecords.
func (in *intake) GetRecords(n int) []kgo.Record {
	in.taken.Add(int64(n) * int64(unsafe.Sizeof(kgo.Record{})))
	class := bits.Len(uint(max(n, 1) - 1))
	if slab, ok := in.slabs[class].Get().(*[]kgo.Record); ok {
		return *slab
	}
	return make([]kgo.Record, 1<<class)
}

// PutRecords implements kgo.PoolRecords.
func (in *intake) PutRecords(slab []kgo.Record) {
	in.slabs[bits.Len(uint(cap(slab)))-1].Put(&slab)
}

// polled notes that a poll has returned, and gives the size for the fetches to come.
func (in *intake) polled() (fetchBytes int32) {
	switch taken := in.taken.Swap(0); {
	case taken > intakeCeiling:
		in.fetchBytes /= 16
	case taken > intakeTarget:
		in.fetchBytes = int32(int64(in.fetchBytes) * intakeTarget / taken)
	case taken < intakeTarget/2:
		in.fetchBytes += in.fetchBytes / 8
	}
	in.fetchBytes = min(max(in.fetchBytes, minFetchBytes), maxFetchBytes)
	return in.fetchBytes
}
