package textbook

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/vec"
)

// Axes places probes along the coordinates First … First+Count−1, one at a time,
// and keeps them inside the feasible set.
type Axes struct {
	First, Count int
	// Centre is the iterate, or a point near it with room for the probes.
	Centre []float64
	// High and Low hold the values that a coordinate takes in its two probes.
	High, Low []float64

	p        *Process
	oneSided bool // Low is the centre
	scale    []float64
}

// NewAxes returns the Axes of p's steps.
func NewAxes(p *Process, oneSided bool) *Axes {
	dim := len(p.X.Data)
	a := &Axes{p: p, oneSided: oneSided, Count: dim, Centre: make([]float64, dim), High: make([]float64, dim), Low: make([]float64, dim)}
	if p.Distributed() {
		a.Count = 1
	}
	return a
}

// Rescale is that of a Pattern.
func (a *Axes) Rescale(scale []float64) { a.scale = scale }

// Place is that of a Pattern.
func (a *Axes) Place(c float64) error {
	p := a.p
	if p.Distributed() {
		a.First = p.Draw()[0]
	}
	copy(a.Centre, p.X.Data)
	if !p.Set.IsBox() {
		c *= p.Set.FitAxes(a.Centre, floats.ScaleTo(a.High, c, a.scale))
	}
	for i := a.First; i < a.First+a.Count; i++ {
		x := a.Centre[i]
		high, low := x+c*a.scale[i], x-c*a.scale[i]
		if p.Set.IsBox() {
			high, low = p.Set.Clamp(i, high), p.Set.Clamp(i, low)
		}
		if a.oneSided {
			if high < x+c*a.scale[i] && high-x < x-low {
				high = low // there is more room behind
			}
			low = x
		}
		if high == low || !vec.Finite(high-low) {
			return lostWidth(p, c*a.scale[i], i)
		}
		a.High[i], a.Low[i] = high, low
	}
	return nil
}
