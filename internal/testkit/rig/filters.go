package rig

import (
	"bytes"
	"encoding/binary"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Verdict is what a proxy does with a request.
type Verdict int

const (
	Pass        Verdict = iota
	LoseRequest         // close the connection in place of forwarding the request
	LoseReply           // forward it, and close the connection when the server has answered
)

// A Filter sees each request before the server does. It may block, to delay the request:
// one that is held while its client dies is still delivered afterwards, as on a network.
// It is called from one goroutine for each connection.
type Filter func(request []byte) Verdict

// LoseEvery returns a filter that loses the reply to every nth request that matches.
func LoseEvery(n int64, match func(request []byte) bool) Filter {
	var matched atomic.Int64
	return func(request []byte) Verdict {
		if match(request) && matched.Add(1)%n == 0 {
			return LoseReply
		}
		return Pass
	}
}

// Produces matches, on a Kafka proxy, a request that writes records.
func Produces(request []byte) bool { return hasKey(request, kmsg.Produce) }

// Fetches matches, on a Kafka proxy, a request that reads records.
func Fetches(request []byte) bool { return hasKey(request, kmsg.Fetch) }

func hasKey(request []byte, key kmsg.Key) bool {
	return len(request) >= 6 && kmsg.Key(binary.BigEndian.Uint16(request[4:])) == key
}

// RunsScript matches, on a Redis proxy, the start of a request that runs a script.
func RunsScript(request []byte) bool {
	return bytes.Contains(request, []byte("\r\nevalsha\r\n")) || bytes.Contains(request, []byte("\r\neval\r\n"))
}
