package problem

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
)

// Hazard is a family of problems that share one difficulty.
type Hazard struct {
	Name string
	// build completes g, whose Start is all 0 and whose X is about 1 away from
	// that in each coordinate.
	build func(d minimumDraw, g *Generated)
}

// Hazards lists the families of HazardousMinimum.
var Hazards = []Hazard{
	{"outliers", withOutliers},
	{"rare large costs", withRareCosts},
	{"noise in proportion", withProportionalNoise},
	{"a pole beside a bound", withPole},
	{"two minima", withTwoMinima},
	{"thresholds", withThresholds},
	{"a tiny start", withTinyStart},
	{"an outage", withOutage},
	{"ill-conditioned", withIllConditioning},
}

// HazardousMinimum returns the problem with the given number, in lowest to
// highest dimensions. Its budget is from 30 to 1,000 times d+1.
func HazardousMinimum(number uint64, lowest, highest int) Generated {
	return drawFrom(Hazards, number, lowest, highest)
}

func drawFrom(hazards []Hazard, number uint64, lowest, highest int) Generated {
	d := minimumDraw{rand.New(rand.NewPCG(number, 0x68617a))}
	dim, hazard := int(d.between(float64(lowest), float64(highest+1))), hazards[number%uint64(len(hazards))]
	g := Generated{Landscape: Landscape{Name: hazard.Name}, Active: dim, Budget: int(d.between(30, 1000)) * (dim + 1)}
	g.Start, g.X = make([]float64, dim), make([]float64, dim)
	for i := range g.X {
		g.X[i] = math.Copysign(d.between(0.5, 2), d.NormFloat64())
	}
	hazard.build(d, &g)
	g.Name = fmt.Sprintf("%d: %s, d = %d, noise %.2g, bounded %t", number, hazard.Name, dim, g.Loudness, g.Projection != nil)
	return g
}

// basin gives g a Mean that is 1 at the start and 0 at X, with a condition
// number of at most the given one, and puts half of the problems in a box.
func (d minimumDraw) basin(g *Generated, mostCondition float64) {
	couple, _ := d.coupling(len(g.X), mostCondition)
	shape, best := Landscapes[d.IntN(2)].f, g.X
	height := func(x []float64) float64 { return shape(couple(floats.SubTo(make([]float64, len(x)), x, best))) }
	descent := height(g.Start)
	g.Mean = func(x []float64) float64 { return height(x) / descent }
	if d.chance(0.5) {
		g.Minimum = g.In(-3, 3)
	}
}

// normalNoise gives g noise of the given share of the descent.
func normalNoise(g *Generated, loudness float64) {
	mean, sd := g.Mean, loudness*g.Regret(Vec(g.Start...))
	g.Loudness = loudness
	g.Sample = func(x []float64, rng *rand.Rand) float64 { return mean(x) + sd*rng.NormFloat64() }
}

// withOutliers adds Cauchy noise, or a fixed delay, to some of the values. Neither depends on x.
func withOutliers(d minimumDraw, g *Generated) {
	d.basin(g, 100)
	normalNoise(g, d.between(1e-4, 0.03))
	plain, rate, size, delay := g.Sample, d.between(0.03, 0.25), d.between(0.01, 3), d.chance(0.3)
	g.Sample = func(x []float64, rng *rand.Rand) float64 {
		y, outlier := plain(x, rng), rng.NormFloat64()/rng.NormFloat64()
		if delay {
			outlier = 1
		}
		if rng.Float64() < rate {
			y += size * outlier
		}
		return y
	}
}

// withRareCosts splits the mean into a usual value, whose minimum is elsewhere,
// and a large cost whose chance falls with the first coordinate.
func withRareCosts(d minimumDraw, g *Generated) {
	const edge = 3
	d.basin(g, 10)
	g.Minimum, g.Budget = g.In(-edge, edge), 10*g.Budget/len(g.X)
	normalNoise(g, d.between(1e-3, 0.03))
	plain, rate, size := g.Sample, d.between(0.003, 0.03), d.between(3, 30)
	g.Sample = func(x []float64, rng *rand.Rand) float64 {
		chance := rate * (edge - x[0])
		y := plain(x, rng) - chance*size
		if rng.Float64() < chance {
			y += size
		}
		return y
	}
}

