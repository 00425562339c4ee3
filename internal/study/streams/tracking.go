package streams

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

// Plant is a response whose root moves, with all its randomness drawn ahead, so
// that every method meets the same. It is in standard units, in which the slope
// and the noise are about 1.
type Plant struct {
	// Roots and Noise have a row for each step.
	Roots, Noise [][]float64
	// Coupling mixes the errors x − root. Nil leaves them apart.
	Coupling [][]float64
	// Respond gives an element of the observation at a step, from a mixed error.
	Respond func(u, noise float64, step int) float64
	// XUnit and YUnit are the units in which a Tracker sees each coordinate.
	XUnit, YUnit []float64
}

// Family draws plants of one kind.
type Family struct {
	Name    string
	Dim     int
	motions []motion                       // taken in turn by the coordinates
	edit    func(p *Plant, rng *rand.Rand) // may be nil
}

// A motion draws the path of one coordinate of a root.
type motion func(rng *rand.Rand) func(t float64) float64

func logUniform(rng *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }

func wander(lo, hi float64) motion {
	return func(rng *rand.Rand) func(float64) float64 {
		at, sd := 0.0, logUniform(rng, lo, hi)
		return func(float64) float64 {
			at += sd * rng.NormFloat64()
			return at
		}
	}
}

func swing(lo, hi float64) motion {
	return func(rng *rand.Rand) func(float64) float64 {
		size, period := logUniform(rng, lo, hi), logUniform(rng, 200, 10_000)
		return func(t float64) float64 { return size * math.Sin(2*math.Pi*t/period) }
	}
}

func jump(lo, hi float64) motion {
	return func(rng *rand.Rand) func(float64) float64 {
		at, size, wait := 0.0, logUniform(rng, lo, hi), logUniform(rng, 100, 3000)
		return func(float64) float64 {
			if rng.Float64()*wait < 1 {
				at = size * rng.NormFloat64()
			}
			return at
		}
	}
}

func ramp(rng *rand.Rand) func(float64) float64 {
	speed := logUniform(rng, 1e-4, 0.3)
	return func(t float64) float64 { return speed * t }
}

// spells alternates between calm and thirty times the motion.
func spells(rng *rand.Rand) func(float64) float64 {
	at, sd, length := 0.0, logUniform(rng, 0.002, 0.03), logUniform(rng, 500, 5000)
	return func(t float64) float64 {
		at += sd * math.Pow(30, float64(int(t/length)%2)) * rng.NormFloat64()
		return at
	}
}

func respond(f func(u, noise float64) float64) func(*Plant, *rand.Rand) {
	return func(p *Plant, _ *rand.Rand) {
		p.Respond = func(u, noise float64, _ int) float64 { return f(u, noise) }
	}
}

// exceeds is a quantile's equation, for the level at which a normal is z.
func exceeds(z float64) func(*Plant, *rand.Rand) {
	level := math.Erfc(-z/math.Sqrt2) / 2
	return respond(func(u, noise float64) float64 {
		if noise <= u+z {
			return (1 - level) / math.Sqrt(level*(1-level))
		}
		return -level / math.Sqrt(level*(1-level))
	})
}

// heavyTails makes the noise Student's, with 3 degrees of freedom.
func heavyTails(p *Plant, rng *rand.Rand) {
	for _, row := range p.Noise {
		row[0] /= math.Sqrt(2*rng.ExpFloat64() + math.Pow(rng.NormFloat64(), 2))
	}
}

// changingSlope multiplies or divides the slope by up to 10, half way through.
func changingSlope(p *Plant, rng *rand.Rand) {
	factor := logUniform(rng, 0.1, 10)
	p.Respond = func(u, noise float64, step int) float64 {
		if step > len(p.Roots)/2 {
			u *= factor
		}
		return u + noise
	}
}

func farStart(p *Plant, rng *rand.Rand) {
	offset := logUniform(rng, 1e2, 1e6)
	for _, row := range p.Roots {
		floats.AddConst(offset, row)
	}
}

// couple gives the Jacobian a unit diagonal, a symmetric part with correlations
// of about the given size, and a skew part of about the given norm.
func couple(correlation, skew float64) func(*Plant, *rand.Rand) {
	return func(p *Plant, rng *rand.Rand) {
		dim := len(p.XUnit)
		loading := make([]float64, dim)
		for i := range dim {
			loading[i] = math.Sqrt(correlation) * (0.8 + 0.4*rng.Float64()) * float64(2*rng.IntN(2)-1)
			p.Coupling = append(p.Coupling, make([]float64, dim))
			p.Coupling[i][i] = 1
			for j := range i {
				turn := skew / math.Sqrt(float64(dim)) * (2*rng.Float64() - 1)
				p.Coupling[i][j], p.Coupling[j][i] = loading[i]*loading[j]+turn, loading[i]*loading[j]-turn
			}
		}
	}
}

