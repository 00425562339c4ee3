package problem

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/seeds"
)

// Draw writes a noisy value at x to y.
type Draw func(y, x []float64, rng *rand.Rand)

// System is an equation whose oracle may have a state.
type System struct {
	Name string
	// New returns the oracle for one run.
	New func() Draw
	// Deaf says that the oracle has random numbers of its own.
	Deaf bool
	// Start, X and SD are as in Root.
	Start, X, SD []float64
	// Lower and Upper are both nil, or a box.
	Lower, Upper []float64
	// Sign is +1 or −1 if a plain recursion of that sign finds the root.
	Sign float64
	// Scale is a typical distance in each coordinate, or nil.
	Scale []float64
}

// Oracle returns the oracle for the run with this seed.
func (s System) Oracle(seed uint64) sa.Oracle {
	draw, own := s.New(), rand.New(rand.NewPCG(seed, 0xdeaf))
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		if s.Deaf {
			rng = own
		}
		draw(y.RawVector().Data, x.RawVector().Data, rng)
		return nil
	}
}

// Miss returns the root mean square error of x, in optimal standard errors
// after n evaluations.
func (s System) Miss(x []float64, n int) float64 {
	var miss float64
	for i, v := range x {
		miss = math.Hypot(miss, (v-s.X[i])/s.SD[i])
	}
	return miss * math.Sqrt(float64(n)/float64(len(x)))
}

func stateless(d Draw) func() Draw { return func() Draw { return d } }

// solved sets X by Newton's method on the exact mean, from the guess in X. It
// sets SD from the exact Jacobian and from batch means of a long run at the
// root, to about 2%.
func (s System) solved(mean func(y, x []float64)) System { return s.solvedIn(300, mean) }

// solvedIn takes the length of a batch, which may be 1 if values are independent
// and none is rare.
func (s System) solvedIn(length int, mean func(y, x []float64)) System {
	const batches = 1000
	dim := len(s.X)
	y, jacobian := make([]float64, dim), linalg.New(dim)
	var inverse *mat.Dense
	for range 8 {
		mean(y, s.X)
		fd.Jacobian(jacobian, mean, s.X, &fd.JacobianSettings{Formula: fd.Central})
		inverse = linalg.Inverse(jacobian)
		s.X = linalg.Sub(s.X, linalg.Apply(inverse, y))
	}
	draw, rng := s.New(), rand.New(rand.NewPCG(7, 7))
	s.SD = make([]float64, dim)
	for range batches {
		sum := make([]float64, dim)
		for range length {
			draw(y, s.X, rng)
			floats.Add(sum, y)
		}
		for i, e := range linalg.Apply(inverse, sum) {
			s.SD[i] = math.Hypot(s.SD[i], e/math.Sqrt(float64(batches*length)))
		}
	}
	return s
}

// Use is a job that stochastic approximation is much used for.
type Use struct {
	// System builds it when first called, which takes a simulation.
	System func() System
	// Budget is the most evaluations that its users can afford.
	Budget int
}

