package textbook

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/vec"
)

// A Pattern is a finite-difference formula. It gets Rescale and Place by
// embedding an *Axes or a *Perturbation.
type Pattern interface {
	// Rescale sets the multiplier of the width in each coordinate.
	Rescale(scale []float64)
	// Place plans the round's probes for the width c.
	Place(c float64) error

	// Points returns the number of probes in one gradient estimate.
	Points() int
	// Probe writes probe k of estimate b to x.
	Probe(x []float64, b, k int)
	// Add adds factor times estimate b to y, and reports false if too many of
	// the values f were lost for that.
	Add(y []float64, b int, f []float64, factor float64) bool
}

// Probes says how Kiefer–Wolfowitz observes a gradient.
type Probes struct {
	Pattern          Pattern
	Widths           recursion.Sequence
	Scale            []float64
	Common, Maximize bool
}

// differences is the design of Kiefer–Wolfowitz. A round holds a batch of
// gradient estimates, each of which takes a pattern of points.
type differences struct {
	p         *Process
	pattern   Pattern
	points    int                                                    // in one estimate
	objective func(x *mat.VecDense, rng *rand.Rand) (float64, error) // for the fast path
	widths    recursion.Sequence
	scale     []float64
	common    bool
	factor    float64 // the sign, over the batch size

	// The open round's width, and its scale if that came from a checkpoint.
	width      float64
	savedScale []float64
}

// Probe makes each observation the mean of a batch of finite-difference
// gradients of f, which may be nil.
func (p *Process) Probe(f func(x *mat.VecDense, rng *rand.Rand) (float64, error), how Probes) {
	d := &differences{
		p: p, pattern: how.Pattern, points: how.Pattern.Points(), objective: f,
		widths: how.Widths, scale: how.Scale, common: how.Common, factor: 1 / float64(p.batch),
	}
	if how.Maximize {
		d.factor = -d.factor
	}
	d.pattern.Rescale(how.Scale)
	p.design = d
	p.Ledger.Hire, p.Ledger.Width = drive.Objective(f, p.Ledger.Dim, vec.CheckFinite), 1
}

func (d *differences) each() int { return d.points }

func (d *differences) plan() error {
	if d.savedScale != nil {
		d.savedScale = nil
		d.pattern.Rescale(d.scale)
	}
	d.width = d.widths.Size()
	return d.place()
}

func (d *differences) place() error {
	if !vec.Positive(d.width) {
		return fail.At(fail.ErrInvalid, d.p.Steps()+1, "Differences.Width gave %v, but must be positive and finite", d.width)
	}
	err := d.pattern.Place(d.width)
	if failed := fail.Projection(d.p.Set, d.p.Steps()+1); failed != nil {
		return failed
	}
	return err
}

// planState lists the width and the scale of the open round. They fix its
// points, whatever the settings of the process that resumes it.
func (d *differences) planState(c *codec.Codec) {
	scale := d.savedScale
	if scale == nil {
		scale = slices.Clone(d.scale)
	}
	c.Float(&d.width)
	c.Finite(scale)
	if !c.Reading() || !c.OK() {
		return
	}
	d.savedScale = scale
	d.pattern.Rescale(scale)
	if err := d.place(); err != nil {
		c.Fail("its round cannot be planned: %w", err)
	}
}

func (d *differences) point(dst []float64, i int) int {
	b, k := 0, i
	if i >= d.points {
		b, k = i/d.points, i%d.points
	}
	d.pattern.Probe(dst, b, k)
	if d.p.Set != nil {
		d.p.Set.Project(dst) // rounding may have left it just outside
	}
	if d.common {
		return i - k
	}
	return i
}

func (d *differences) add(y []float64, b int, values []float64) bool {
	return d.pattern.Add(y, b, values, d.factor)
}

func (d *differences) divide(y []float64, n int) {
	if n < d.p.batch { // factor divides by the size of a whole batch
		floats.Scale(float64(d.p.batch)/float64(n), y)
	}
}

// advance moves on to the next width after a step.
func (d *differences) advance() { recursion.AdvanceOn(d.widths, &d.p.Y.Vec, d.p.LastDrawn()) }

func lostWidth(p *Process, c float64, i int) error {
	return fail.At(fail.ErrInvalid, p.Steps()+1, "a probe width of %.2g cannot move coordinate %d from %.2g; use wider probes (Differences.Width or Scale), or rescale x", c, i, p.X.Data[i])
}
