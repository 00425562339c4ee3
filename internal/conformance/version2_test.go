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
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// Each folder testdata/v2* holds checkpoints of format version 2 that one release
// wrote, and for each a JSON file of what that release saw in it. They are
// permanent: every later release must resume them.
var record = flag.String("record", "", "write the checkpoints that are missing from this folder of testdata, such as v2-0123abc")

// eachFixture runs a test on the path, without its extension, of each of the
// checkpoints that has the name. The folder being recorded counts as having one.
func eachFixture(t *testing.T, name string, test func(t *testing.T, path string)) {
	paths := Must(filepath.Glob(filepath.Join(testdata, "v2*", name+".sacp")))
	if *record != "" {
		Check(os.MkdirAll(filepath.Join(testdata, *record), 0o755))
		paths = []string{filepath.Join(testdata, *record, name+".sacp")}
	}
	for _, path := range paths {
		t.Run(filepath.Base(filepath.Dir(path))+"/"+name, func(t *testing.T) { test(t, strings.TrimSuffix(path, ".sacp")) })
	}
}

// sight is what a user sees of a process.
type sight struct {
	Estimate, Half       []float64 // Half is −1 where it is infinite
	Evaluations, Skipped int
	Queries              map[int][]float64
}

func see(res *sa.Result, queries []sa.Query) sight {
	s := sight{Estimate: Data(res.X), Evaluations: res.Evaluations, Skipped: res.Skipped, Queries: map[int][]float64{}}
	for i := 0; res.Upper != nil && i < res.X.Len(); i++ {
		s.Half = append(s.Half, res.Upper.AtVec(i)-s.Estimate[i])
		if math.IsInf(s.Half[i], 1) {
			s.Half[i] = -1
		}
	}
	for _, q := range queries {
		s.Queries[q.ID] = Data(q.X)
	}
	return s
}

// fixture opens a checkpoint in p, and compares what look sees with
// what was seen when it was saved. It returns the estimate that came later.
// To record one that is missing, it calls before, look and after on p.
func fixture(t *testing.T, path string, p sa.Stateful, before func(), look func() sight, after func() []float64) []float64 {
	var want struct {
		sight
		Later []float64
	}
	if _, err := os.Stat(path + ".sacp"); err != nil && *record != "" {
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

// fixtureKinds returns every kind of process that a fixture may hold.
func fixtureKinds() []kind {
	limited := kind{"minimum-limited", 2, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) {
		return sa.NewMinimizerSubjectTo(func(y, x *mat.VecDense, rng *rand.Rand) error {
			y.SetVec(0, Must(r.objective(x, rng)))
			y.SetVec(1, x.AtVec(0)+0.1*rng.NormFloat64())
			return nil
		}, []sa.Constraint{sa.AtLeast(1.5)}, x0, cfg)
	}}
	separate := textbookKind("separate", nil, &sa.Averaging{}, func(cfg *sa.Config) { *cfg = everyPart(70) })
	separate.dim = 70
	return append(slices.Clip(kinds), limited, separate, rootKind("root3-origin", 3))
}

func TestVersion2Processes(t *testing.T) {
	t.Parallel()
	for _, k := range fixtureKinds() {
		eachFixture(t, k.name, func(t *testing.T, path string) {
			p := k.new(new(rig), sa.Config{Src: rand.NewPCG(1, 7)})
			before := func() {
				switch k.name {
				case "root3-origin":
					Check(p.UnmarshalBinary(Must(os.ReadFile(testdata + "/v1/root3.sacp"))))
				case "separate":
					Check(p.(*sa.PolyakRuppert).UpdateSparse([]int{1, 9}, []float64{1, -1}))
				}
				Steps(p, long)
				Check(p.Skip(Must(p.Ask())[0].ID))
				if q := Must(p.Ask())[0]; k.name != "minimum-limited" {
					Check(p.Tell(q.ID, k.answer(q)...))
				}
			}
			after := func() []float64 { return Data(Steps(p, 500).X) }
			later := fixture(t, path, p, before, func() sight { return see(Must(sa.Report(p, sa.Settings{})), Must(p.Ask())) }, after)
			tolerance := 1e-6 // processors round differently
			if k.selfTuning() || k.name == trackerKind.name {
				tolerance = 0.2 // and these may take another path
			}
			Near(t, Vec(after()...), tolerance, later...)
		})
	}
}

var fixtureStreams = map[string]func() *sa.Stream{"mean": sa.NewMean, "quantile": func() *sa.Stream { return quantileOf(0.9) }}

func TestVersion2Streams(t *testing.T) {
	for name, start := range fixtureStreams {
		eachFixture(t, name, func(t *testing.T, path string) {
			s := start()
			add := func(seed uint64) []float64 {
				rng := rand.New(rand.NewPCG(seed, 7))
				for range 5000 {
					Check(s.Add(rng.NormFloat64()))
				}
				return []float64{s.Value()}
			}
			look := func() sight { return see(Must(s.Report(sa.Settings{})), nil) }
			later := fixture(t, path, s, func() { add(1) }, look, func() []float64 { return add(2) })
			Near(t, Vec(add(2)...), 1e-6, later...)
		})
	}
}

// A kind that is renamed or dropped would leave its files unread.
func TestEveryVersion2FixtureIsOpened(t *testing.T) {
	paths := Must(filepath.Glob(filepath.Join(testdata, "v2*", "*.sacp")))
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".sacp")
		if fixtureStreams[name] == nil && !slices.ContainsFunc(fixtureKinds(), func(k kind) bool { return k.name == name }) {
			t.Errorf("no test opens %s", path)
		}
	}
}
