package conformance

import (
	"cmp"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// Each option with each kind of process either changes the run, which then still
// finds the solution, or is refused.
func TestEveryOptionWorksOrIsRefused(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		gain := mat.DenseCopyOf(mat.NewDiagDense(k.dim, Data(Fill(k.dim, 1.5))))
		gain.Set(0, k.dim-1, 0.5)
		base := Steps(k.new(new(rig), sa.Config{}), long)
		for name, cfg := range map[string]sa.Config{
			"Schedule": {Schedule: sa.Sigma{Alpha: 2, Beta: 9, Gamma: 0.7}}, "Target": {Target: Fill(k.dim, 0.01)}, "Gain": {Gain: gain},
			"Transform": {Transform: sa.Huber(0.3)}, "Batch": {Batch: 4}, "Distributed": {Distributed: true}, "Maximize": {Maximize: true},
			"Box": {Projection: sa.Box{Lower: Fill(k.dim, 0), Upper: Fill(k.dim, 1.6)}}, "Simplex": {Projection: sa.Simplex{Sum: float64(k.dim)}},
			"Momentum": {Momentum: 0.5}, "Forgetting": {AdaGrad: true, Forgetting: 0.99, Schedule: slow},
			"Ball":      {Projection: sa.Ball{Center: Fill(k.dim, 1.05), Radius: 0.9}},
			"HalfSpace": {Projection: sa.HalfSpace{Normal: Fill(k.dim, 1), Offset: 1.7 * float64(k.dim)}},
		} {
			t.Run(name, func(t *testing.T) {
				r := new(rig)
				cfg.Src = Seed(1)
				if cfg.Maximize {
					r.hook = func(_ int64, v *float64) error { *v = -*v; return nil }
				}
				p, err := k.build(r, Fill(k.dim, 2), cfg)
				if err != nil && k.name == "adam" && !cfg.Maximize { // AdaGrad refuses a full Gain, and any set but a Box
					WantErr(t, err, sa.ErrInvalid, "each coordinate on its own")
					return
				}
				if err != nil {
					WantErr(t, err, sa.ErrInvalid, cmp.Or(map[string]string{"Simplex": "interior", "Forgetting": "Schedule"}[name], name))
					return
				}
				res := Steps(p, long)
				arrived(t, res.X)
				already := cfg.Maximize || cfg.Distributed && k.name == "distributed" || cfg.Batch > 0 && (k.name == "batch" || k.name == "gradient")
				if mat.Equal(res.X, base.X) != already {
					t.Errorf("ignored is %t, want %t", !already, already)
				}
			})
		}
		for _, s := range []sa.Settings{{Tolerance: 0.2}, {RelTolerance: 0.2}, {Tolerances: Fill(k.dim, 0.2)}} {
			s.MaxEvaluations, s.Covariance, s.Level = 1e6, true, 0.9
			if res, err := sa.Run(ctx, k.new(new(rig), sa.Config{}), s); base.Withheld == sa.NotAveraged {
				WantErr(t, err, sa.ErrInvalid, "NewPolyakRuppert")
			} else if err != nil || res.Status != sa.Converged || res.Covariance.SymmetricDim() != k.dim || res.Upper.AtVec(0)-res.X.AtVec(0) > 0.3 {
				t.Errorf("%v, %v, %v", res.Status, res.Withheld, err)
			}
		}
	})
}

// optionColumns builds the method of each column of the table in docs/methods.md.
var optionColumns = map[string]func(cfg sa.Config) error{
	"Robbins–Monro":    func(cfg sa.Config) error { return Second(sa.NewRobbinsMonro(nil, Vec(0), cfg)) },
	"Kiefer–Wolfowitz": func(cfg sa.Config) error { return Second(sa.NewKieferWolfowitz(nil, Vec(0), central, cfg)) },
	"FindRoot": func(cfg sa.Config) error {
		return Second(sa.FindRoot(ctx, Line(1, 0, 1), Vec(0), cfg, sa.Settings{MaxEvaluations: 4}))
	},
	"Minimize": func(cfg sa.Config) error {
		return Second(sa.Minimize(ctx, Bowl(0, 1), Vec(0), cfg, sa.Settings{MaxEvaluations: 4}))
	},
	"Fit": func(cfg sa.Config) error {
		mean := func(y, x *mat.VecDense, row int) error { y.SetVec(0, x.AtVec(0)-float64(row)); return nil }
		return Second(sa.Fit(ctx, mean, Vec(0), sa.Data{Rows: 4}, cfg, sa.Settings{}))
	},
	"Tracker": func(cfg sa.Config) error { return Second(sa.NewTracker(nil, Vec(0), cfg)) },
}

