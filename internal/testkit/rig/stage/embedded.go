//go:build !real && !chaos

package stage

// Real says whether the servers are Apache Kafka and redis-server, or the embedded ones.
const Real = false
