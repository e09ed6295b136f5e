package rig

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
)

// A Proxy forwards loopback ports to the servers of one service, and breaks the traffic on request.
// Like a load balancer, it accepts a connection to a server that is dead, and then closes it.
type Proxy struct {
	Addr string // one for each server, separated by commas

	routes []route
	kafka  bool
	filter atomic.Pointer[Filter]

	mu        sync.Mutex
	listeners []net.Listener // one for each route; none while down
	conns     map[net.Conn]bool
}

type route struct{ addr, target string }

// NewProxy forwards to target. To its filter, a request is whatever one read returns.
func NewProxy(target string) (*Proxy, error) { return newProxy(target, false) }

// NewKafkaProxy forwards to all the brokers of a cluster, separated by commas, without TLS.
// It hands whole requests to its filter, and puts its own ports for the brokers' in replies,
// so that clients cannot go around it.
func NewKafkaProxy(brokers string) (*Proxy, error) { return newProxy(brokers, true) }

func newProxy(targets string, kafka bool) (*Proxy, error) {
	p := &Proxy{kafka: kafka, conns: map[net.Conn]bool{}}
	var addrs []string
	for target := range strings.SplitSeq(targets, ",") {
		addr := FreeAddr()
		addrs = append(addrs, addr)
		p.routes = append(p.routes, route{addr, target})
	}
	p.Addr = strings.Join(addrs, ",")
	return p, p.Up()
}

// SetFilter replaces the filter; nil passes everything.
func (p *Proxy) SetFilter(filter Filter) { p.filter.Store(&filter) }

// Down cuts every connection and refuses new ones, as a server that has died does.
func (p *Proxy) Down() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, listener := range p.listeners {
		listener.Close()
	}
	p.listeners = nil
	for conn := range p.conns {
		conn.Close()
	}
	clear(p.conns)
}

// Up accepts connections again.
func (p *Proxy) Up() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.routes[len(p.listeners):] {
		var listener net.Listener
		// A process that was being forked at Down holds the port until it has started.
		if err := Until(func() (err error) {
			listener, err = net.Listen("tcp", r.addr)
			return err
		}); err != nil {
			return err
		}
		p.listeners = append(p.listeners, listener)
		go func() {
			for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
				go p.serve(client, r.target)
			}
		}()
	}
	return nil
}

// Hold keeps back the requests that match, until release is called. Held is closed when
// the first has arrived. A nil match holds everything: the server seems to hang.
func (p *Proxy) Hold(match func(request []byte) bool) (held <-chan struct{}, release func()) {
	arrived, released := make(chan struct{}), make(chan struct{})
	arrive := sync.OnceFunc(func() { close(arrived) })
	p.SetFilter(func(request []byte) Verdict {
		if match == nil || match(request) {
			arrive()
			<-released
		}
		return Pass
	})
	return arrived, sync.OnceFunc(func() { close(released) })
}

func (p *Proxy) serve(client net.Conn, target string) {
	defer p.track(client)()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer p.track(server)()

	var loseReply atomic.Bool
	go p.relay(server, client, func(reply []byte) bool {
		if p.kafka {
			for _, r := range p.routes {
				r.readdress(reply)
			}
		}
		return !loseReply.Load()
	})
	p.relay(client, server, func(request []byte) bool {
		verdict := Pass
		if filter := p.filter.Load(); filter != nil && *filter != nil {
			verdict = (*filter)(request)
		}
		loseReply.CompareAndSwap(false, verdict == LoseReply)
		return verdict != LoseRequest
	})
}

// relay forwards messages until one does not pass or a connection fails.
func (p *Proxy) relay(from, to net.Conn, pass func(message []byte) bool) {
	defer to.Close()
	messages := bufio.NewScanner(from)
	messages.Buffer(make([]byte, 64<<10), math.MaxInt32)
	messages.Split(p.split)
	for messages.Scan() && pass(messages.Bytes()) {
		if _, err := to.Write(messages.Bytes()); err != nil {
			return
		}
	}
}

// track lets Down close conn, and returns the function that closes it otherwise.
func (p *Proxy) track(conn net.Conn) func() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.listeners) == 0 {
		conn.Close()
	}
	p.conns[conn] = true
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		conn.Close()
		delete(p.conns, conn)
	}
}

// split takes a whole message of Kafka's, which starts with its length, or else all that has come.
func (p *Proxy) split(data []byte, _ bool) (size int, message []byte, err error) {
	size = len(data)
	if p.kafka && size >= 4 {
		size = 4 + int(binary.BigEndian.Uint32(data))
	}
	if size == 0 || size > len(data) || p.kafka && size < 4 {
		return 0, nil, nil
	}
	return size, data[:size], nil
}

// readdress relies on every Kafka reply writing a broker as its host and then a 32-bit port.
func (r route) readdress(reply []byte) {
	broker := binary.BigEndian.AppendUint32([]byte(loopback), uint32(portOf(r.target)))
	for {
		at := bytes.Index(reply, broker)
		if at < 0 {
			return
		}
		binary.BigEndian.PutUint32(reply[at+len(loopback):], uint32(portOf(r.addr)))
		reply = reply[at+len(broker):]
	}
}