// Families returns the kinds of plant that the study tracks.
func Families() []Family {
	mixed := []motion{wander(0.003, 1), swing(0.3, 30), jump(0.5, 20)}
	slow := []motion{wander(0.003, 0.1), swing(0.3, 3), jump(0.3, 2)}
	return []Family{
		{"wanders", 1, mixed[:1], nil},
		{"swings", 1, mixed[1:2], nil},
		{"jumps", 1, mixed[2:], nil},
		{"ramps", 1, []motion{ramp}, nil},
		{"calm and rough spells", 1, []motion{spells}, nil},
		{"wanders, almost no noise", 1, []motion{wander(3, 1000)}, nil},
		{"swings, almost no noise", 1, []motion{swing(1e3, 1e5)}, nil},
		{"jumps, almost no noise", 1, []motion{jump(30, 1e4)}, nil},
		{"far start", 1, mixed, farStart},
		{"heavy-tailed noise", 1, mixed, heavyTails},
		{"saturating response", 1, mixed, respond(func(u, noise float64) float64 { return 3*math.Tanh(u/3) + noise })},
		{"exponential response", 1, slow, respond(func(u, noise float64) float64 { return 3*math.Expm1(u/3) + noise })},
		{"yes or no, at 50%", 1, slow, exceeds(0)},
		{"yes or no, at 95%", 1, slow, exceeds(1.645)},
		{"yes or no, at 99%", 1, slow, exceeds(2.326)},
		{"slope changes", 1, mixed, changingSlope},
		{"5 apart", 5, mixed, nil},
		{"5 coupled, all wandering alike", 5, []motion{wander(0.05, 0.05)}, couple(0.6, 0)},
		{"3 coupled", 3, mixed, couple(0.5, 0)},
		{"10 coupled", 10, mixed, couple(0.4, 0)},
		{"4 coupled, not symmetric", 4, mixed, couple(0.2, 1)},
		{"4 coupled, mostly rotation", 4, mixed, couple(0.2, 3)},
	}
}

// Draw returns a plant for n steps. Its units range over twelve orders of
// magnitude, and its slopes have either sign.
func (f Family) Draw(n int, seed uint64) *Plant {
	rng := rand.New(rand.NewPCG(seed, 3))
	p := &Plant{Respond: func(u, noise float64, _ int) float64 { return u + noise }}
	var paths []func(float64) float64
	for i := range f.Dim {
		paths = append(paths, f.motions[(seed+uint64(i))%uint64(len(f.motions))](rng))
		p.XUnit = append(p.XUnit, logUniform(rng, 1e-6, 1e6))
		p.YUnit = append(p.YUnit, logUniform(rng, 1e-6, 1e6)*float64(2*rng.IntN(2)-1))
	}
	start := 2 * rng.NormFloat64()
	for t := range n {
		root, noise := make([]float64, f.Dim), make([]float64, f.Dim)
		for i, path := range paths {
			root[i], noise[i] = start+path(float64(t)), rng.NormFloat64()
		}
		p.Roots, p.Noise = append(p.Roots, root), append(p.Noise, noise)
	}
	if f.edit != nil {
		f.edit(p, rng)
	}
	return p
}

// Error returns the mean squared error of the points x that a method measures,
// from zero on, leaving out the first fifth. The method moves x, given y.
func (p *Plant) Error(method func(x, y []float64)) float64 {
	dim, skipped := len(p.XUnit), len(p.Roots)/5
	x, y, miss := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	var sum float64
	for t, root := range p.Roots {
		floats.SubTo(miss, x, root)
		for i, u := range miss {
			if t >= skipped {
				sum += u * u
			}
			if p.Coupling != nil {
				u = floats.Dot(p.Coupling[i], miss)
			}
			y[i] = p.Respond(u, p.Noise[t][i], t)
		}
		method(x, y)
	}
	return sum / float64(len(p.Roots)-skipped)
}

// BestConstant returns the least Error of any constant step, on a grid that is
// within 1% of it. The step knows the units and the signs.
func (p *Plant) BestConstant() float64 {
	best, at := math.Inf(1), 0.0
	try := func(step float64) {
		if e := p.Error(func(x, y []float64) { floats.AddScaled(x, -step, y) }); e < best {
			best, at = e, step
		}
	}
	for step := 8.0; step > 5e-4; step /= 2 {
		try(step)
	}
	for _, factor := range []float64{1.4, 1.18, 1.09, 1.04} {
		centre := at
		try(centre * factor)
		try(centre / factor)
	}
	return best
}

// Track returns the Error of a Tracker that is told nothing, or +Inf if it fails.
func (p *Plant) Track(seed uint64) float64 {
	at, seen := mat.NewVecDense(len(p.XUnit), nil), mat.NewVecDense(len(p.XUnit), nil)
	tracker, err := sa.NewTracker(nil, at, sa.Config{Src: rand.NewPCG(seed, 4)})
	e := p.Error(func(x, y []float64) {
		floats.MulTo(seen.RawVector().Data, y, p.YUnit)
		if err == nil {
			err = errors.Join(tracker.Update(seen), tracker.XTo(at))
		}
		floats.DivTo(x, at.RawVector().Data, p.XUnit)
	})
	if err != nil {
		return math.Inf(1)
	}
	return e
}

// Ratios returns a Tracker's Error over the best constant step's, in increasing
// order, on plants of n steps with the seeds from first on.
func (f Family) Ratios(n, plants int, first uint64) []float64 {
	ratios := study.Must(study.Seeds(plants, func(seed uint64) (float64, error) {
		p := f.Draw(n, first+seed)
		return p.Track(first+seed) / p.BestConstant(), nil
	}))
	slices.Sort(ratios)
	return ratios
}
