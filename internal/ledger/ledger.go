// Package ledger holds the evaluations that are out, and the workers that make
// them. Runs, ask/tell, budgets and checkpoints all work on it.
//
// An evaluation's random numbers follow from the seed and its stream alone, and
// its value has a place of its own. So it does not matter who makes it, or when.
package ledger

import (
	"context"
	"math"
	"slices"

	"github.com/sa/sa/internal/auto"
)

// Status says how far an evaluation has come.
type Status uint8

// The statuses.
const (
	Waiting Status = iota
	Running        // on a worker, since Start
	Told           // its value is in
	Lost           // it will never have one
)

// Entry is an evaluation.
type Entry struct {
	ID int
	auto.Label
	Status Status
	// Asked reports whether the user has been given the ID.
	Asked bool
}

// In reports whether the entry's value, or the lack of one, is known.
func (e *Entry) In() bool { return e.Status >= Told }

// Ledger lists evaluations from when they are named until their values are
// used. A value that is in stays, so a failure wastes no other evaluation.
//
// Set the exported fields before any other use.
type Ledger struct {
	// Dim and Width are the lengths of a point and of a value.
	Dim, Width int
	Seed       uint64

	// Workers is how many evaluations may run at once, at least one.
	Workers int
	// Ctx, unless nil, keeps the evaluations that Start has queued from beginning
	// once it has ended.
	Ctx context.Context
	// Hire makes a worker's Caller. It is nil if there is no function to call.
	Hire func() Caller
	// IsLoss tells which errors of a Caller lose the evaluation. Any other
	// stops the work, and leaves the evaluation to be tried again.
	IsLoss func(error) bool

	// Plan, unless nil, gives the points, which are then not written down: the
	// 2d points of a finite difference would take O(d²) memory. It writes entry
	// i's point to x, and is never called concurrently.
	Plan func(x []float64, i int) (stream, row int, err error)

	// Next is the ID of the next entry.
	Next int

	entries        []Entry
	points, values []float64 // of the entries, one after another
	in             int       // entries that are in
	running        int       // entries that are running

	// These spare a search through the entries, of which there may be thousands.
	first   int         // no entry before this one is missing
	unasked int         // every entry before this one has been asked for
	arrived []int       // has the index of every entry that is in, and maybe of others
	index   map[int]int // by ID; nil while Find has not needed it

	evaluations, skipped int
	streak               int // losses in a row
	lastLoss             error

	workers []*worker
	crew    crew
	flight  flight
}

// Len returns the number of entries.
func (l *Ledger) Len() int { return len(l.entries) }

// Missing returns the number of entries that are not in.
func (l *Ledger) Missing() int { return len(l.entries) - l.in }

// Entry returns entry i. It is valid until entries are added or removed, as are
// X and Y.
func (l *Ledger) Entry(i int) *Entry { return &l.entries[i] }

// X returns the point of entry i. There must be no Plan.
func (l *Ledger) X(i int) []float64 { return l.points[i*l.Dim:][:l.Dim] }

// Y returns the value of entry i, which must be in. It is all NaN if lost.
func (l *Ledger) Y(i int) []float64 { return l.values[i*l.Width:][:l.Width] }

// Values returns every entry's Y, one after another.
func (l *Ledger) Values() []float64 { return l.values }

// Evaluations counts all that have ever come in.
func (l *Ledger) Evaluations() int { return l.evaluations }

// Skipped counts those among them that were lost.
func (l *Ledger) Skipped() int { return l.skipped }

// Count adds evaluations that were never listed, of which some were lost.
func (l *Ledger) Count(evaluations, lost int) {
	l.evaluations += evaluations
	l.skipped += lost
}

// Pass counts n evaluations that took the next IDs, and succeeded, unlisted.
func (l *Ledger) Pass(n int) {
	l.Next += n
	l.evaluations += n
	l.streak = 0
}

// Add lists n more evaluations, each on its own stream.
func (l *Ledger) Add(n int) {
	for range n {
		if l.index != nil {
			l.index[l.Next] = l.Len()
		}
		l.entries = append(l.entries, Entry{ID: l.Next, Label: auto.Label{Stream: l.Next}})
		l.Next++
	}
	l.fit()
}

// Propose lists n more evaluations, at the points that m names.
func (l *Ledger) Propose(m auto.Method, n int) {
	l.Add(n)
	for i := l.Len() - n; i < l.Len(); i++ {
		e := &l.entries[i]
		e.Label = m.Propose(e.ID, l.X(i))
	}
}

// fit gives each entry room for its point and value.
func (l *Ledger) fit() {
	resize := func(s []float64, n int) []float64 { return slices.Grow(s, max(n-len(s), 0))[:n] }
	l.values = resize(l.values, l.Len()*l.Width)
	if l.Plan == nil {
		l.points = resize(l.points, l.Len()*l.Dim)
	}
}

