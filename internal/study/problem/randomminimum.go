package problem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// Landscape is a family of functions. Each is 0 at u = 0 and above that
// elsewhere, and has its features at distances of about 1.
type Landscape struct {
	Name string
	// Smooth is set if the minimum has a regular Hessian in a roomy basin.
	Smooth bool
	// farthest bounds the distance of the start.
	farthest float64
	f        func(u []float64) float64
}

func radially(f func(r2 float64) float64) func([]float64) float64 {
	return func(u []float64) float64 { return f(floats.Dot(u, u)) }
}

// Landscapes lists the families of RandomMinimum.
var Landscapes = []Landscape{
	{"bowl", true, 100, Separable(0, square)},
	{"linear tails", true, 30, radially(func(r2 float64) float64 { return r2 / (1 + math.Sqrt(1+r2)) })},
	{"logarithmic tails", true, 30, radially(math.Log1p)},
	{"bounded well", true, 3, radially(func(r2 float64) float64 { return r2 / (1 + r2) })},
	{"plateau", true, 2.5, radially(func(r2 float64) float64 { return -math.Expm1(-r2 / 2) })},
	{"steep walls", true, 8, Separable(0, func(v float64) float64 { return math.Expm1(v) - v })},
	{"quartic", false, 10, Separable(0, func(v float64) float64 { return v * v * (0.1 + v*v) })},
	{"kinks", false, 30, Separable(0, func(v float64) float64 { return max(3*v, -v) })},
	{"curved valley", false, 3, func(u []float64) float64 {
		f := u[0] * u[0]
		for i, v := range u[1:] {
			f += v*v/4 + 10*square(v-u[i]*u[i])
		}
		return f
	}},
	{"idle coordinates", true, 30, Separable(0, square)},
}

// Generated is a random problem, with what was drawn for it.
type Generated struct {
	Minimum
	Landscape Landscape
	// Budget is a number of evaluations, from 30 to 1,000 times d+1.
	Budget int
	// Active is the number of leading coordinates that matter.
	Active int
	// Loudness is the noise at the start over the whole descent.
	Loudness float64
	// Shared is set if most of the noise cancels on common random numbers, and
	// Binding if a constraint binds at the minimum.
	Shared, Binding bool
	// Simulated is set if a sample is a random function of x, not the mean plus a number.
	Simulated bool
	// OutageLength evaluations are skipped, after the first OutageFrom.
	OutageFrom, OutageLength int
}

// minimumDraw makes the random choices for one problem.
type minimumDraw struct{ *rand.Rand }

func (d minimumDraw) between(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }

func (d minimumDraw) chance(p float64) bool { return d.Float64() < p }

// RandomMinimum returns the problem with the given number, in lowest to highest
// dimensions. It varies the landscape, coupling, units, the start's distance
// from the minimum and from zero, the noise, the constraints and the budget.
func RandomMinimum(number uint64, lowest, highest int) Generated {
	d := minimumDraw{rand.New(rand.NewPCG(number, 0x6d696e))}
	dim := int(d.between(float64(lowest), float64(highest+1)))
	g := Generated{Landscape: Landscapes[number%uint64(len(Landscapes))], Active: dim}
	g.Budget = int(d.between(30, 1000)) * (dim + 1)
	if g.Landscape.Name == "idle coordinates" {
		g.Active = (dim + 1) / 2
	}

	units, decades := make([]float64, dim), []float64{0, 0, 1, 3}[d.IntN(4)]
	unit := d.between(0.03, 30)
	for i := range units {
		units[i] = unit * math.Pow(10, decades*(d.Float64()-0.5))
	}
	couple, condition := d.coupling(g.Active, 300)
	away := make([]float64, dim) // from the minimum to the start, in units
	for i := range away {
		away[i] = d.NormFloat64()
	}
	distance := d.between(0.5, g.Landscape.farthest)
	floats.Scale(distance/floats.Norm(couple(slices.Clone(away[:g.Active])), 2), away)
	// The start is at zero, or about as far from it as from the minimum, or much farther.
	offset := []float64{0, 1, 1, 20}[d.IntN(4)] * floats.Norm(away, 2) / math.Sqrt(float64(dim))
	g.Start, g.X = make([]float64, dim), make([]float64, dim)
	for i, u := range units {
		g.Start[i] = offset * u * d.NormFloat64()
		g.X[i] = g.Start[i] - u*away[i]
	}
	shape := func(x []float64) float64 {
		u := make([]float64, g.Active)
		for i := range u {
			u[i] = (x[i] - g.X[i]) / units[i]
		}
		return g.Landscape.f(couple(u))
	}
	set, tilt := d.constrain(&g)
	height, descent := d.between(1e-3, 1e3), shape(g.Start)
	g.Mean = func(x []float64) float64 { return height * (shape(x)/descent + tilt(x)) }
	noise := d.noise(&g)
	g.Name = fmt.Sprintf("%d: %s, d = %d, condition %.0f, units over %g decades, distance %.2g, offset %.2g, %s, %s",
		number, g.Landscape.Name, dim, condition, decades, distance, offset, set, noise)
	return g
}

