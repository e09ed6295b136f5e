// Package consumer is Stowage's worker, for a Go program to embed. The command `worker` is
// this package and an HTTP server.
//
// A [Worker] joins a Kafka consumer group, keeps a summary of each stream in its share of
// the partitions, saves the summaries to Redis together with their offsets, and publishes
// a proven interval for each stream that has changed. Embedded workers and commands can
// share one group. docs/reference/guarantees.md says what holds through each failure.
//
// Make a worker with [New], call [Worker.Run], and [Worker.Close] it afterwards. Meanwhile
// [Worker.Ready] says whether it is doing its work, and its [Reader] answers for every
// stream of the group.
//
// A worker listens on no port, handles no signal and changes nothing in the process. The
// settings under `http` and `log` are the command's, and it ignores them.
package consumer
