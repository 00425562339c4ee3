package morewild

// Tolerances are the gaps at which a run counts as solved.
var Tolerances = [...]float64{1e-1, 1e-2, 1e-3, 1e-5}

// Score sums up one solver's runs on the suite.
type Score struct {
	Solver string
	Noise  Noise
	// Budget is the number of evaluations over d+1.
	Budget int
	// Worse of the Runs ended above the start.
	Runs, Worse int
	// Solved is the share of runs whose returned point met each of Tolerances.
	Solved [len(Tolerances)]float64
}

// Add counts a run that left the given gap.
func (s *Score) Add(gap float64) {
	s.Runs++
	if gap > 1+1e-6 {
		s.Worse++
	}
	for k, tolerance := range Tolerances {
		var solved float64
		if gap <= tolerance {
			solved = 1
		}
		s.Solved[k] += (solved - s.Solved[k]) / float64(s.Runs)
	}
}

// Peers holds recorded scores of other solvers, which were given 1e300 in place
// of NaN and infinities.
//
//   - pycma 4.4.0 has its default options and no restarts, with sigma0 = 1 and
//     CMA_stds = |x0|/2 (1 where x0 is 0). It returns its mean. The noise handler
//     has maxevals = [1, 1, 30], median aggregation and tolfacupx = inf.
//   - Py-BOBYQA 1.5.0 has objfun_has_noise set. It was run at the small budget only.
//   - gonum v0.17.0's methods never terminate, and return their best sample.
var Peers = []Score{
	{"pycma", Additive, 100, 159, 0, [...]float64{0.912, 0.78, 0.195, 0.006}},
	{"pycma", Additive, 1000, 159, 0, [...]float64{0.95, 0.818, 0.189, 0}},
	{"pycma", Fixed, 100, 159, 0, [...]float64{0.868, 0.849, 0.767, 0.541}},
	{"pycma", Fixed, 1000, 159, 0, [...]float64{0.868, 0.849, 0.805, 0.597}},
	{"pycma", Multiplicative, 100, 159, 0, [...]float64{0.937, 0.893, 0.792, 0.484}},
	{"pycma", Multiplicative, 1000, 159, 0, [...]float64{0.981, 0.962, 0.925, 0.698}},
	{"pycma with noise handler", Additive, 100, 159, 0, [...]float64{0.881, 0.736, 0.195, 0.013}},
	{"pycma with noise handler", Additive, 1000, 159, 0, [...]float64{0.981, 0.95, 0.403, 0.019}},
	{"pycma with noise handler", Fixed, 100, 159, 3, [...]float64{0.855, 0.818, 0.704, 0.478}},
	{"pycma with noise handler", Fixed, 1000, 159, 0, [...]float64{0.912, 0.849, 0.836, 0.635}},
	{"pycma with noise handler", Multiplicative, 100, 159, 0, [...]float64{0.931, 0.881, 0.742, 0.396}},
	{"pycma with noise handler", Multiplicative, 1000, 159, 0, [...]float64{0.981, 0.981, 0.962, 0.736}},
	{"Py-BOBYQA", Additive, 100, 106, 0, [...]float64{0.896, 0.509, 0.094, 0.009}},
	{"Py-BOBYQA", Fixed, 100, 53, 1, [...]float64{0.868, 0.83, 0.755, 0.566}},
	{"Py-BOBYQA", Multiplicative, 100, 106, 0, [...]float64{0.981, 0.896, 0.849, 0.604}},
	{"gonum CmaEsChol", Additive, 100, 159, 22, [...]float64{0.717, 0.434, 0.151, 0.031}},
	{"gonum CmaEsChol", Additive, 1000, 159, 12, [...]float64{0.792, 0.623, 0.214, 0.013}},
	{"gonum CmaEsChol", Fixed, 100, 159, 22, [...]float64{0.723, 0.509, 0.384, 0.214}},
	{"gonum CmaEsChol", Fixed, 1000, 159, 12, [...]float64{0.818, 0.698, 0.579, 0.358}},
	{"gonum CmaEsChol", Multiplicative, 100, 159, 22, [...]float64{0.711, 0.516, 0.377, 0.214}},
	{"gonum CmaEsChol", Multiplicative, 1000, 159, 14, [...]float64{0.786, 0.673, 0.56, 0.358}},
	{"gonum NelderMead", Additive, 100, 159, 38, [...]float64{0.314, 0.157, 0.019, 0.006}},
	{"gonum NelderMead", Additive, 1000, 159, 38, [...]float64{0.314, 0.157, 0.019, 0.006}},
	{"gonum NelderMead", Fixed, 100, 159, 1, [...]float64{0.799, 0.755, 0.635, 0.365}},
	{"gonum NelderMead", Fixed, 1000, 159, 1, [...]float64{0.836, 0.792, 0.692, 0.465}},
	{"gonum NelderMead", Multiplicative, 100, 159, 41, [...]float64{0.478, 0.434, 0.333, 0.151}},
	{"gonum NelderMead", Multiplicative, 1000, 159, 41, [...]float64{0.478, 0.434, 0.333, 0.164}},
}
