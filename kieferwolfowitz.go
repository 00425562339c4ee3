package sa

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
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
type KieferWolfowitz struct{ textbook }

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
func (s Scheme) String() string { return enumName("Scheme", int(s), "central", "forward", "SPSA") }

// NewKieferWolfowitz returns the process that starts at x0. The objective may
// be nil if the caller supplies the values through Tell, or the gradients
// through Update.
func NewKieferWolfowitz(f Objective, x0 mat.Vector, d Differences, cfg Config) (*KieferWolfowitz, error) {
	switch {
	case !isNil(cfg.Target):
		return nil, errTargetMinimum
	case d.Scheme < Central || d.Scheme > SPSA:
		return nil, invalid("Differences.Scheme is the unknown %v", d.Scheme)
	case cfg.Distributed && d.Scheme == SPSA:
		return nil, invalid("Config.Distributed probes one coordinate and SPSA probes all; use Central or Forward")
	}
	p := new(KieferWolfowitz)
	method := fmt.Sprintf("Kiefer–Wolfowitz (%v, Common %t, Maximize %t)", d.Scheme, d.Common, cfg.Maximize)
	if err := p.init(method, x0, cfg); err != nil {
		return nil, err
	}
	if cfg.Distributed && p.gain.mixes() {
		return nil, errMixingGain
	}
	if err := needRoom(p.set, p.x.data); err != nil {
		return nil, err
	}
	dim := len(p.x.data)
	widths, err := startSchedule("Differences.Width", d.Width, dim)
	if err != nil {
		return nil, err
	}
	scale := slices.Repeat([]float64{1}, dim)
	if !isNil(d.Scale) {
		if scale, err = ownScale("Differences.Scale", d.Scale, dim); err != nil {
			return nil, err
		}
	}
	p.design = newDifferences(&p.textbook, d, widths, scale, cfg.Maximize)
	p.ledger.Hire, p.ledger.Width = f.hire(dim, checkFinite), 1
	p.settings = append(p.settings, setting{"Differences.Width", describePart(d.Width)}, setting{"Differences.Scale", describeNumbers(scale)})
	return p, nil
}

var errTargetMinimum = invalid("Config.Target applies to root finding, not to an Objective")

// add adds the difference quotient of each probed coordinate to y. A difference
// that has lost a value moves nothing.
func (a *axes) add(y []float64, _ int, f []float64, factor float64) (measured bool) {
	for k := range a.count {
		var rise float64
		if a.forward {
			rise = f[k+1] - f[0] // f(x + c·e_i) − f(x)
		} else {
			rise = f[2*k] - f[2*k+1] // f(x + c·e_i) − f(x − c·e_i)
		}
		if i := a.first + k; !math.IsNaN(rise) {
			y[i] += factor * rise / (a.high[i] - a.low[i]) // over c or 2c, less at a bound
			measured = true
		}
	}
	return measured
}

// add adds SPSA's quotient ( f(x + c·Δ) − f(x − c·Δ) ) / (2c·Δ_i) to each y_i.
func (s *simultaneous) add(y []float64, b int, f []float64, factor float64) (measured bool) {
	rise := f[0] - f[1]
	if math.IsNaN(rise) {
		return false
	}
	s.choose(b)
	kernel.AddSigns(y, y, s.inverse, s.signs, factor/(2*s.width)*rise)
	return true
}
