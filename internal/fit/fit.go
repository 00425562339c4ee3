// Package fit minimises the mean loss of a data set from the gradients of its
// rows alone, and estimates the sandwich covariance of the minimum.
//
// It works in rounds. The first ones approach the minimum on samples of growing
// size, each to within its own sampling error. The last ones use every row: they
// measure the covariance S of the gradients and the Hessian H, and take Newton
// steps. The fit is done when such a round hardly moves, and its covariance is
// then H⁻¹·S·H⁻¹/n. docs/fit.md has more.
package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/stream"
)

const (
	// Each sample is growth times the last, so that all of them together cost a
	// fraction of a pass. The smallest has at least minSampleEach rows for each
	// coordinate, and minSample in all.
	growth                   = 16
	minSample, minSampleEach = 250, 20

	// firstGain makes the first step short, since nothing is known of the units.
	// It is 1 for a likelihood, and the line search crosses the gap.
	firstGain = 1e-6

	// firstShare is the length of a cautious first step, relative to x.
	firstShare = 0.1

	// settled is the squared mean gradient, in units of S, below which S is
	// near its value at the minimum.
	settled = 0.25

	// stalled is the move, relative to x, at which an approach has done its work.
	stalled = 1e-6

	// maxRounds is the most that one sample gets. A minimum takes two or three,
	// or ten from far up an exponential.
	maxRounds = 20
)

// Problem describes a fit.
type Problem struct {
	Gradient func(y, x *mat.VecDense, row int) error
	Rows     int
	Start    []float64
	// Account holds the seed, the number of workers and the user's own state.
	Account *drive.Account
}

// Fitter is a fit in progress. It is a drive.Driver whose step is a round.
type Fitter struct {
	evaluator
	progress
	// latest is the best point so far. It is ahead of progress.x only during a
	// round, and after one that was cut short.
	latest []float64
	// withheld says why there is no answer, and starved that the last round ran out of budget.
	withheld infer.Reason
	starved  bool
}

// progress is what the completed rounds have found.
type progress struct {
	x      []float64
	steps  int
	sample int // the rows of the next approach, or 0 when the approach is over
	rounds int // on that sample, or since the approach

	// units holds the size of each element of a gradient when it was first seen.
	units []float64
	// geometry is the sum of every round's S, each scaled to the same size. Unlike
	// the last S alone, it keeps the directions in which the rows are fitted exactly.
	geometry *mat.Dense
	// inverse is that of H, as the last round left it.
	inverse *mat.Dense

	answer *sandwich // nil until the fit is done
}

// New returns the fit at its start. There must be more rows than coordinates.
func New(p Problem) *Fitter {
	return &Fitter{evaluator: evaluator{Problem: p}, progress: firstProgress(p.Rows, p.Start), latest: p.Start, withheld: infer.TooEarly}
}

func firstProgress(rows int, x []float64) progress {
	dim, size := len(x), rows
	for size/growth >= max(minSample, minSampleEach*dim) {
		size /= growth
	}
	return progress{x: x, sample: size, units: make([]float64, dim), geometry: linalg.New(dim), inverse: linalg.New(dim)}
}

// step runs one round, with at most budget evaluations. After an error, the
// next call starts the same round again.
func (f *Fitter) step(ctx context.Context, budget int) error {
	f.ctx, f.budget, f.latest = ctx, budget, f.x
	round := f.approach
	if f.sample == 0 {
		round = f.conclude
	}
	// A round that fails or panics is undone. It replaces slices and matrices, and
	// never changes them.
	kept := f.progress
	defer func() { f.progress = kept }()
	if err := round(); err != nil {
		return err
	}
	kept = f.progress
	kept.x = f.latest
	kept.steps++
	return nil
}