// coupling returns a linear map that works in place in O(dim) time, and the
// condition number that it gives a bowl.
func (d minimumDraw) coupling(dim int, mostCondition float64) (apply func(u []float64) []float64, condition float64) {
	type rotation struct {
		i, j     int
		sin, cos float64
	}
	var rotations []rotation
	if dim > 1 && d.chance(0.6) {
		for range 3 * dim {
			i := d.IntN(dim)
			sin, cos := math.Sincos(2 * math.Pi * d.Float64())
			rotations = append(rotations, rotation{i, (i + 1 + d.IntN(dim-1)) % dim, sin, cos})
		}
	}
	condition = d.between(1, mostCondition)
	stretch := make([]float64, dim)
	for i := range stretch {
		stretch[i] = math.Pow(condition, (d.Float64()-0.5)/2)
	}
	return func(u []float64) []float64 {
		for _, r := range rotations {
			u[r.i], u[r.j] = r.cos*u[r.i]+r.sin*u[r.j], r.cos*u[r.j]-r.sin*u[r.i]
		}
		floats.Mul(u, stretch)
		return u
	}, condition
}

// constrain may give g a feasible set. If that binds, g.X is on its boundary,
// and tilt is a linear function that pushes against it and is 0 there.
func (d minimumDraw) constrain(g *Generated) (name string, tilt func(x []float64) float64) {
	dim := len(g.X)
	away, push := floats.SubTo(make([]float64, dim), g.Start, g.X), make([]float64, dim)
	switch kind := d.IntN(10); {
	case kind < 6:
		name = "free"
	case kind < 9:
		name, g.Binding = "in a box", kind == 8
		lower, upper := make([]float64, dim), make([]float64, dim)
		for i, v := range away {
			margins := [2]float64{d.between(0.5, 5) * math.Abs(v), d.between(0.5, 5) * math.Abs(v)}
			if g.Binding && i%3 == 0 && i < g.Active {
				name, margins[0], push[i] = "on a face", 0, 1/v
			}
			a, b := g.X[i]-math.Copysign(margins[0], v), g.Start[i]+math.Copysign(margins[1], v)
			lower[i], upper[i] = min(a, b), max(a, b)
		}
		g.Projection = sa.Box{Lower: Vec(lower...), Upper: Vec(upper...)}
	default:
		name, g.Binding = "on a half-space", true
		for i, v := range away[:g.Active] {
			push[i] = d.Float64() / v
		}
		normal := floats.ScaleTo(make([]float64, dim), -1, push)
		g.Projection = sa.HalfSpace{Normal: Vec(normal...), Offset: floats.Dot(normal, g.X)}
	}
	if g.Binding {
		floats.Scale(d.between(0.1, 1)/floats.Dot(push, away), push)
	}
	best := g.X
	return name, func(x []float64) (sum float64) {
		for i, p := range push {
			sum += p * (x[i] - best[i])
		}
		return sum
	}
}

