package sa

import "github.com/sa/sa/internal/ledger"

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

// round is the part of an open round that is no longer in the ledger.
type round struct {
	summed int       // points
	kept   int       // estimates among them that were not lost
	sum    []float64 // of those; nil until a round needs it
}

func (p *textbook) size() int { return p.design.each() * p.batch }

func (p *textbook) isOpen() bool { return p.ledger.Len() > 0 }

// unlisted returns the number of the round's points that are yet to enter the ledger.
func (p *textbook) unlisted() int { return p.size() - p.round.summed - p.ledger.Len() }

// position returns the ID of the round's first point.
func (p *textbook) position() int { return p.ledger.Next - p.ledger.Len() - p.round.summed }

// point is the ledger's Plan.
func (p *textbook) point(x []float64, i int) (stream, row int, err error) {
	i += p.round.summed
	stream = p.position() + p.design.point(x, i)
	if p.rows != nil {
		row = p.rows.at(p.ledger.Seed, uint64(p.position()+i))
	}
	if err := p.set.Err(); err != nil {
		return 0, 0, fault{"projection", err}
	}
	return stream, row, nil
}

// open plans the next round, unless one is open.
func (p *textbook) open() error {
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
func (p *textbook) list() {
	l, each, n := &p.ledger, p.design.each(), p.unlisted()
	if n > each && n > window/l.Width {
		n = min(n, each*max(window/l.Width/each, min(l.Workers, p.batch)))
	}
	l.Add(n)
}

// gather evaluates what the next observation still needs, unless j pauses first.
func (p *textbook) gather(j job) error {
	if err := p.open(); err != nil {
		return err
	}
	for l := &p.ledger; ; p.list() {
		if _, err := l.Fill(ledger.Job{Ctx: j.ctx, Limit: unlimited, Pause: j.pause}); err != nil {
			return p.explain(err)
		}
		if l.Missing() > 0 || p.unlisted() == 0 {
			return nil
		}
		if p.round.sum == nil {
			p.round.sum = make([]float64, l.Dim)
		}
		kept, err := p.total(p.y.data)
		if err != nil {
			return err
		}
		copy(p.round.sum, p.y.data)
		p.round.summed, p.round.kept = p.round.summed+l.Len(), kept
		l.Clear()
	}
}

// total writes the sum of the round's estimates so far to y, and counts them.
func (p *textbook) total(y []float64) (kept int, err error) {
	each, b := p.design.each(), 0
	if kept = p.round.kept; p.round.summed == 0 {
		clear(y)
	} else {
		copy(y, p.round.sum)
		b = p.round.summed / each
	}
	n := each * p.ledger.Width
	for values := p.ledger.Values(); len(values) > 0; values, b = values[n:], b+1 {
		if p.design.add(y, b, values[:n]) {
			kept++
		}
	}
	return kept, setErr(p.set, p.steps+1)
}

// reduce turns the complete round into the observation p.y, unless all of it was lost.
func (p *textbook) reduce() (measured bool, err error) {
	kept, err := p.total(p.y.data)
	if kept > 0 {
		p.design.divide(p.y.data, kept)
	}
	return kept > 0, err
}

// forget drops the round's values, so that they are evaluated again.
func (p *textbook) forget() {
	if p.round.summed > 0 {
		p.close() // what is summed cannot be taken back
	}
	for i := range p.ledger.Len() {
		p.ledger.Retract(i)
	}
}

// close ends the open round, if any, and moves on to fresh random streams.
func (p *textbook) close() {
	if p.observed = false; p.isOpen() {
		p.ledger.Next += p.unlisted()
		p.ledger.Clear()
		p.round.summed, p.round.kept = 0, 0
	}
}