// approach descends on a sample, with S in place of the Hessian. For a
// likelihood the two agree, and otherwise S at least has the right units.
func (f *Fitter) approach() error {
	s := stratified(f.Rows, f.sample, f.Account.Ledger.Seed)
	gradient, second, err := f.survey(s, f.x, nil)
	if err != nil {
		return f.restartOr(err, f.sample)
	}
	precision := decompose(second).inverse()
	score := func(g []float64) float64 { return floats.Dot(g, linalg.Apply(precision, g)) }
	d := &descent{sample: s, gradient: gradient, inverse: new(mat.Dense), rescale: true}
	d.inverse.Scale(f.gain(second), precision)
	if farFromAGuess := f.steps == 0 && score(gradient) > settled && floats.Norm(f.x, 1) > 0; farFromAGuess {
		d.inverse = cautious(f.x, gradient)
	}
	d.done = func(g, step []float64) bool {
		if d.rescale {
			return score(g) == 0 // the first iteration measures the gain
		}
		// Sampling alone gives a score of dim/size. With tied rows it may never be that low.
		return score(g) <= float64(len(g))/float64(2*s.size) || f.size(step) <= stalled*f.size(f.latest)
	}
	converged, err := f.descend(d)
	if err != nil {
		return err
	}
	f.inverse = d.inverse
	f.rounds++

	last := f.sample > f.Rows/(2*growth) // since the next would be most of the rows
	arrived := converged && score(gradient) <= settled || f.size(linalg.Sub(f.latest, f.x)) <= stalled*f.size(f.x)
	switch {
	case !arrived && f.rounds < maxRounds:
		return nil
	case !arrived && !last:
		f.restart(f.sample * growth)
	case !arrived && f.sample < f.Rows:
		f.restart(f.Rows)
	case last:
		f.sample = 0
	default:
		f.sample *= growth
	}
	f.rounds = 0
	return nil
}

// restart goes back to the user's start, with a larger sample. A sample may have no
// minimum although the data have, as when it lacks a rare event.
func (f *Fitter) restart(sample int) {
	f.latest, f.inverse, f.sample, f.rounds = f.Start, linalg.New(len(f.x)), sample, 0
}

// restartOr restarts if a smaller sample has led to a point at which the gradient
// of other rows overflows. It returns any other error of a survey.
func (f *Fitter) restartOr(err error, sample int) error {
	if !errors.Is(err, errNonFinite) || f.rounds > 0 || floats.Equal(f.x, f.Start) {
		return err
	}
	f.restart(sample)
	return nil
}

// cautious returns the shape of an inverse Hessian under which each coordinate
// moves in proportion to its size, and the first step is short.
//
// Far from the minimum of a nonlinear model, S calls for a long step in whichever
// coordinate has the least effect, and that often ends on a plateau. A start that
// is not 0 says more of the scales.
func cautious(x, gradient []float64) *mat.Dense {
	typical, squares := floats.Norm(x, math.Inf(1)), make([]float64, len(x))
	var slope float64
	for j, v := range x {
		size := cmp.Or(v, typical)
		squares[j], slope = square(size), math.Hypot(slope, size*gradient[j])
	}
	floats.Scale(firstShare/slope, squares)
	return linalg.Diag(squares)
}

// gain returns the mean ratio of S to H, as far as H is known.
func (f *Fitter) gain(second *mat.Dense) float64 {
	if gain := floats.Dot(linalg.Data(f.inverse), linalg.Data(second)) / float64(len(f.x)); gain > 0 {
		return gain
	}
	return firstGain
}

// size returns the length of v, with each coordinate weighed by its effect on the loss.
func (f *Fitter) size(v []float64) float64 {
	return floats.Norm(floats.MulTo(make([]float64, len(v)), v, f.units), 2)
}

// generator returns the random numbers of this round.
func (f *Fitter) generator() *rand.Rand {
	src := new(stream.Source)
	src.Seek(f.Account.Ledger.Seed, stream.Direction, uint64(f.steps))
	return rand.New(src)
}