// noise gives g its Sample. It may bend g.Mean into a chance of losing.
func (d minimumDraw) noise(g *Generated) (name string) {
	mean := g.Mean
	descent := mean(g.Start)
	g.Loudness, g.Shared = d.between(1e-3, 2), d.chance(0.2)
	sd := g.Loudness * descent
	switch kind := d.IntN(13); {
	case kind >= 10:
		name, g.Shared, g.Simulated = "simulated", kind > 10, true
		g.Loudness = min(g.Loudness, 1)
		g.Sample = d.simulation(*g, g.Loudness*descent)
	case kind < 1:
		name, g.Loudness = "no", 0
		g.Sample = func(x []float64, _ *rand.Rand) float64 { return mean(x) }
	case kind < 6:
		name = "normal"
		g.Sample = func(x []float64, rng *rand.Rand) float64 { return mean(x) + sd*rng.NormFloat64() }
	case kind < 7:
		name = "heavy-tailed" // Student's t with 3 degrees of freedom
		g.Sample = func(x []float64, rng *rand.Rand) float64 {
			return mean(x) + sd*rng.NormFloat64()/math.Sqrt(2*rng.ExpFloat64()+square(rng.NormFloat64()))
		}
	case kind < 9:
		name, g.Loudness = "growing", min(g.Loudness, 0.5)
		share, floor := g.Loudness, d.between(1e-3, 1)*descent
		g.Sample = func(x []float64, rng *rand.Rand) float64 {
			f := mean(x)
			return f + share*(f+floor)*rng.NormFloat64()
		}
	default:
		name = "won or lost"
		logit := d.between(0.5, 3)
		lose := func(x []float64) float64 { return 1 / (1 + math.Exp(0.5-logit*mean(x)/descent)) }
		g.Mean, g.Loudness = lose, 0.5/(lose(g.Start)-lose(g.X))
		g.Sample = func(x []float64, rng *rand.Rand) float64 { return math.Floor(lose(x) + rng.Float64()) }
	}
	name = fmt.Sprintf("%s noise %.2g", name, g.Loudness)
	if g.Shared {
		name += ", shared"
	}
	return name
}

// simulation returns a sample that, like a simulation's, is a random function of
// x: the mean with a random level, scale and slope, or with jumps at random places.
// So common random numbers leave noise that depends on the distance of the points.
func (d minimumDraw) simulation(g Generated, sd float64) func([]float64, *rand.Rand) float64 {
	level, scale, jumps := d.Float64(), min(g.Loudness, 0.5)*d.Float64(), d.chance(0.3)
	away := floats.SubTo(make([]float64, g.Active), g.Start[:g.Active], g.X[:g.Active])
	return func(x []float64, rng *rand.Rand) float64 {
		var tilt float64
		for i, a := range away {
			tilt += (x[i] - g.X[i]) / a * rng.NormFloat64() / math.Sqrt(float64(len(away)))
		}
		// The tilt is bounded, as that of a loss with linear tails is, and its mean is 0.
		tilt /= math.Hypot(1, tilt/3)
		if jumps {
			tilt = math.Floor(tilt + rng.Float64())
		}
		return g.Mean(x)*(1+scale*rng.NormFloat64()) + sd*(tilt+level*rng.NormFloat64())
	}
}

// Function returns the objective for one run. If the noise is Shared, and not a
// simulation's, a tenth of it still comes from a generator of the function's own.
func (g Generated) Function(seed uint64) sa.Objective {
	own := g.Deaf(seed)
	if g.OutageLength > 0 {
		var calls int
		return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
			calls++
			if calls > g.OutageFrom && calls <= g.OutageFrom+g.OutageLength {
				return 0, sa.ErrSkip
			}
			return own(x, rng)
		}
	}
	if !g.Shared {
		return own
	}
	if g.Simulated {
		return g.Objective
	}
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		y, err := own(x, nil)
		return 0.1*y + 0.9*g.Sample(x.RawVector().Data, rng), err
	}
}
