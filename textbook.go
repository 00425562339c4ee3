package sa

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// textbook joins the recursion to a design that makes its observations.
// RobbinsMonro and KieferWolfowitz differ only in the design.
type textbook struct {
	recursion
	design design
	round  round
	method string
	batch  int
}

// A design makes one observation from a round of evaluations.
type design interface {
	// size returns the number of points in a round.
	size() int
	// plan chooses them, from the state of the process alone.
	plan() error
	// point writes point i to dst and returns the offset of its random stream.
	point(dst []float64, i int) int
	// reduce turns their values into the observation y.
	reduce(y, values []float64)
}

func (p *textbook) init(method string, x0 mat.Vector, cfg Config) error {
	if err := p.recursion.init(x0, cfg); err != nil {
		return err
	}
	dim := len(p.x.data)
	if cfg.Batch < 0 || cfg.Batch > 1<<29/dim {
		return invalid("Config.Batch must be between 0 and %d, not %d", 1<<29/dim, cfg.Batch)
	}
	p.method, p.batch, p.seed = method, max(cfg.Batch, 1), &p.round.seed
	p.round.point = func(dst []float64, i int) int { return p.design.point(dst, i) }
	return p.round.init(cfg, p.set, dim)
}

// open plans the next round, unless one is open.
func (p *textbook) open() error {
	if p.round.isOpen() {
		return nil
	}
	if err := p.design.plan(); err != nil {
		return err
	}
	p.round.open(p.design.size())
	return nil
}

// gather evaluates what the next observation still needs.
func (p *textbook) gather(ctx context.Context) error {
	if err := p.open(); err != nil {
		return err
	}
	return p.round.fill(job{ctx: ctx, limit: unlimited, step: p.steps + 1})
}

// Observe fills y with a fresh observation at X, before Target and Transform.
// It takes no step. An empty y is resized.
func (p *textbook) Observe(y *mat.VecDense) error {
	if p.design == nil {
		return errUnmade
	}
	if err := prepare(y, len(p.y.data)); err != nil {
		return err
	}
	if err := p.round.callable(); err != nil {
		return err
	}
	if err := p.gather(context.Background()); err != nil {
		return err
	}
	p.design.reduce(p.y.data, p.round.values)
	p.round.close()
	return write(y, p.y.data)
}

// Update takes one step with the observation y. Queries that are still
// unanswered lapse.
func (p *textbook) Update(y mat.Vector) error {
	if p.design == nil {
		return errUnmade
	}
	if err := checkLen("the observation", y, len(p.y.data)); err != nil {
		return err
	}
	read(p.y.data, y)
	return p.commit()
}

// finish takes the step that the complete round calls for.
func (p *textbook) finish() error {
	p.design.reduce(p.y.data, p.round.values)
	return p.commit()
}

func (p *textbook) commit() error {
	if err := p.update(); err != nil {
		return err
	}
	p.round.close()
	if d, ok := p.design.(*differences); ok {
		d.advance()
	}
	return nil
}

// Evaluations returns the number of values received from the function or
// through Tell. Failed evaluations do not count.
func (p *textbook) Evaluations() int { return p.round.evaluations + p.round.count }

// StepCost returns the number of evaluations that the next step needs.
func (p *textbook) StepCost() int {
	if p.design == nil {
		return 0
	}
	return p.design.size() - p.round.count
}

func (p *textbook) advance(ctx context.Context, steps, evaluations int) error {
	return p.advanceInto(ctx, nil, steps, evaluations)
}

// advanceInto is advance that adds each iterate to mean, unless that is nil.
func (p *textbook) advanceInto(ctx context.Context, mean *average.Mean, steps, evaluations int) error {
	if n := min(steps, evaluations/p.design.size()); p.direct() && n > 0 {
		return p.advanceDirect(ctx, mean, n)
	}
	for ; steps > 0; steps-- {
		if evaluations -= p.StepCost(); evaluations < 0 {
			break
		}
		if err := p.gather(ctx); err != nil {
			return err
		}
		if err := p.finish(); err != nil {
			p.round.forget() // or a retry could only fail again
			return err
		}
		if mean != nil {
			mean.Add(p.x.data)
		}
	}
	return nil
}

func (p *textbook) traits() traits {
	return traits{callable: p.round.callable(), crew: &p.round.crew, stride: 1}
}

func (p *textbook) span() (from, to int) { return p.steps - 1, p.steps }

func (p *textbook) errors() infer.Errors { return infer.Errors{Withheld: infer.NotAveraged} }

func (p *textbook) check(estimate []float64) error {
	if err := p.pace.check("iterate", p.x.data, p.steps); err != nil {
		return err
	}
	return p.pace.check("average", estimate, p.steps)
}

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *textbook) MarshalBinary() ([]byte, error) {
	if p.design == nil {
		return nil, errUnmade
	}
	return save(p.state)
}

// UnmarshalBinary restores a checkpoint into a process that was constructed
// like the saved one, apart from its start, Src and Workers. On error the
// process is as it was.
func (p *textbook) UnmarshalBinary(data []byte) error {
	if p.design == nil {
		return errUnmade
	}
	return restore(data, p.state)
}

func (p *textbook) state(c *codec.Codec) {
	c.Match("method", p.method)
	c.Match("dimension", fmt.Sprint(len(p.x.data)))
	c.Match("Batch", fmt.Sprint(p.batch))
	p.recursion.state(c)
	if d, ok := p.design.(*differences); ok {
		c.Part("width schedule", d.widths)
	}
	p.round.state(c)
	p.round.pendingState(c, p.open)
}