// withProportionalNoise multiplies the value by a lognormal number whose mean is 1.
func withProportionalNoise(d minimumDraw, g *Generated) {
	d.basin(g, 100)
	mean, sd, floor := g.Mean, d.between(0.1, 1.2), d.between(1e-6, 0.1)
	g.Loudness = sd
	g.Sample = func(x []float64, rng *rand.Rand) float64 {
		return (mean(x)+floor)*math.Exp(sd*rng.NormFloat64()-sd*sd/2) - floor
	}
}

// withPole is the cost of capacities at random prices, plus a delay that is
// infinite just outside the set.
func withPole(d minimumDraw, g *Generated) {
	far, lower := d.between(2, 10), make([]float64, len(g.X))
	for i, v := range g.X {
		g.X[i] = math.Abs(v)
		g.Start[i], lower[i] = far*d.between(0.7, 1.4), d.between(0.003, 0.1)
	}
	best := g.X
	cost := func(x []float64, price func() float64) (sum float64) {
		for i, v := range x {
			sum += v/best[i]*price() + best[i]/v
		}
		return sum
	}
	g.Projection, g.Shared, g.Simulated = sa.Box{Lower: Vec(lower...)}, d.chance(0.5), true
	g.Mean = func(x []float64) float64 { return cost(x, func() float64 { return 1 }) }
	g.Sample = func(x []float64, rng *rand.Rand) float64 { return cost(x, rng.ExpFloat64) }
}

// withTwoMinima mirrors a bowl about a hump, in a box that is far wider than both.
func withTwoMinima(d minimumDraw, g *Generated) {
	clear(g.X)
	g.X[0] = 1
	for i := range g.Start {
		g.Start[i] = g.X[i] + d.NormFloat64()/math.Sqrt(float64(len(g.X)))
	}
	g.Start[0] = 1 + math.Abs(g.Start[0]-1) + 0.3
	g.Mean = func(x []float64) float64 { return square(math.Abs(x[0])-1) + floats.Dot(x[1:], x[1:]) }
	g.Active = 0 // an interval for either minimum is right
	width := d.between(4, 20)
	g.Minimum = g.In(-width, width)
	normalNoise(g, d.between(0.03, 1))
}

// withThresholds is the cost of a policy that stops changing once a threshold is far off.
func withThresholds(d minimumDraw, g *Generated) {
	for i := range g.X {
		g.Start[i] = 5 * d.Float64()
		g.X[i] = g.Start[i] + g.X[i]/2
	}
	best := g.X
	g.Mean = func(x []float64) (sum float64) {
		for i, v := range x {
			sum -= math.Expm1(-square(v-best[i])/2) * (1 + 0.3*math.Tanh(v-best[i]))
		}
		return sum
	}
	normalNoise(g, d.between(0.05, 1.5))
}

// withTinyStart begins at numbers that are far smaller than the distance to go.
func withTinyStart(d minimumDraw, g *Generated) {
	g.Start = Fill(len(g.X), d.between(1e-6, 1e-2))
	d.basin(g, 10)
	g.Projection = nil
	normalNoise(g, d.between(1e-3, 0.1))
}

// withOutage loses a run of evaluations, wherever they are.
func withOutage(d minimumDraw, g *Generated) {
	d.basin(g, 100)
	normalNoise(g, d.between(1e-3, 0.1))
	g.OutageFrom = int(d.between(2, float64(g.Budget)/2))
	g.OutageLength = int(d.between(5, float64(g.Budget)/4))
}

func withIllConditioning(d minimumDraw, g *Generated) {
	d.basin(g, 1e4)
	normalNoise(g, d.between(1e-5, 0.01))
}
