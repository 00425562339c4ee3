package fit

import (
	"errors"
	"math"

	"github.com/sa/sa/internal/linalg"
)

const (
	// A probe grows by a factor between these two, at most maxWidenings times.
	minWidening, maxWidening = 1.3, 4
	maxWidenings             = 300

	// After so many halvings of a probe, a smooth response has fallen to 2e-10 of
	// what it was. One that keeps more than jumpShare has a jump in it.
	halvings  = 16
	jumpShare = 1e-5
)

// probe measures how the rows' slopes along one direction change away from x.
type probe struct {
	f         *Fitter
	sample    sample
	direction []float64 // of size 1

	// spread is the mean square of the slopes at x, and rows the effective number
	// of rows behind it.
	spread, rows float64
}

func (f *Fitter) newProbe(s sample, v []float64) (probe, error) {
	p := probe{f: f, sample: s, direction: linalg.Along(make([]float64, len(v)), 1/f.size(v), v)}
	var m moments
	err := f.sweep(s, func(b block) {
		for i, slope := range linalg.Apply(b.at[0], p.direction) {
			m.add(b.weights[i], slope)
		}
	}, f.x)
	p.spread, p.rows = m.second, m.effectiveRows(f.Rows)
	return p, err
}

// at returns the point at a distance along the direction.
func (p probe) at(distance float64) []float64 { return linalg.Along(p.f.x, distance, p.direction) }

// response returns the mean square of the change in the slopes between two
// distances, relative to their spread.
func (p probe) response(from, to float64) (float64, error) {
	var m moments
	err := p.f.sweep(p.sample, func(b block) {
		for i, change := range linalg.Sub(linalg.Apply(b.at[1], p.direction), linalg.Apply(b.at[0], p.direction)) {
			m.add(b.weights[i], change)
		}
	}, p.at(from), p.at(to))
	return m.second / p.spread, err
}

// widen returns a distance, of at least the one given, at which the response
// between the two sides of x has reached aim.
func (p probe) widen(distance, aim float64) (float64, error) {
	for i := range maxWidenings {
		response, err := p.response(-distance, distance)
		if i > 0 && errors.Is(err, errNonFinite) {
			return distance / maxWidening, nil // the edge of the domain is nearer
		}
		if err != nil || !(response < aim) {
			return distance, err
		}
		// A smooth response grows as the square of the distance.
		distance *= min(max(math.Sqrt(aim/response), minWidening), maxWidening)
	}
	return distance, nil
}

// jumps reports whether the slopes jump within the distance of x. It bisects
// toward the larger response.
func (p probe) jumps(distance float64) (bool, error) {
	from, to := -distance, distance
	first, err := p.response(from, to)
	last := first
	for i := 0; i < halvings && err == nil; i++ {
		middle := (from + to) / 2
		var below float64
		below, err = p.response(from, middle)
		if err != nil {
			break
		}
		last, err = p.response(middle, to)
		if below > last {
			to, last = middle, below
		} else {
			from = middle
		}
	}
	return last > jumpShare*first, err
}

// moments holds the weighted means of the squares and fourth powers of some values.
type moments struct{ second, fourth float64 }

func (m *moments) add(weight, v float64) {
	m.second += weight * square(v)
	m.fourth += weight * square(square(v))
}

// effectiveRows returns how many values of equal size would give the mean square
// as surely as n of these do. That is n over their kurtosis, and at least 1.
func (m moments) effectiveRows(n int) float64 {
	rows := float64(n) * m.second / m.fourth * m.second
	if !(rows > 1) || math.IsInf(rows, 1) {
		return 1
	}
	return rows
}

func square(v float64) float64 { return v * v }
