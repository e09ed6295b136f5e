// Package rig runs what Stowage is tested against, all of it on loopback: Apache Kafka,
// redis-server in each of its modes, Stowage's own commands as processes, and a proxy
// that breaks connections on request. It does not import testing, so benchmarks and
// tools can use it; package stage wraps it for tests.
package rig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"syscall"
	"time"
)

// Patience bounds every wait. It is long because it is only reached on a failure, and
// a loaded machine is not one.
const Patience = 90 * time.Second

const loopback = "127.0.0.1"

// reserved has sockets as its keys, and keeps the collector from closing them.
var reserved sync.Map

// FreeAddr returns a loopback address that stays free for the life of this process, so a
// server can be restarted on it. The port lies below the range that the kernel gives to
// outgoing connections, and its UDP twin is held to keep other users of FreeAddr away.
func FreeAddr() string {
	for range 1000 {
		addr := net.JoinHostPort(loopback, strconv.Itoa(20000+rand.IntN(12000)))
		twin, err := net.ListenPacket("udp", addr)
		if err != nil {
			continue
		}
		if !bindable(portOf(addr)) {
			twin.Close()
			continue
		}
		reserved.Store(twin, nil)
		return addr
	}
	panic("rig: no free loopback port from 20000 to 31999")
}

// bindable reports whether a server could listen on a loopback port. It does not listen
// itself: a process forked meanwhile would hold a copy of the socket, and so the port, for a moment.
func bindable(port int) bool {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return false
	}
	defer syscall.Close(socket)
	syscall.CloseOnExec(socket)
	return syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) == nil &&
		syscall.Bind(socket, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}

func portOf(addr string) int {
	_, text, _ := net.SplitHostPort(addr)
	port, _ := strconv.Atoi(text)
	return port
}

// Until polls check until it returns nil. After Patience it returns the last error.
func Until(check func() error) error { return within(Patience, check) }

func within(patience time.Duration, check func() error) error {
	deadline := time.Now().Add(patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		err := check()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("after %v: %w", patience, err)
		}
		time.Sleep(pause)
	}
}
