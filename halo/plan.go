// Package halo moves entries of distributed vectors between ranks by fixed plans.
//
// A vector is a stack of planes of equal length, one per field, component or time step. A [Plan]
// names entries of one plane, and an [Exchange] moves them for all planes in one message per peer.
package halo

import "github.com/saddle-solver/saddle/dist"

// Span is a run of consecutive entries in a plane.
type Span struct{ Start, Len int }

// Link lists the entries that travel to or from one rank, in the order of the message.
// The rank may be one's own.
type Link struct {
	Rank  int
	Spans []Span
}

func (l Link) entries() int {
	n := 0
	for _, s := range l.Spans {
		n += s.Len
	}
	return n
}

// Plan is one rank's part in a copy from source planes to destination planes. In a halo
// exchange both are the same vector: owned entries are sent and ghosts are received.
type Plan struct {
	Comm *dist.Comm
	// Sends and Receives have at most one Link for each rank.
	Sends, Receives []Link
	// SourceLen and DestinationLen are the lengths of a plane on this rank.
	SourceLen, DestinationLen int
}

// Reversed returns the plan that copies the other way.
func (p Plan) Reversed() Plan {
	return Plan{Comm: p.Comm, Sends: p.Receives, Receives: p.Sends, SourceLen: p.DestinationLen, DestinationLen: p.SourceLen}
}
