package problem

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// Traits says how a random system was drawn. Each is the name of a family.
type Traits struct{ Jacobian, Response, Noise, Units, Start, Losses string }

// Families lists the traits.
func (t Traits) Families() []string {
	return []string{"Jacobian " + t.Jacobian, "response " + t.Response, "noise " + t.Noise, "units " + t.Units, "start " + t.Start, "losses " + t.Losses}
}

// RandomSystem draws the equation f(G·(x − root)) + noise = 0, where f acts on
// each element and has slope 1 at 0. Without noise, SD is as for unit noise.
// Sign is 0 if the Jacobian has none.
func RandomSystem(seed uint64, dim int) (System, Traits) {
	rng := rand.New(rand.NewPCG(seed, 0x5157))
	pick := func(from ...string) string { return from[rng.IntN(len(from))] }
	decades := func(lo, hi float64) float64 { return math.Pow(10, lo+(hi-lo)*rng.Float64()) }
	t := Traits{
		Jacobian: pick("gradient", "non-symmetric", "negative", "mixed signs", "permuted"),
		Response: pick("linear", "saturating", "exponential", "jumping", "logarithmic"),
		Noise:    pick("absent", "shared", "independent", "rare", "autocorrelated", "outliers", "proportional"),
		Units:    pick("alike", "alike", "mixed"),
		Start:    pick("near", "near", "near", "distant", "distant", "tiny"),
		Losses:   pick("none", "none", "none", "none", "by chance", "outage"),
	}
	g := randomJacobian(t.Jacobian, dim, rng)
	inverse := linalg.Inverse(g)
	s := System{
		Name: fmt.Sprintf("seed %d, d = %d, %v", seed, dim, t), Deaf: t.Noise != "shared" && (t.Noise == "independent" || rng.IntN(2) == 0),
		Start: make([]float64, dim), X: make([]float64, dim), SD: linalg.RowNorms(inverse),
		Sign: map[string]float64{"gradient": 1, "non-symmetric": 1, "negative": -1}[t.Jacobian], Scale: make([]float64, dim),
	}

	distance, level := decades(-0.3, 0.3), decades(-2, 0.2)
	if t.Start == "distant" {
		distance = map[string]float64{"linear": decades(1, 4), "exponential": decades(0.5, 1)}[t.Response]
		if distance == 0 {
			distance = decades(0.7, 1.7)
		}
	}
	gap := make([]float64, dim)
	for i := range gap {
		gap[i] = distance * rng.NormFloat64()
		if t.Response == "logarithmic" { // the start is inside the domain
			gap[i] = min(gap[i], nearEdge*math.Abs(math.Tanh(gap[i])))
		}
	}
	gap = linalg.Apply(inverse, gap)
	typical := floats.Norm(gap, 2) / math.Sqrt(float64(dim))
	fromZero, unitY := rng.IntN(2) == 0, Fill(dim, 1)
	sd := randomNoiseSD(t, level)
	for i := range dim {
		unit := 1.0
		if t.Units == "mixed" {
			unit, unitY[i] = decades(-3, 3), decades(-3, 3)
		}
		if t.Start == "tiny" {
			s.Start[i] = unit * decades(-6, -2)
		} else if !fromZero {
			s.Start[i] = 3 * unit * rng.NormFloat64()
		}
		s.Scale[i] = unit * typical
		s.X[i], s.SD[i] = s.Start[i]+unit*gap[i], s.SD[i]*unit*sd
		for k := range dim {
			g.Set(k, i, g.At(k, i)/unit)
		}
	}
	outageStart, outageLength := 5+rng.IntN(100), 30+rng.IntN(60)
	s.New = func() Draw {
		offset, state, calls := make([]float64, dim), make([]float64, dim), 0
		return func(y, x []float64, rng *rand.Rand) {
			floats.SubTo(offset, x, s.X)
			for i := range y {
				v := respond(t.Response, floats.Dot(g.RawRowView(i), offset), rng)
				noise := level * disturb(t.Noise, &state[i], rng)
				if t.Noise == "proportional" {
					noise *= math.Hypot(1, v/max(level, 1))
				}
				y[i] = unitY[i] * (v + noise)
			}
			calls++
			inOutage := t.Losses == "outage" && calls > outageStart && calls <= outageStart+outageLength
			if inOutage || t.Losses == "by chance" && rng.Float64() < lossChance {
				y[0] = math.NaN()
			}
		}
	}
	return s, t
}

// randomJacobian has a condition number of up to about 30.
func randomJacobian(kind string, dim int, rng *rand.Rand) *mat.Dense {
	values, condition := make([]float64, dim), math.Pow(30, rng.Float64())
	for i := range values {
		values[i] = math.Pow(condition, rng.Float64()-0.5)
	}
	g := linalg.Sandwich(linalg.Rotation(dim, rng), linalg.Diag(values))
	switch kind {
	case "non-symmetric":
		for i := range dim {
			for j := range i {
				v := rng.NormFloat64() / math.Sqrt(float64(dim))
				g.Set(i, j, g.At(i, j)+v)
				g.Set(j, i, g.At(j, i)-v)
			}
		}
	case "negative":
		g.Scale(-1, g)
	case "mixed signs":
		for i := range dim {
			floats.Scale(float64(1-2*rng.IntN(2)), g.RawRowView(i))
		}
	case "permuted":
		g.PermuteRows(rng.Perm(dim), false)
	}
	return g
}

func respond(kind string, u float64, rng *rand.Rand) float64 {
	switch kind {
	case "saturating":
		return math.Tanh(u)
	case "exponential":
		return math.Expm1(u)
	case "logarithmic": // and NaN beyond the edge of its domain
		return math.Log1p(u)
	case "jumping": // its mean is tanh u
		return 2*indicator(2*rng.Float64()-1 < math.Tanh(u)) - 1
	}
	return u
}

const (
	rareChance  = 0.01
	persistence = 0.9
	lossChance  = 0.1
	nearEdge    = 0.99 // of the way from the root to the edge of a logarithm's domain

	outlierChance, outlierSize = 0.05, 10.0
)

// disturb returns noise of mean 0 and variance 1, if any.
func disturb(kind string, state *float64, rng *rand.Rand) float64 {
	switch kind {
	case "absent":
		return 0
	case "rare":
		return (indicator(rng.Float64() < rareChance) - rareChance) / math.Sqrt(rareChance*(1-rareChance))
	case "outliers":
		size := 1 + (outlierSize-1)*indicator(rng.Float64() < outlierChance)
		return size * rng.NormFloat64() / math.Sqrt(1+outlierChance*(outlierSize*outlierSize-1))
	case "autocorrelated":
		*state = persistence**state + math.Sqrt(1-persistence*persistence)*rng.NormFloat64()
		return *state
	}
	return rng.NormFloat64()
}

// randomNoiseSD returns the long-run standard deviation of an element at the root.
func randomNoiseSD(t Traits, level float64) float64 {
	switch t.Noise {
	case "absent":
		return 1
	case "autocorrelated":
		level *= math.Sqrt((1 + persistence) / (1 - persistence))
	}
	return math.Hypot(level, indicator(t.Response == "jumping"))
}
