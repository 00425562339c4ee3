package sa_test

import (
	"encoding/json"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

var record = flag.Bool("record", false, "write the checkpoints of testdata/v2 that are missing")

// sight is what a user sees of a process.
type sight struct {
	Estimate, Half       []float64 // Half is −1 where it is infinite
	Evaluations, Skipped int
	Queries              map[int][]float64
}

func see(res *sa.Result, queries []sa.Query) sight {
	s := sight{Estimate: data(res.X), Evaluations: res.Evaluations, Skipped: res.Skipped, Queries: map[int][]float64{}}
	for i := 0; res.Upper != nil && i < res.X.Len(); i++ {
		if s.Half = append(s.Half, res.Upper.AtVec(i)-s.Estimate[i]); math.IsInf(s.Half[i], 1) {
			s.Half[i] = -1
		}
	}
	for _, q := range queries {
		s.Queries[q.ID] = data(q.X)
	}
	return s
}

// fixture opens a file of testdata/v2 in p, and compares what look sees with
// what was seen when it was saved. It returns the estimate that came later.
// To record one that is missing, it calls before, look and after on p.
func fixture(t *testing.T, name string, p sa.Stateful, before func(), look func() sight, after func() []float64) []float64 {
	var want struct {
		sight
		Later []float64
	}
	path := filepath.Join("testdata", "v2", name)
	if _, err := os.Stat(path + ".sacp"); err != nil && *record {
		before()
		saved := must(p.MarshalBinary())
		want.sight, want.Later = look(), after()
		check(errors.Join(os.WriteFile(path+".sacp", saved, 0o644), os.WriteFile(path+".json", must(json.Marshal(want)), 0o644)))
	}
	check(errors.Join(json.Unmarshal(must(os.ReadFile(path+".json")), &want), p.UnmarshalBinary(must(os.ReadFile(path+".sacp")))))
	got := look()
	if got.Evaluations != want.Evaluations || got.Skipped != want.Skipped || len(got.Queries) != len(want.Queries) || len(got.Half) != len(want.Half) {
		t.Fatalf("got %+v, want %+v", got, want.sight)
	}
	const rounding = 1e-9
	near(t, vec(slices.Concat(got.Estimate, got.Half)...), rounding, slices.Concat(want.Estimate, want.Half)...)
	for id, x := range got.Queries {
		near(t, vec(x...), rounding, want.Queries[id]...)
	}
	return want.Later
}

// The files are permanent: every later release must resume them.
func TestVersion2Processes(t *testing.T) {
	t.Parallel()
	limited := kind{"minimum-limited", 2, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) {
		return sa.NewMinimizerSubjectTo(func(y, x *mat.VecDense, rng *rand.Rand) error {
			y.SetVec(0, must(r.objective(x, rng)))
			y.SetVec(1, x.AtVec(0)+0.1*rng.NormFloat64())
			return nil
		}, []sa.Constraint{sa.AtLeast(1.5)}, x0, cfg)
	}}
	separate := textbookKind("separate", nil, &sa.Averaging{}, func(cfg *sa.Config) { *cfg = everyPart(70) })
	separate.dim = 70
	for _, k := range append(slices.Clip(kinds), limited, separate, minimumKind("minimum25", 25), rootKind("root3-origin", 3)) {
		t.Run(k.name, func(t *testing.T) {
			p := k.new(new(rig), sa.Config{})
			before := func() {
				switch k.name {
				case "root3-origin":
					check(p.UnmarshalBinary(must(os.ReadFile("testdata/v1/root3.sacp"))))
				case "separate":
					check(p.(*sa.PolyakRuppert).UpdateSparse([]int{1, 9}, []float64{1, -1}))
				}
				steps(p, long)
				check(p.Skip(must(p.Ask())[0].ID))
				if q := must(p.Ask())[0]; k.name != limited.name {
					check(p.Tell(q.ID, k.answer(q)...))
				}
			}
			after := func() []float64 { return data(steps(p, 500).X) }
			later := fixture(t, k.name, p, before, func() sight { return see(must(sa.Report(p, sa.Settings{})), must(p.Ask())) }, after)
			tolerance := 1e-6 // processors round differently
			if k.selfTuning() || k.name == trackerKind.name {
				tolerance = 0.2 // and these may take another path
			}
			near(t, vec(after()...), tolerance, later...)
		})
	}
}

func TestVersion2Streams(t *testing.T) {
	for name, s := range map[string]*sa.Stream{"mean": sa.NewMean(), "quantile": must(sa.NewQuantile(0.9))} {
		add := func(n uint64) []float64 {
			for rng, i := rand.New(seed(n)), 0; i < 5000; i++ {
				check(s.Add(rng.NormFloat64()))
			}
			return []float64{s.Value()}
		}
		later := fixture(t, name, s, func() { add(1) }, func() sight { return see(must(s.Report(sa.Settings{})), nil) }, func() []float64 { return add(2) })
		near(t, vec(add(2)...), 1e-6, later...)
	}
}