// Find returns the index of the entry with an ID, or −1.
func (l *Ledger) Find(id int) int {
	if l.Len() > 0 { // a batch has consecutive IDs
		if i := id - l.entries[0].ID; i >= 0 && i < l.Len() && l.entries[i].ID == id {
			return i
		}
	}
	if l.index == nil {
		l.index = make(map[int]int, l.Len())
		for i, e := range l.entries {
			l.index[e.ID] = i
		}
	}
	if i, ok := l.index[id]; ok {
		return i
	}
	return -1
}

// NextWaiting returns the index of the first entry that waits, or −1.
func (l *Ledger) NextWaiting() int {
	if l.Missing() == l.running {
		return -1
	}
	for l.first < l.Len() && l.entries[l.first].In() {
		l.first++
	}
	for i := l.first; i < l.Len(); i++ {
		if l.entries[i].Status == Waiting {
			return i
		}
	}
	return -1
}

// NextUnasked returns the index of the first entry that waits and that the user
// has not been given, or −1.
func (l *Ledger) NextUnasked() int {
	for l.unasked < l.Len() && l.entries[l.unasked].Asked {
		l.unasked++
	}
	for i := l.unasked; i < l.Len(); i++ {
		if e := &l.entries[i]; e.Status == Waiting && !e.Asked {
			return i
		}
	}
	return -1
}

// Arrived returns the indices of the entries that are in, in ascending order. The
// list is valid until the ledger changes.
func (l *Ledger) Arrived() []int {
	l.arrived = slices.DeleteFunc(l.arrived, func(i int) bool { return i >= l.Len() || !l.entries[i].In() })
	slices.Sort(l.arrived)
	l.arrived = slices.Compact(l.arrived)
	return l.arrived
}

// noteArrival lists entry i, which is in. It tidies the list of a caller who
// never reads it, which would otherwise grow without end.
func (l *Ledger) noteArrival(i int) {
	if len(l.arrived) > 2*l.Len() {
		l.Arrived()
	}
	l.arrived = append(l.arrived, i)
}

// Tell records the value of entry i, which must not be in. Nil loses it.
func (l *Ledger) Tell(i int, y []float64) {
	if l.entries[i].Status == Running {
		l.running--
	}
	l.noteArrival(i)
	l.in++
	l.evaluations++
	if y != nil {
		l.entries[i].Status, l.streak = Told, 0
		copy(l.Y(i), y)
		return
	}
	l.entries[i].Status = Lost
	l.skipped++
	for k := range l.Width {
		l.Y(i)[k] = math.NaN()
	}
}

// Retract undoes Tell, if entry i is in.
func (l *Ledger) Retract(i int) {
	e := &l.entries[i]
	if !e.In() {
		return
	}
	if e.Status == Lost {
		l.skipped--
	}
	l.in--
	l.evaluations--
	e.Status, l.first = Waiting, min(l.first, i)
}

// UseOrRetract calls use, and retracts entry i if that fails or panics.
func (l *Ledger) UseOrRetract(i int, use func() error) error {
	used := false
	defer func() {
		if !used {
			l.Retract(i)
		}
	}()
	err := use()
	used = err == nil
	return err
}

// Remove drops entry i, and moves the last one to its place.
func (l *Ledger) Remove(i int) {
	switch gone := &l.entries[i]; {
	case gone.In():
		l.in--
	case gone.Status == Running:
		l.running--
	}
	last := l.Len() - 1
	moved := l.entries[last]
	if l.index != nil {
		l.index[moved.ID] = i
		delete(l.index, l.entries[i].ID)
	}
	copy(l.X(i), l.X(last))
	copy(l.Y(i), l.Y(last))
	l.entries[i] = moved
	l.entries, l.first, l.unasked = l.entries[:last], min(l.first, i), min(l.unasked, last)
	l.fit()
	if i < last && !moved.Asked {
		l.unasked = min(l.unasked, i)
	}
	if i < last && moved.In() {
		l.noteArrival(i)
	}
}

// RemoveArrived drops the entries that are in.
func (l *Ledger) RemoveArrived() {
	for _, i := range slices.Backward(l.Arrived()) { // so that no entry that is in has to move
		l.Remove(i)
	}
	l.arrived = l.arrived[:0]
}

// Withdraw takes back the entries from index n on, which have only just been
// added, and their IDs.
func (l *Ledger) Withdraw(n int) {
	for l.Len() > n {
		l.Remove(l.Len() - 1)
		l.Next--
	}
}

// KeepFrom drops the entries before index n. The rest have only just been added.
func (l *Ledger) KeepFrom(n int) {
	l.entries, l.points = slices.Delete(l.entries, 0, n), slices.Delete(l.points, 0, n*l.Dim)
	l.fit()
	l.reset()
}

// Clear drops every entry. Those that were not in lapse.
func (l *Ledger) Clear() {
	l.entries, l.points, l.values = l.entries[:0], l.points[:0], l.values[:0]
	l.reset()
}

// reset notes that every entry waits.
func (l *Ledger) reset() {
	l.in, l.running, l.first, l.unasked, l.arrived, l.index = 0, 0, 0, 0, l.arrived[:0], nil
}
