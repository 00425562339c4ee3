// Package textbook makes the observations of Robbins–Monro and Kiefer–Wolfowitz
// from rounds of evaluations, and lets a run drive them.
package textbook

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/vec"
)

// maxBatch bounds the batch size times the dimension, so that counts fit 32 bits.
const maxBatch = 1 << 29

// Process joins the recursion to a design that makes its observations. To make
// one, fill in the Recursion and the Account, call Init, and then Repeat or Probe.
// The methods of a zero Process return fail.ErrUnmade.
type Process struct {
	recursion.Recursion
	drive.Account

	// Name identifies the method in a checkpoint.
	Name string
	// Rows is nil without a data set.
	Rows *Rows

	rule   func() error
	design design
	batch  int
	round  round
	barren struct{ step, rounds int } // rounds in a row that gave that step no observation

	oracle func(y, x *mat.VecDense, rng *rand.Rand) error // for the fast path
	fast   *fastPath
}

// Init sets the rule, which takes one step with the observation in p.Y or else
// changes nothing, and the number of estimates that make an observation.
func (p *Process) Init(name string, batch int, rule func() error) error {
	if most := maxBatch / len(p.X.Data); batch < 0 || batch > most {
		return fail.Invalid("Config.Batch must be between 0 and %d, not %d", most, batch)
	}
	p.Name, p.batch, p.rule, p.Seed = name, max(batch, 1), rule, &p.Ledger.Seed
	p.Ledger.Plan, p.Ledger.IsLoss = p.point, fail.IsSkip
	return nil
}

// Repeat makes each observation the mean of a batch of evaluations at the
// iterate. The oracle may be nil.
func (p *Process) Repeat(oracle func(y, x *mat.VecDense, rng *rand.Rand) error) {
	p.design, p.oracle = repeats{&p.Recursion}, oracle
	p.Ledger.Hire = drive.Oracle(oracle, p.Ledger.Dim, p.Ledger.Dim, vec.CheckFinite)
}

// Made reports whether p is ready for use.
func (p *Process) Made() bool { return p.design != nil }

// Iterate returns a copy of the iterate.
func (p *Process) Iterate() mat.Vector {
	if !p.Made() {
		return new(mat.VecDense)
	}
	return vec.Copy(p.X.Data)
}

// IterateTo copies the iterate to dst.
func (p *Process) IterateTo(dst *mat.VecDense) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	return vec.Write(dst, p.X.Data)
}

// Estimate returns a copy of the iterate.
func (p *Process) Estimate() mat.Vector { return p.Iterate() }

// Observe fills y with a fresh observation at X, before Target and Transform.
func (p *Process) Observe(y *mat.VecDense) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	if err := vec.Prepare(y, len(p.Y.Data)); err != nil {
		return err
	}
	if err := p.Callable(); err != nil {
		return err
	}
	if err := p.gather(drive.Job{Ctx: context.Background()}); err != nil {
		return err
	}
	measured, err := p.reduce()
	if err != nil {
		p.forget()
		return err
	}
	p.close()
	if !measured {
		return fail.At(fail.ErrSkip, p.Steps()+1, "there is no observation")
	}
	p.Observed = true
	return vec.Write(y, p.Y.Data)
}

// Update takes one step with the observation y, which counts as an evaluation
// unless it came from Observe. Queries that are still unanswered lapse.
func (p *Process) Update(y mat.Vector) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	if err := vec.CheckLen("the observation", y, len(p.Y.Data)); err != nil {
		return err
	}
	vec.Read(p.Y.Data, y)
	if err := p.step(); err != nil {
		return err
	}
	p.Used()
	return nil
}

// Used follows a step on an observation of the user's.
func (p *Process) Used() {
	if !p.Observed {
		p.Ledger.Count(1, 0)
	}
	p.Observed = false
	if p.isOpen() {
		p.close()
	}
}

// step applies the rule, and moves on to the next probe width.
func (p *Process) step() error {
	if err := p.rule(); err != nil {
		return err
	}
	if d, ok := p.design.(*differences); ok {
		d.advance()
	}
	return nil
}

// finish takes the step, if any, that the complete round calls for.
func (p *Process) finish() error {
	measured, err := p.reduce()
	if measured && err == nil {
		err = p.step()
	}
	if err == nil {
		p.close()
	}
	return err
}

// Evaluations returns the number of values received or skipped. An evaluation
// that ended in any other error does not count.
func (p *Process) Evaluations() int { return p.Ledger.Evaluations() }

// StepCost returns the number of evaluations that the next step needs.
func (p *Process) StepCost() int {
	if !p.Made() {
		return 0
	}
	return p.unlisted() + p.Ledger.Missing()
}

// Ask returns the points that the next step still needs.
func (p *Process) Ask() ([]drive.Query, error) {
	if !p.Made() {
		return nil, fail.ErrUnmade
	}
	if err := p.open(); err != nil {
		return nil, err
	}
	p.Ledger.Add(p.unlisted())
	return p.HandOut(0, p.Ledger.Len(), p.Steps()+1)
}

// Tell gives the measurement for a query. The last one completes the step.
func (p *Process) Tell(id int, value ...float64) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	i, err := p.LookUpFor(id, value)
	if err != nil {
		return err
	}
	if bad := vec.CheckFinite(value); bad != nil {
		return p.Explain(bad)
	}
	return p.answer(i, value)
}

// Skip gives up a query. The step is taken on the values that remain, if any.
func (p *Process) Skip(id int) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	i, err := p.LookUp(id)
	if err != nil {
		return err
	}
	return p.answer(i, nil)
}

func (p *Process) answer(i int, value []float64) error {
	p.Ledger.Tell(i, value)
	if p.StepCost() > 0 {
		return nil
	}
	return p.Ledger.UseOrRetract(i, p.finish)
}
