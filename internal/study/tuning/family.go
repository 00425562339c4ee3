package tuning

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// A Family adds one difficulty to a [Service].
type Family struct {
	Name string
	add  func(s *Service, rng *rand.Rand)
}

// Families lists them all. The first adds nothing.
var Families = []Family{
	{"plain", func(*Service, *rand.Rand) {}},
	{"switches", addSwitches},
	{"choices", addChoices},
	{"outliers", func(s *Service, rng *rand.Rand) { s.noise, s.outliers = logUniform(rng, 0.02, 0.1), 0.1 }},
	{"loud", func(s *Service, _ *rand.Rand) { s.noise = 0.3 }},
	{"drift", addDrift},
	{"crashes", addCrashes},
	{"good start", addGoodStart},
	{"ends", addEnds},
}

// New returns the family's problem with the given number.
func (f Family) New(number uint64) *Service {
	s := NewService(number)
	f.add(s, rand.New(rand.NewPCG(number, 16)))
	return s
}

// addSwitches adds two to four, each of which costs 3% to 40% when it is wrong.
func addSwitches(s *Service, rng *rand.Rand) {
	for range 2 + rng.IntN(3) {
		best, loss := float64(rng.IntN(2)), logUniform(rng, 0.03, 0.4)
		s.addKnob(Knob{High: 1, Integer: true, Best: best}, func(v float64) float64 { return loss * math.Abs(v-best) }, rng)
	}
}

// addChoices adds one or two, with three to six options. A wrong option costs 5%
// to 100%, and moves the best value of another parameter.
func addChoices(s *Service, rng *rand.Rand) {
	for range 1 + rng.IntN(2) {
		n := 3 + rng.IntN(4)
		best, losses, shifts := rng.IntN(n), make([]float64, n), make([]float64, n)
		for i := range n {
			if i != best {
				losses[i], shifts[i] = logUniform(rng, 0.05, 1), uniform(rng, -0.3, 0.3)
			}
		}
		s.shifts = append(s.shifts, shift{choice: len(s.Knobs), moved: rng.IntN(2), by: shifts})
		s.addKnob(Knob{High: float64(n - 1), Integer: true, Choice: true, Best: float64(best)}, func(v float64) float64 { return losses[int(v)] }, rng)
	}
}

func (s *Service) addKnob(k Knob, term shape, rng *rand.Rand) {
	k.Name = fmt.Sprint("p", len(s.Knobs))
	s.Knobs, s.terms = append(s.Knobs, k), append(s.terms, term)
	if s.Start != nil {
		s.Start[k.Name] = k.Draw(rng)
	}
}

// addDrift changes the machine's speed by 20% over the tuning: evenly, at one
// moment, or in waves.
func addDrift(s *Service, rng *rand.Rand) {
	size, moment, waves := 0.2*float64(1-2*rng.IntN(2)), uniform(rng, 0.2, 0.8), uniform(rng, 0.5, 2)
	s.noise = logUniform(rng, 0.02, 0.1)
	s.drift = []shape{
		func(t float64) float64 { return size * (t - 0.5) },
		func(t float64) float64 { return math.Copysign(0.5, t-moment) * size },
		func(t float64) float64 { return size / 2 * math.Sin(2*math.Pi*(waves*t+moment)) },
	}[rng.IntN(3)]
}

// addCrashes adds a second region that crashes, and triples the crashes by chance.
func addCrashes(s *Service, rng *rand.Rand) {
	first, second := s.crash, crashRegion(rng, s.Knobs)
	s.crash = func(v map[string]float64) bool { return first(v) || second(v) }
	s.crashes *= 3
}

// addGoodStart starts about a tenth of each range from the optimum, as a service
// does that has been tuned by hand.
func addGoodStart(s *Service, rng *rand.Rand) {
	s.Start = map[string]float64{}
	for works := false; !works; works = !s.crash(s.Start) {
		for _, k := range s.Knobs {
			s.Start[k.Name] = k.At(k.Position(k.Best) + 0.1*rng.NormFloat64())
		}
	}
}

// addEnds makes most parameters best at an end of their range, as when more is
// simply better.
func addEnds(s *Service, rng *rand.Rand) {
	for i := range s.Knobs {
		if k := &s.Knobs[i]; !k.Idle && rng.IntN(4) > 0 {
			k.Best = k.At(float64(rng.IntN(2)))
			weight, power := logUniform(rng, 0.1, 2), uniform(rng, 0.7, 2)
			s.terms[i] = func(v float64) float64 { return weight * math.Pow(math.Abs(k.Position(v)-k.Position(k.Best)), power) }
		}
	}
	s.crash = crashRegion(rng, s.Knobs)
}

// A Task is a problem with a budget.
type Task struct {
	Family Family
	Number uint64
	Runs   int
}

// Budgets lists the runs of the tasks.
var Budgets = []int{20, 30, 60, 200, 1000}

// Tasks returns those of the scoreboard, whose problems are numbered from first.
// Long tunings are fewer, and the plain family has most, since it is the one quoted.
func Tasks(first uint64, size float64) (tasks []Task) {
	counts := map[int][2]float64{20: {100, 40}, 30: {200, 40}, 60: {200, 40}, 200: {60, 16}, 1000: {30, 4}}
	for i, f := range Families {
		for _, runs := range Budgets {
			for n := range uint64(math.Ceil(size * counts[runs][min(i, 1)])) {
				tasks = append(tasks, Task{f, first + n, runs})
			}
		}
	}
	return tasks
}

// ID names the task.
func (t Task) ID() string { return fmt.Sprintf("%s/%d/%d", t.Family.Name, t.Runs, t.Number) }

// Machine returns the task's problem, and a function that makes its runs one
// after another. It has random numbers of its own, as a real service does.
func (t Task) Machine() (*Service, func(v map[string]float64) (cost float64, ok bool)) {
	family := slices.IndexFunc(Families, func(f Family) bool { return f.Name == t.Family.Name })
	s, rng, made := t.Family.New(t.Number), rand.New(rand.NewPCG(t.Number, 2+uint64(family)<<32)), 0.0
	return s, func(v map[string]float64) (float64, bool) {
		made++
		return s.Run(v, made/float64(t.Runs), rng)
	}
}

// RandomSearch runs the start and then settings at random, and returns the one
// that gave the least cost.
func (t Task) RandomSearch() map[string]float64 {
	s, run := t.Machine()
	rng := rand.New(rand.NewPCG(t.Number, 3))
	settings, costs := []map[string]float64{s.FirstSetting()}, make([]float64, t.Runs)
	for i := range costs {
		cost, ok := run(settings[i])
		costs[i] = cost
		if !ok {
			costs[i] = math.Inf(1)
		}
		next := map[string]float64{}
		for _, k := range s.Knobs {
			next[k.Name] = k.Draw(rng)
		}
		settings = append(settings, next)
	}
	return settings[slices.Index(costs, slices.Min(costs))]
}
