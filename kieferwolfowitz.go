package sa

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/textbook"
	"github.com/sa/sa/internal/vec"
)

// KieferWolfowitz is the [Process] that minimises a function from its noisy
// values. It is [RobbinsMonro] with a finite-difference gradient as the
// observation; with central differences,
//
//	y_{t,i} = ( f(x + c_t e_i) − f(x − c_t e_i) ) / (2c_t).
//
// With Config.Maximize it runs on −f, so its observation is the negated slope.
//
// Probes never leave the feasible set. Near its edge they move inward, and the
// difference is divided by their true distance.
type KieferWolfowitz struct{ stepper }

// Differences says how Kiefer–Wolfowitz estimates a gradient.
type Differences struct {
	// Width gives the probe widths c_t, classically Power{Gain: 1, Decay: 1.0 / 3}.
	// It must not be nil.
	Width Schedule

	// Scheme places the probes. The default is Central.
	Scheme Scheme

	// Scale multiplies the width in each coordinate. Nil means all ones.
	Scale mat.Vector

	// Common gives the probes of a difference the same random numbers. Noise
	// that the objective draws from rng then largely cancels.
	Common bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Scheme is a pattern of probes.
type Scheme int

// The schemes.
const (
	// Central probes x ± c·e_i: 2d evaluations, with a bias of O(c²).
	Central Scheme = iota
	// Forward probes x and each x + c·e_i: d+1 evaluations, with a bias of O(c).
	Forward
	// SPSA probes x ± c·Δ for a vector Δ of random signs: two evaluations in
	// any dimension. Its usual decays are 0.602 for the step and 0.101 for
	// the width.
	SPSA
)

// String returns the scheme's name.
func (s Scheme) String() string { return display.Enum("Scheme", int(s), "central", "forward", "SPSA") }

// NewKieferWolfowitz returns the process that starts at x0. The objective may
// be nil if the caller supplies the values through Tell, or the gradients
// through Update.
func NewKieferWolfowitz(f Objective, x0 mat.Vector, d Differences, cfg Config) (*KieferWolfowitz, error) {
	if err := cfg.check(kieferWolfowitz); err != nil {
		return nil, err
	}
	p := new(KieferWolfowitz)
	name := fmt.Sprintf("Kiefer–Wolfowitz (%v, Common %t, Maximize %t)", d.Scheme, d.Common, cfg.Maximize)
	if err := cfg.assemble(&p.engine, name, x0, p.step); err != nil {
		return nil, err
	}
	probes, err := d.probes(&p.engine)
	if err != nil {
		return nil, err
	}
	probes.Maximize = cfg.Maximize
	p.engine.Probe(f, probes)
	p.engine.Settings.Add("Differences.Width", describePart(d.Width))
	p.engine.Settings.Add("Differences.Scale", resume.Numbers(probes.Scale))
	return p, nil
}

// central is y_i = ( f(x + c·e_i) − f(x − c·e_i) ) / 2c. Near a bound the probes
// are less than 2c apart. In every scheme a lost value is NaN, and a difference
// that needs one adds nothing.
type central struct{ *textbook.Axes }

func (a central) Points() int { return 2 * a.Count }

func (a central) Probe(x []float64, _, k int) {
	copy(x, a.Centre)
	if i := a.First + k/2; k%2 == 0 {
		x[i] = a.High[i] // x + c·e_i
	} else {
		x[i] = a.Low[i] // x − c·e_i
	}
}

func (a central) Add(y []float64, _ int, f []float64, factor float64) (measured bool) {
	for k := range a.Count {
		if i, rise := a.First+k, f[2*k]-f[2*k+1]; !math.IsNaN(rise) {
			y[i] += factor * rise / (a.High[i] - a.Low[i])
			measured = true
		}
	}
	return measured
}

// forward is y_i = ( f(x + c·e_i) − f(x) ) / c.
type forward struct{ *textbook.Axes }

func (a forward) Points() int { return 1 + a.Count }

func (a forward) Probe(x []float64, _, k int) {
	copy(x, a.Centre)
	if i := a.First + k - 1; k > 0 {
		x[i] = a.High[i] // x + c·e_i
	}
}

func (a forward) Add(y []float64, _ int, f []float64, factor float64) (measured bool) {
	for k := range a.Count {
		if i, rise := a.First+k, f[1+k]-f[0]; !math.IsNaN(rise) {
			y[i] += factor * rise / (a.High[i] - a.Low[i])
			measured = true
		}
	}
	return measured
}

// simultaneous is SPSA's y_i = ( f(x + c·Δ) − f(x − c·Δ) ) / (2c·Δ_i).
type simultaneous struct{ *textbook.Perturbation }

func (simultaneous) Points() int { return 2 }

func (s simultaneous) Probe(x []float64, b, k int) {
	s.Choose(b)
	kernel.AddSigns(x, s.Centre, s.Size, s.Signs, float64(1-2*k)*s.Width) // x ± c·Δ
}

func (s simultaneous) Add(y []float64, b int, f []float64, factor float64) (measured bool) {
	rise := f[0] - f[1]
	if math.IsNaN(rise) {
		return false
	}
	s.Choose(b)
	kernel.AddSigns(y, y, s.Inverse, s.Signs, factor/(2*s.Width)*rise)
	return true
}

// probes checks d against the process that is to use it.
func (d Differences) probes(p *textbook.Process) (how textbook.Probes, err error) {
	switch {
	case p.Distributed() && d.Scheme == SPSA:
		return how, fail.Invalid("Config.Distributed probes one coordinate and SPSA probes all; use Central or Forward")
	case p.Distributed() && p.Gain.Mixes():
		return how, recursion.ErrMixingGain
	case d.Scheme == Central:
		how.Pattern = central{textbook.NewAxes(p, false)}
	case d.Scheme == Forward:
		how.Pattern = forward{textbook.NewAxes(p, true)}
	case d.Scheme == SPSA:
		how.Pattern = simultaneous{textbook.NewPerturbation(p)}
	default:
		return how, fail.Invalid("Differences.Scheme is the unknown %v", d.Scheme)
	}
	if err := needRoom(p.Set, p.X.Data); err != nil {
		return how, err
	}
	dim := len(p.X.Data)
	if how.Widths, err = startSchedule("Differences.Width", d.Width, dim, false); err != nil {
		return how, err
	}
	how.Common, how.Scale = d.Common, slices.Repeat([]float64{1}, dim)
	if !vec.IsNil(d.Scale) {
		how.Scale, err = vec.OwnScale("Differences.Scale", d.Scale, dim)
	}
	return how, err
}

func (p *KieferWolfowitz) core() (Process, drive.Driver) {
	if p == nil || !p.engine.Made() {
		return p, nil
	}
	return p, &p.engine
}