// Uses returns them by name.
func Uses() map[string]Use {
	use := func(budget int, build func() System) Use { return Use{sync.OnceValue(build), budget} }
	return map[string]Use{
		"Ising, 2 parameters":              use(10_000, func() System { return ising(4, []float64{0.25, 0.1}) }),
		"Ising, 10 parameters":             use(10_000, func() System { return ising(3, []float64{0.2, 0.3, -0.2, 0.1, 0, -0.4, 0.2, 0.5, -0.1, -0.3}) }),
		"Ising, near critical":             use(10_000, func() System { return ising(4, []float64{0.44, 0.05}) }),
		"stochastic EM, known variance":    use(1000, func() System { return KnownVariance(500) }),
		"regression, counts":               use(10_000, countColumns),
		"random graph":                     use(10_000, randomGraph),
		"simulated moments, 6":             use(3000, func() System { return moments(3, false) }),
		"simulated moments, 10":            use(3000, func() System { return moments(5, false) }),
		"simulated moments, 6, own stream": use(3000, func() System { return moments(3, true) }),
		"TD(0), table":                     use(10_000, func() System { return temporalDifference(5, 5) }),
		"TD(0), features":                  use(10_000, func() System { return temporalDifference(12, 4) }),
		"stochastic EM":                    use(10_000, stochasticEM),
		"value at risk":                    use(10_000, ValueAtRisk),
		"implied volatility":               use(10_000, ImpliedVolatility),
		"queue":                            use(10_000, queue),
		"acceptance rate":                  use(10_000, acceptanceRate),
		"threshold, yes/no":                use(300, func() System { return Threshold(0, 0.5, 60) }),
		"threshold, one in four":           use(300, func() System { return Threshold(0, 0.25, 15) }),
		"threshold, two choices":           use(300, func() System { return Threshold(0.5, 0.75, 60) }),
		"regression, rare column":          use(10_000, RareColumn),
		"regression, collinear":            use(10_000, collinearColumns),
		"regression, heavy tails":          use(10_000, heavyColumns),
	}
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func logistic(v float64) float64 { return 1 / (1 + math.Exp(-v)) }

func normalTail(v float64) float64 { return math.Erfc(v/math.Sqrt2) / 2 }

// gibbs returns the likelihood equation of an exponential family on n bits. An
// evaluation is one sweep of a Gibbs sampler that is never restarted.
func gibbs(n int, truth []float64, statistics func(t []float64, state uint)) System {
	dim := len(truth)
	table := mat.NewDense(1<<n, dim, nil)
	for state := range 1 << n {
		statistics(table.RawRowView(state), uint(state))
	}
	expect := func(x []float64) []float64 {
		weights := linalg.Apply(table, x)
		for i, v := range weights {
			weights[i] = math.Exp(v)
		}
		floats.Scale(1/floats.Sum(weights), weights)
		return linalg.Apply(table.T(), weights)
	}
	observed := expect(truth)
	return System{Start: make([]float64, dim), X: truth, Sign: 1, New: func() Draw {
		state := 0x5a5a & (1<<n - 1)
		return func(y, x []float64, rng *rand.Rand) {
			for i := range n {
				floats.SubTo(y, table.RawRowView(state^1<<i), table.RawRowView(state))
				if rng.Float64() < logistic(floats.Dot(y, x)) {
					state ^= 1 << i
				}
			}
			floats.SubTo(y, table.RawRowView(state), observed)
		}
	}}.solvedIn(100, func(y, x []float64) { floats.SubTo(y, expect(x), observed) })
}

// ising has a coupling on a square grid, and then one field or one for each site.
func ising(side int, truth []float64) System {
	return gibbs(side*side, truth, func(t []float64, state uint) {
		spin := func(i int) float64 { return float64(state>>i&1)*2 - 1 }
		for i := range side * side {
			t[1+i%(len(t)-1)] += spin(i)
			if (i+1)%side != 0 {
				t[0] += spin(i) * spin(i+1)
			}
			if i >= side {
				t[0] += spin(i) * spin(i-side)
			}
		}
	})
}

// randomGraph counts the edges and triangles among six nodes.
func randomGraph() System {
	const nodes = 6
	return gibbs(nodes*(nodes-1)/2, []float64{-0.8, 0.4}, func(t []float64, state uint) {
		var neighbours [nodes]uint
		for i := range nodes {
			for j := range i {
				if state&1 == 1 {
					t[0]++
					t[1] += float64(bits.OnesCount(neighbours[i] & neighbours[j]))
					neighbours[i] |= 1 << j
					neighbours[j] |= 1 << i
				}
				state >>= 1
			}
		}
	})
}

// moments fits the drift and log volatility of each of some stages, each of
// which passes half its output on, to the outputs' first two moments.
func moments(stages int, deaf bool) System {
	const carry, sample = 0.5, 10
	expect := func(x []float64) (m []float64) {
		var mean, variance float64
		for j := range stages {
			mean, variance = x[2*j]+carry*mean, math.Exp(2*x[2*j+1])+carry*carry*variance
			m = append(m, mean, mean*mean+variance)
		}
		return m
	}
	truth := []float64{0.5, -0.3, -0.6, 0.2, 0.8, -0.5, 0.1, 0.3, -0.7, -0.2}[:2*stages]
	observed := expect(truth)
	return System{Start: make([]float64, 2*stages), X: truth, Deaf: deaf, Sign: 1, New: stateless(func(y, x []float64, rng *rand.Rand) {
		floats.ScaleTo(y, -1, observed)
		var u [sample]float64
		for j := range stages {
			sd := math.Exp(x[2*j+1])
			for k := range u {
				u[k] = carry*u[k] + x[2*j] + sd*rng.NormFloat64()
				y[2*j] += u[k] / sample
				y[2*j+1] += u[k] * u[k] / sample
			}
		}
	})}.solvedIn(10, func(y, x []float64) { floats.SubTo(y, expect(x), observed) })
}

// temporalDifference values a walk on a ring along one trajectory, with
// features that interpolate between dim of the states.
func temporalDifference(states, dim int) System {
	const discount, forward = 0.9, 0.7
	features := mat.NewDense(states, dim, nil)
	for s := range states {
		whole, part := math.Modf(float64(s*dim) / float64(states))
		features.Set(s, int(whole), 1-part)
		features.Set(s, (int(whole)+1)%dim, part)
	}
	add := func(y, x []float64, weight float64, from, to int) {
		here, reward := features.RawRowView(from), float64(to%3)
		floats.AddScaled(y, weight*(reward+discount*floats.Dot(features.RawRowView(to), x)-floats.Dot(here, x)), here)
	}
	return System{Start: make([]float64, dim), X: make([]float64, dim), Sign: -1, New: func() Draw {
		var state int
		return func(y, x []float64, rng *rand.Rand) {
			next := (state + states - 1 + 2*int(indicator(rng.Float64() < forward))) % states
			clear(y)
			add(y, x, 1, state, next)
			state = next
		}
	}}.solved(func(y, x []float64) {
		clear(y)
		for s := range states {
			add(y, x, forward/float64(states), s, (s+1)%states)
			add(y, x, (1-forward)/float64(states), s, (s+states-1)%states)
		}
	})
}

// stochasticEM fits a mixture of two normals with one variance. The unknowns
// are a weight, two means and the variance, so some points are invalid.
func stochasticEM() System {
	rng, data := rand.New(rand.NewPCG(3, 3)), make([]float64, 60)
	for i := range data {
		data[i] = 3*indicator(i%5 < 2) + rng.NormFloat64()
	}
	n, total, squares := float64(len(data)), floats.Sum(data), floats.Dot(data, data)
	// The equations match the complete data's statistics to their expectations.
	step := func(y, x []float64, label func(chance float64) float64) {
		weight, low, high, variance := x[0], x[1], x[2], x[3]
		if !(weight > 0 && weight < 1 && variance > 0) {
			y[0] = math.NaN()
			return
		}
		var count, sum float64
		odds := math.Log(weight / (1 - weight))
		for _, v := range data {
			z := label(logistic(odds + (high-low)*(v-(high+low)/2)/variance))
			count, sum = count+z, sum+z*v
		}
		y[0], y[1], y[2] = count/n-weight, (total-sum-(n-count)*low)/n, (sum-count*high)/n
		y[3] = (squares-2*low*(total-sum)-2*high*sum+(n-count)*low*low+count*high*high)/n - variance
	}
	return System{Start: []float64{0.5, -0.5, 2, 2}, X: []float64{0.4, 0, 3, 1}, Sign: -1, New: stateless(func(y, x []float64, rng *rand.Rand) {
		step(y, x, func(chance float64) float64 { return indicator(rng.Float64() < chance) })
	})}.solvedIn(1, func(y, x []float64) { step(y, x, func(chance float64) float64 { return chance }) })
}

// KnownVariance is stochastic EM for 0.3·N(0, 1) + 0.7·N(2.5, 1) on n points. The
// unknowns are the first weight and the two means. Equal means are a root too, but
// an unstable one.
func KnownVariance(n int) System {
	rng, data := rand.New(rand.NewPCG(seeds.Shifted(5), 5)), make([]float64, n)
	for i := range data {
		data[i] = 2.5*indicator(i%10 >= 3) + rng.NormFloat64()
	}
	total := floats.Sum(data)
	step := func(y, x []float64, label func(chance float64) float64) {
		var count, sum float64
		odds := math.Log(x[0] / (1 - x[0]))
		for _, v := range data {
			z := label(logistic(odds + (x[1]-x[2])*(v-(x[1]+x[2])/2)))
			count, sum = count+z, sum+z*v
		}
		y[0], y[1], y[2] = count/float64(n)-x[0], sum/count-x[1], (total-sum)/(float64(n)-count)-x[2]
	}
	return System{Start: []float64{0.5, 1, 2}, X: []float64{0.3, 0, 2.5}, Sign: -1, New: stateless(func(y, x []float64, rng *rand.Rand) {
		step(y, x, func(chance float64) float64 { return indicator(rng.Float64() < chance) })
	})}.solvedIn(1, func(y, x []float64) { step(y, x, func(chance float64) float64 { return chance }) })
}

// ValueAtRisk is the 97.5% quantile of a normal loss, with its expected shortfall.
func ValueAtRisk() System {
	return System{Start: []float64{0, 0}, X: []float64{2, 2}, Sign: 1, New: stateless(func(y, x []float64, rng *rand.Rand) {
		z := rng.NormFloat64()
		y[0], y[1] = 1-40*indicator(z > x[0]), x[1]-x[0]-40*max(z-x[0], 0)
	})}.solved(func(y, x []float64) {
		excess := math.Exp(-x[0]*x[0]/2)/math.Sqrt(2*math.Pi) - x[0]*normalTail(x[0])
		y[0], y[1] = 1-40*normalTail(x[0]), x[1]-x[0]-40*excess
	})
}

// ImpliedVolatility prices a call that pays in one draw of sixty.
func ImpliedVolatility() System {
	const spot, strike, price = 100, 150, 0.192475
	return System{
		Start: []float64{0.4}, X: []float64{0.2}, Lower: []float64{0.01}, Upper: []float64{2}, Sign: 1,
		New: stateless(func(y, x []float64, rng *rand.Rand) {
			y[0] = max(spot*math.Exp(x[0]*rng.NormFloat64()-x[0]*x[0]/2)-strike, 0) - price
		}),
	}.solved(func(y, x []float64) {
		d := math.Log(1.0*strike/spot) / x[0]
		y[0] = spot*normalTail(d-x[0]/2) - strike*normalTail(d+x[0]/2) - price
	})
}

// queue seeks the mean service time at which customers of a running M/M/1 queue wait 1.5.
func queue() System {
	const target = 1.5
	return System{Start: []float64{0.3}, X: []float64{0.7}, Lower: []float64{0.05}, Upper: []float64{0.95}, Sign: 1, New: func() Draw {
		var wait float64
		return func(y, x []float64, rng *rand.Rand) {
			wait = max(wait+x[0]*rng.ExpFloat64()-rng.ExpFloat64(), 0)
			y[0] = wait - target
		}
	}}.solved(func(y, x []float64) { y[0] = x[0]*x[0]/(1-x[0]) - target })
}

// acceptanceRate seeks the log step at which a Metropolis sampler of a normal accepts 44%.
func acceptanceRate() System {
	const target = 0.44
	return System{Start: []float64{-2}, X: []float64{1}, Sign: -1, New: func() Draw {
		var at float64
		return func(y, x []float64, rng *rand.Rand) {
			next := at + math.Exp(x[0])*rng.NormFloat64()
			y[0] = -target
			if rng.Float64() < math.Exp((at*at-next*next)/2) {
				at, y[0] = next, 1-target
			}
		}
	}}.solved(func(y, x []float64) { y[0] = 2/math.Pi*math.Atan(2/math.Exp(x[0])) - target })
}

// Threshold seeks the level in [0, 100] at which a subject is right at the
// target rate, if guessing alone gives the rate guess.
func Threshold(guess, target, start float64) System {
	rate := func(x float64) float64 { return guess + (1-guess)*logistic((x-40)/5) }
	return System{
		Start: []float64{start}, X: []float64{40}, Lower: []float64{0}, Upper: []float64{100}, Deaf: true, Sign: 1,
		New: stateless(func(y, x []float64, rng *rand.Rand) { y[0] = indicator(rng.Float64() < rate(x[0])) - target }),
	}.solved(func(y, x []float64) { y[0] = rate(x[0]) - target })
}

// glm is a generalised linear model: its mean as a function of the predictor, and
// a response with that mean.
type glm struct {
	link func(float64) float64
	draw func(mean float64, rng *rand.Rand) float64
}

var (
	linearModel   = glm{func(v float64) float64 { return v }, func(mean float64, rng *rand.Rand) float64 { return mean + rng.NormFloat64() }}
	logisticModel = glm{logistic, func(mean float64, rng *rand.Rand) float64 { return indicator(rng.Float64() < mean) }}
	poissonModel  = glm{math.Exp, func(mean float64, rng *rand.Rand) (count float64) {
		for t := rng.ExpFloat64(); t < mean; t += rng.ExpFloat64() {
			count++
		}
		return count
	}}
)

// regression samples the gradient of a model's loss on one of some rows. The
// response is drawn afresh, so the root is the truth.
func regression(truth []float64, model glm, fill func(a []float64, row int, rng *rand.Rand)) System {
	const rows = 2000
	link, rng := model.link, rand.New(rand.NewPCG(seeds.Shifted(4), 4))
	design, means := mat.NewDense(rows, len(truth), nil), make([]float64, rows)
	for i := range rows {
		fill(design.RawRowView(i), i, rng)
		design.Set(i, 0, 1)
		means[i] = link(floats.Dot(design.RawRowView(i), truth))
	}
	return System{Start: make([]float64, len(truth)), X: truth, Deaf: true, Sign: 1, New: stateless(func(y, x []float64, rng *rand.Rand) {
		i := rng.IntN(rows)
		a, response := design.RawRowView(i), model.draw(means[i], rng)
		floats.ScaleTo(y, link(floats.Dot(a, x))-response, a)
	})}.solved(func(y, x []float64) {
		clear(y)
		for i, mean := range means {
			a := design.RawRowView(i)
			floats.AddScaled(y, (link(floats.Dot(a, x))-mean)/rows, a)
		}
	})
}

// RareColumn is a logistic regression whose second column is 1 in 0.5% of rows.
func RareColumn() System {
	return regression([]float64{-1, 1.5}, logisticModel, func(a []float64, row int, _ *rand.Rand) { a[1] = indicator(row%200 == 0) })
}

func collinearColumns() System {
	return regression([]float64{1, 2, -1, 0.5, 1}, linearModel, func(a []float64, _ int, rng *rand.Rand) {
		common := rng.NormFloat64()
		for j := range a {
			a[j] = common + 0.15*rng.NormFloat64()
		}
	})
}

func countColumns() System {
	return regression([]float64{0.5, 0.2, -0.3, 0.1}, poissonModel, func(a []float64, _ int, rng *rand.Rand) {
		for j := range a {
			a[j] = min(math.Exp(0.8*rng.NormFloat64()), 12)
		}
	})
}

func heavyColumns() System {
	return regression([]float64{-0.5, 1, -0.7, 0.3}, logisticModel, func(a []float64, _ int, rng *rand.Rand) {
		for j := range a {
			a[j] = rng.NormFloat64() * math.Exp(0.8*rng.NormFloat64())
		}
	})
}
