package conformance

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
	. "github.com/sa/sa/internal/satest"
)

var record = flag.Bool("record", false, "write the checkpoints of testdata/v2 that are missing")

// sight is what a user sees of a process.
type sight struct {
	Estimate, Half       []float64 // Half is −1 where it is infinite
	Evaluations, Skipped int
	Queries              map[int][]float64
}

func see(res *sa.Result, queries []sa.Query) sight {
	s := sight{Estimate: Data(res.X), Evaluations: res.Evaluations, Skipped: res.Skipped, Queries: map[int][]float64{}}
	for i := 0; res.Upper != nil && i < res.X.Len(); i++ {
		if s.Half = append(s.Half, res.Upper.AtVec(i)-s.Estimate[i]); math.IsInf(s.Half[i], 1) {
			s.Half[i] = -1
		}
	}
	for _, q := range queries {
		s.Queries[q.ID] = Data(q.X)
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
	path := filepath.Join(testdata, "v2", name)
	if _, err := os.Stat(path + ".sacp"); err != nil && *record {
		before()
		saved := Must(p.MarshalBinary())
		want.sight, want.Later = look(), after()
		Check(errors.Join(os.WriteFile(path+".sacp", saved, 0o644), os.WriteFile(path+".json", Must(json.Marshal(want)), 0o644)))
	}
	Check(errors.Join(json.Unmarshal(Must(os.ReadFile(path+".json")), &want), p.UnmarshalBinary(Must(os.ReadFile(path+".sacp")))))
	got := look()
	if got.Evaluations != want.Evaluations || got.Skipped != want.Skipped || len(got.Queries) != len(want.Queries) || len(got.Half) != len(want.Half) {
		t.Fatalf("got %+v, want %+v", got, want.sight)
	}
	const rounding = 1e-9
	Near(t, Vec(slices.Concat(got.Estimate, got.Half)...), rounding, slices.Concat(want.Estimate, want.Half)...)
	for id, x := range got.Queries {
		Near(t, Vec(x...), rounding, want.Queries[id]...)
	}
	return want.Later
}

// The files are permanent: every later release must resume them.
func TestVersion2Processes(t *testing.T) {
	t.Parallel()
	limited := kind{"minimum-limited", 2, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) {
		return sa.NewMinimizerSubjectTo(func(y, x *mat.VecDense, rng *rand.Rand) error {
			y.SetVec(0, Must(r.objective(x, rng)))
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
					Check(p.UnmarshalBinary(Must(os.ReadFile(testdata + "/v1/root3.sacp"))))
				case "separate":
					Check(p.(*sa.PolyakRuppert).UpdateSparse([]int{1, 9}, []float64{1, -1}))
				}
				Steps(p, long)
				Check(p.Skip(Must(p.Ask())[0].ID))
				if q := Must(p.Ask())[0]; k.name != limited.name {
					Check(p.Tell(q.ID, k.answer(q)...))
				}
			}
			after := func() []float64 { return Data(Steps(p, 500).X) }
			later := fixture(t, k.name, p, before, func() sight { return see(Must(sa.Report(p, sa.Settings{})), Must(p.Ask())) }, after)
			tolerance := 1e-6 // processors round differently
			if k.selfTuning() || k.name == trackerKind.name {
				tolerance = 0.2 // and these may take another path
			}
			Near(t, Vec(after()...), tolerance, later...)
		})
	}
}

func TestVersion2Streams(t *testing.T) {
	for name, s := range map[string]*sa.Stream{"mean": sa.NewMean(), "quantile": Must(sa.NewQuantile(0.9))} {
		add := func(n uint64) []float64 {
			for rng, i := rand.New(Seed(n)), 0; i < 5000; i++ {
				Check(s.Add(rng.NormFloat64()))
			}
			return []float64{s.Value()}
		}
		later := fixture(t, name, s, func() { add(1) }, func() sight { return see(Must(s.Report(sa.Settings{})), nil) }, func() []float64 { return add(2) })
		Near(t, Vec(add(2)...), 1e-6, later...)
	}
}
