package snapshot

import (
	"errors"

	"stowage/internal/codec"
)

// The causes for which a read or a write is refused. Test for them with [errors.Is].
var (
	// ErrCorrupt means that stored bytes are damaged.
	ErrCorrupt = codec.ErrCorrupt
	// ErrNewerFormat means that a later release wrote the snapshot. Leave it untouched.
	ErrNewerFormat = codec.ErrNewer
	// ErrUnsettled means that some partition of a topic may lack records that it should
	// count: it has not been saved yet, is damaged, or is being rebuilt. Any stream may lie
	// there, so none can be read whole. Try again later.
	ErrUnsettled = errors.New("the saved state is not whole yet")
	// ErrChangesUnknown means that the changes between two heads are not kept, because
	// there were too many saves or one replaced everything. Any stream may have changed.
	//
	// Deprecated: Only Stowage itself needs it, to follow the saves of its workers.
	ErrChangesUnknown = errors.New("the changes are no longer kept")
	// ErrMoved means that a snapshot changed during Read, or between Read and Claim. Read it anew.
	ErrMoved = errors.New("the snapshot changed while it was read: another worker is still saving it, or Redis has failed over")
	// ErrFenced ends a [Claim]: someone else has claimed the snapshot, or a reader has found
	// it corrupt.
	//
	// Deprecated: Only Stowage itself needs it, to write snapshots.
	ErrFenced = errors.New("the snapshot has another owner")
	// ErrBaseGone ends a [Claim]: Redis has lost its last save, as in a failover or an eviction.
	//
	// Deprecated: Only Stowage itself needs it, to write snapshots.
	ErrBaseGone = errors.New("the last save is no longer in Redis")
)
