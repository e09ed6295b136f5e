// Package stream estimates, in bounded memory, how many bins a stream of items
// needs or how long a stream of jobs keeps some machines busy. Every answer is a
// proven interval: LowerBound <= optimum <= Estimate, whatever the order of arrival,
// the memory budget and the time limit.
//
// A [Rule] says what is asked, [New] makes a [Stream] under it, and [Stream.Add] or
// [Stream.Apply] feed it. [Stream.Estimate] solves it. [Solve] does the same for a
// stream held in several parts, and answers what-ifs; [RollUp] pools several streams.
// [Stream.AppendBinary] and [Decode] store and restore a stream. With [Rule.Placement],
// a record's [ItemRules] say where its items may go.
//
// The package does no I/O of its own, and reads the clock only to cut a solve off at its time limit.
package stream