// optionValues sets each field of a Config, along with any that it needs.
var optionValues = map[string]sa.Config{
	"Schedule": {Schedule: slow}, "Target": {Target: Vec(1)}, "Gain": {Gain: mat.NewDiagDense(1, []float64{2})},
	"Projection": {Projection: sa.Box{Lower: Vec(-1)}}, "Src": {Src: rand.NewPCG(1, 2)}, "Workers": {Workers: 2},
	"Transform": {Transform: sa.Sign{}}, "Batch": {Batch: 2}, "Distributed": {Distributed: true},
	"AdaGrad": {AdaGrad: true}, "LocalClocks": {LocalClocks: true}, "L1": {L1: 1}, "L2": {L2: 1},
	"Momentum": {Momentum: 0.9}, "Forgetting": {AdaGrad: true, Forgetting: 0.9},
	"Maximize": {Maximize: true}, "Async": {Async: true}, "Scale": {Scale: Vec(1)}, "Slope": {Slope: sa.Increasing},
	"History": {History: []sa.Sample{{X: Vec(1), Y: []float64{1}}}}, "Logger": {Logger: slog.New(slog.DiscardHandler)},
	"State": {State: []sa.Stateful{rand.NewPCG(1, 2)}},
}

// optionTable returns the cells of the table, by field and then by method.
func optionTable() map[string]map[string]string {
	_, page, _ := strings.Cut(string(Must(os.ReadFile("../../docs/methods.md"))), "## Which options go together")
	var header []string
	table := map[string]map[string]string{}
	for line := range strings.Lines(page) {
		cells := strings.Split(strings.Trim(line, "|\r\n"), "|")
		if !strings.HasPrefix(line, "| ") {
			continue
		} else if header == nil {
			header = cells
			continue
		}
		row := map[string]string{}
		for i, cell := range cells[1:] {
			row[strings.TrimSpace(header[1+i])] = strings.TrimSpace(cell)
		}
		for name := range strings.SplitSeq(cells[0], ",") {
			table[strings.Trim(name, " `")] = row
		}
	}
	return table
}

func TestTheTableOfOptionsIsTrue(t *testing.T) {
	table := optionTable()
	for _, field := range reflect.VisibleFields(reflect.TypeFor[sa.Config]()) {
		if !field.IsExported() {
			continue
		}
		row, name := table[field.Name], field.Name
		if _, known := optionValues[name]; !known || len(row) != len(optionColumns) {
			t.Errorf("Config.%s needs a value here, and a cell for each method in docs/methods.md", name)
			continue
		}
		for method, build := range optionColumns {
			for _, schedule := range []sa.Schedule{nil, slow} {
				cfg, cell, schedules := optionValues[name], row[method], table["Schedule"][method]
				if name != "Schedule" {
					if schedule == nil && schedules == "needed" || schedule != nil && schedules == "no" {
						continue
					}
					cfg.Schedule = schedule
				}
				needsBatch := strings.Contains(cell, "`Batch`") && (cfg.Schedule != nil || schedules == "no")
				if needsBatch {
					WantErr(t, build(cfg), sa.ErrInvalid, "Batch")
					cfg.Batch = 2
				}
				refused := cell == "no" || cell == "with a `Schedule`" && schedule == nil || cell == "without a `Schedule`" && schedule != nil
				err := build(cfg)
				if named := errors.Is(err, sa.ErrInvalid) && strings.Contains(err.Error(), "Config."+name); refused && !named || !refused && err != nil {
					t.Errorf("%s with %s and the schedule %v: the table says %q, but the error is %v", name, method, cfg.Schedule, cell, err)
				}
			}
		}
	}
}
