package textbook

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/recursion"
)

// window is about the most numbers that a run holds of one round: 8 MB. A larger
// batch is evaluated and summed in parts, in order, which gives the same bits.
const window = 1 << 20

// A design makes a textbook method's observation from a round of evaluations.
// The observation is the mean of a batch of estimates.
type design interface {
	// each returns the number of points in one estimate.
	each() int
	// plan chooses the round's points, from the state of the process alone.
	plan() error
	// point writes point i to dst and returns the offset of its random stream.
	point(dst []float64, i int) int
	// add adds estimate b, from its points' values, to y. A lost value is NaN,
	// and add reports false if that leaves nothing.
	add(y []float64, b int, values []float64) bool
	// divide turns the sum of n estimates into their mean.
	divide(y []float64, n int)
}

// repeats is the design of Robbins–Monro: the mean of a batch of evaluations
// at the iterate.
type repeats struct{ r *recursion.Recursion }

func (repeats) each() int { return 1 }

func (repeats) plan() error { return nil }

func (d repeats) point(dst []float64, i int) int {
	copy(dst, d.r.X.Data)
	return i
}

func (repeats) add(y []float64, _ int, value []float64) bool {
	if math.IsNaN(value[0]) {
		return false
	}
	floats.Add(y, value)
	return true
}

func (repeats) divide(y []float64, n int) { floats.Scale(1/float64(n), y) }

// round is the part of an open round that is no longer in the ledger.
type round struct {
	summed int       // points
	kept   int       // estimates among them that were not lost
	sum    []float64 // of those; nil until a round needs it
}

func (p *Process) size() int { return p.design.each() * p.batch }

func (p *Process) isOpen() bool { return p.Ledger.Len() > 0 }

// unlisted returns the number of the round's points that are yet to enter the ledger.
func (p *Process) unlisted() int { return p.size() - p.round.summed - p.Ledger.Len() }

// position returns the ID of the round's first point.
func (p *Process) position() int { return p.Ledger.Next - p.Ledger.Len() - p.round.summed }

// point is the ledger's Plan.
func (p *Process) point(x []float64, i int) (stream, row int, err error) {
	i += p.round.summed
	stream = p.position() + p.design.point(x, i)
	if p.Rows != nil {
		row = p.Rows.at(p.Ledger.Seed, uint64(p.position()+i))
	}
	if err := p.Set.Err(); err != nil {
		return 0, 0, fail.Fault{Part: "projection", Err: err}
	}
	return stream, row, nil
}

// open plans the next round, unless one is open.
func (p *Process) open() error {
	if p.isOpen() {
		return nil
	}
	if err := p.design.plan(); err != nil {
		return err
	}
	p.list()
	return nil
}

// list enters the round's next estimates in the ledger.
func (p *Process) list() {
	l, each, n := &p.Ledger, p.design.each(), p.unlisted()
	if n > each && n > window/l.Width {
		n = min(n, each*max(window/l.Width/each, min(l.Workers, p.batch)))
	}
	l.Add(n)
}

// gather evaluates what the next observation still needs, unless j pauses first.
func (p *Process) gather(j drive.Job) error {
	if err := p.open(); err != nil {
		return err
	}
	for l := &p.Ledger; ; p.list() {
		if _, err := l.Fill(ledger.Job{Ctx: j.Ctx, Limit: drive.Unlimited, Pause: j.Pause}); err != nil {
			return p.Explain(err)
		}
		if l.Missing() > 0 || p.unlisted() == 0 {
			return nil
		}
		if p.round.sum == nil {
			p.round.sum = make([]float64, l.Dim)
		}
		kept, err := p.total(p.Y.Data)
		if err != nil {
			return err
		}
		copy(p.round.sum, p.Y.Data)
		p.round.summed, p.round.kept = p.round.summed+l.Len(), kept
		l.Clear()
	}
}

// total writes the sum of the round's estimates so far to y, and counts them.
func (p *Process) total(y []float64) (kept int, err error) {
	each, b := p.design.each(), 0
	kept = p.round.kept
	if p.round.summed == 0 {
		clear(y)
	} else {
		copy(y, p.round.sum)
		b = p.round.summed / each
	}
	n := each * p.Ledger.Width
	for values := p.Ledger.Values(); len(values) > 0; values, b = values[n:], b+1 {
		if p.design.add(y, b, values[:n]) {
			kept++
		}
	}
	return kept, fail.Projection(p.Set, p.Steps()+1)
}

// reduce turns the complete round into the observation p.Y, unless all of it was lost.
func (p *Process) reduce() (measured bool, err error) {
	kept, err := p.total(p.Y.Data)
	if kept > 0 {
		p.design.divide(p.Y.Data, kept)
	}
	return kept > 0, err
}

// forget drops the round's values, so that they are evaluated again.
func (p *Process) forget() {
	if p.round.summed > 0 {
		p.close() // what is summed cannot be taken back
	}
	for i := range p.Ledger.Len() {
		p.Ledger.Retract(i)
	}
}

// close ends the open round, if any, and moves on to fresh random streams.
func (p *Process) close() {
	p.Observed = false
	if p.isOpen() {
		p.Ledger.Next += p.unlisted()
		p.Ledger.Clear()
		p.round.summed, p.round.kept = 0, 0
	}
}
