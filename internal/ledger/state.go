package ledger

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// State lists the counts and the entries, with their points and values. An
// entry that is running is saved as one that waits.
func (l *Ledger) State(c *codec.Codec) {
	c.Uint64(&l.Seed)
	c.Count(&l.Next, &l.evaluations, &l.skipped)
	c.Int(&l.streak, 0, MaxStreak-1)
	n, words := l.Len(), 1 // that an entry takes at least
	if l.Plan == nil {
		words += l.Dim
	}
	c.Len(&n, words)
	if c.Reading() {
		l.Clear()
		l.entries = append(l.entries, make([]Entry, n)...)
		l.fit()
	}
	for i := range l.entries {
		l.entryState(c, i)
	}
}

func (l *Ledger) entryState(c *codec.Codec, i int) {
	e := &l.entries[i]
	c.Int(&e.ID, 0, l.Next-1)
	if l.Plan == nil {
		c.Count(&e.Stream)
		c.Int(&e.Role, math.MinInt, math.MaxInt)
		c.Finite(l.X(i))
	}
	in, lost := e.In(), e.Status == Lost
	c.Bool(&e.Asked, &in, &lost)
	if !in {
		return
	}
	c.Floats(l.Y(i))
	if c.Reading() {
		l.in++
		l.noteArrival(i)
		e.Status = Told
		if lost {
			e.Status = Lost
		}
	}
}

// Restart empties the ledger and sets its counts, for a checkpoint of another
// layout.
func (l *Ledger) Restart(seed uint64, next, evaluations int) {
	l.Clear()
	l.Seed, l.Next, l.evaluations, l.skipped, l.streak = seed, next, evaluations, 0, 0
}
