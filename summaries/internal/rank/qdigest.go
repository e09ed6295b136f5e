package rank

import (
	"math"
	"slices"

	"stowage/internal/codec"
)

// UniverseBits is the depth of a q-digest: a band is a universe of 2^32 leaves, which
// tells apart any whole numbers up to four thousand million.
const UniverseBits = 32

// QDigest is the summary of Shrivastava, Buragohain, Agrawal and Suri: counts on the
// nodes of a binary tree over a bounded universe, where light siblings move up to their
// parent. Each node also keeps the least and the greatest of its sizes.
type QDigest struct {
	levels [UniverseBits + 1][]node // by height, each ascending
	spare  [2][]node
}

type node struct {
	low, high float64
	count     int64
}

const nodeBytes = 24

// position returns the node's number within its level. The leaves divide the
// fraction of a float; a band spans two binades at most, so the tree has two roots.
func (n node) position(height int) uint64 {
	return math.Float64bits(n.high) >> (52 - UniverseBits + height)
}

func (n node) join(m node) node {
	return node{min(n.low, m.low), max(n.high, m.high), n.count + m.count}
}

// Insert lets no inner node pass Slack / UniverseBits items, and a
// size lies within only one node of each level.
func (q *QDigest) Insert(batch []Entry, p Precision, _ *[]Entry) {
	if len(batch) == 0 {
		return
	}
	incoming := q.spare[0][:0]
	for _, e := range batch {
		incoming = append(incoming, node{e.Size, e.Size, e.Hard})
	}
	for height := range q.levels {
		q.spare[1] = mergeNodes(q.spare[1][:0], q.levels[height], incoming, height)
		if height == UniverseBits {
			q.levels[height] = append(q.levels[height][:0], q.spare[1]...)
			break
		}
		q.levels[height], incoming = q.lift(q.spare[1], height, p.Slack/UniverseBits, incoming[:0])
	}
	q.spare[0] = incoming
}

// lift divides the nodes of a level into those that stay and those that move up:
// siblings that, with their parent, hold no more than limit.
func (q *QDigest) lift(nodes []node, height int, limit int64, lifted []node) (stay, up []node) {
	stay, parents := q.levels[height][:0], q.levels[height+1]
	for len(nodes) > 0 {
		position, family, siblings := nodes[0].position(height+1), nodes[0], 1
		if len(nodes) > 1 && nodes[1].position(height+1) == position {
			family, siblings = family.join(nodes[1]), 2
		}
		for len(parents) > 0 && parents[0].position(height+1) < position {
			parents = parents[1:]
		}
		count := family.count
		if len(parents) > 0 && parents[0].position(height+1) == position {
			count += parents[0].count
		}
		if count <= limit {
			lifted = append(lifted, family)
		} else {
			stay = append(stay, nodes[:siblings]...)
		}
		nodes = nodes[siblings:]
	}
	return stay, lifted
}

// mergeNodes appends the union of two ascending lists, joining nodes of one position.
func mergeNodes(out, a, b []node, height int) []node {
	for len(a)+len(b) > 0 {
		if len(a) == 0 || len(b) > 0 && b[0].high < a[0].high {
			a, b = b, a
		}
		if n := len(out) - 1; n >= 0 && out[n].position(height) == a[0].position(height) {
			out[n] = out[n].join(a[0])
		} else {
			out = append(out, a[0])
		}
		a = a[1:]
	}
	return out
}

func (q *QDigest) Entries() []Entry {
	entries := make([]Entry, 0, 2*q.Len())
	for _, n := range slices.Concat(q.levels[:]...) {
		entries = append(entries, Entry{Size: n.low, Easy: n.count}, Entry{Size: n.high, Hard: n.count})
	}
	return sorted(entries)
}

func (q *QDigest) Len() (n int) {
	for _, level := range &q.levels {
		n += len(level)
	}
	return n
}

func (q *QDigest) MemoryBytes() int {
	nodes := len(q.levels) + cap(q.spare[0]) + cap(q.spare[1])
	for _, level := range &q.levels {
		nodes += cap(level)
	}
	return nodeBytes * nodes
}

func (q *QDigest) AppendBinary(b []byte) []byte {
	for _, level := range &q.levels {
		b = codec.AppendAscending(b, 2*len(level), func(i int) float64 {
			if i%2 == 0 {
				return level[i/2].low
			}
			return level[i/2].high
		})
		for _, n := range level {
			b = codec.AppendCount(b, n.count)
		}
	}
	return b
}

func (q *QDigest) Decode(r *codec.Reader) {
	var items int64
	for height := range q.levels {
		ends := r.Ascending()
		r.Check(len(ends)%2 == 0, "half a node")
		level := make([]node, len(ends)/2)
		for i := range level {
			n := node{ends[2*i], ends[2*i+1], r.Count()}
			items += n.count
			r.Check(n.count > 0 && items > 0, "bad count of a node")
			r.Check(node{high: n.low}.position(height) == n.position(height), "a size lies outside its node")
			r.Check(i == 0 || level[i-1].position(height) < n.position(height), "a node is listed twice")
			level[i] = n
		}
		q.levels[height] = level
	}
}
