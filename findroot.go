package sa

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/rootfind"
	"github.com/sa/sa/internal/selftune"
)

// FindRoot solves R(x) = b from noisy observations, with nothing to tune. It
// is [Run] on a [RootFinder].
//
// Its interval is for the root of the oracle's mean, and so measures the error of
// the simulation. For a model fitted to data use [Fit], and for yes/no trials
// [NewThreshold].
//
// If cfg has a Schedule, it tunes nothing, and runs [RobbinsMonro] with that
// schedule under plain [PolyakRuppert] averaging.
func FindRoot(ctx context.Context, r Oracle, x0 mat.Vector, cfg Config, s Settings) (*Result, error) {
	if cfg.Schedule != nil {
		p, err := NewRobbinsMonro(r, x0, cfg)
		if err != nil {
			return nil, err
		}
		return runAveraged(ctx, p, s)
	}
	p, err := NewRootFinder(r, x0, cfg)
	if err != nil {
		return nil, err
	}
	return Run(ctx, p, s)
}

func runAveraged(ctx context.Context, p Process, s Settings) (*Result, error) {
	avg, err := NewPolyakRuppert(p, Averaging{})
	if err != nil {
		return nil, err
	}
	return Run(ctx, avg, s)
}

// RootFinder is the [Process] behind [FindRoot]: averaged Robbins–Monro that
// opens with Kesten's steps, and moves to a matrix gain as it learns that from
// probes around the iterate. Its accuracy approaches the best possible. The
// oracle may have a state, as a Markov chain does.
//
// Above 256 dimensions the gain is diagonal, in O(d) time and memory. Each
// equation must then belong to its own coordinate, as in a gradient.
//
// A step is one evaluation, and X is the point to evaluate next.
type RootFinder struct{ automatic }

// NewRootFinder returns the process that starts at x0. cfg must have no
// Schedule. The oracle may be nil if the caller supplies the observations,
// through Update or Tell.
func NewRootFinder(r Oracle, x0 mat.Vector, cfg Config) (*RootFinder, error) {
	p := new(RootFinder)
	if err := p.init(rootFinder, "FindRoot", x0, cfg); err != nil {
		return nil, err
	}
	l := &p.engine.Ledger
	l.Hire = drive.Oracle(r, l.Dim, l.Width, selftune.CheckModerate)
	if err := p.start(rootfind.New, cfg.History); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *RootFinder) core() (Process, drive.Driver) {
	if p == nil || !p.engine.Made() {
		return p, nil
	}
	return p, &p.engine
}
