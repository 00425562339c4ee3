package fit_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/regression"
)

const rows, dim = 5000, 3

func counts() *regression.Data {
	return regression.Generate(regression.Poisson, rows, dim, seeds.Rand(1))
}

// fitWith fits d, with a hook that may change each gradient or fail.
func fitWith(ctx context.Context, d *regression.Data, cfg sa.Config, s sa.Settings, hook func(y *mat.VecDense, row int) error) (*sa.Result, error) {
	cfg.Src = Seed(1)
	return sa.Fit(ctx, func(y, x *mat.VecDense, row int) error {
		Check(d.Gradient(y, x, row))
		return hook(y, row)
	}, Fill(dim, 0), sa.Data{Rows: rows}, cfg, s)
}

func TestWorkersAndObserversChangeNothing(t *testing.T) {
	d := counts()
	var calls atomic.Int64
	var seen []*sa.Result
	watch := func(p *sa.Progress) error { seen = append(seen, p.Result()); return nil }
	res := Must(fitWith(t.Context(), d, sa.Config{Workers: 3}, sa.Settings{Observers: []sa.Observer{watch}}, func(*mat.VecDense, int) error { calls.Add(1); return nil }))
	Same(t, res, Must(fitted(d)))
	Same(t, seen[len(seen)-1], res)
	if res.Status != sa.Converged || int(calls.Load()) != res.Evaluations || len(seen) != res.Steps || seen[0].Lower != nil {
		t.Errorf("%d calls and %d observations gave %v", calls.Load(), len(seen), res)
	}
}

func TestALimitEndsTheFitWithNoInterval(t *testing.T) {
	for _, limit := range []int{1, 4000, 3 * rows} {
		res := Must(counts().Fit(sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: limit}))
		if res.Status != sa.EvaluationLimit || res.Evaluations > limit || res.Withheld != sa.TooEarly {
			t.Errorf("with a limit of %d: %v", limit, res)
		}
	}
}

func TestAnInterruptedFitResumesToTheSameAnswer(t *testing.T) {
	d := counts()
	whole, s := Must(fitted(d)), sa.Settings{Checkpoint: sa.Checkpoint{Path: filepath.Join(t.TempDir(), "fit")}}
	for _, last := range []int{100, 2 * rows} {
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		res, err := fitWith(ctx, d, sa.Config{}, s, func(*mat.VecDense, int) error {
			if calls++; calls == last {
				cancel()
			}
			return nil
		})
		cancel()
		WantErr(t, err, context.Canceled, "interrupted")
		if res.Status != sa.Canceled || calls != last {
			t.Errorf("after %d calls: %v", calls, res)
		}
	}
	resumed := Must(d.Fit(sa.Config{Src: Seed(2)}, s))
	if !mat.Equal(resumed.X, whole.X) || !mat.Equal(resumed.Lower, whole.Lower) {
		t.Errorf("got %v, want %v", resumed, whole)
	}
	// A finished fit stays finished.
	again := Must(fitWith(t.Context(), d, sa.Config{}, s, func(*mat.VecDense, int) error { return ErrBoom }))
	Same(t, again, resumed)
	WantErr(t, Second(sa.Fit(t.Context(), d.Gradient, Fill(dim, 0), sa.Data{Rows: rows - 1}, sa.Config{}, s)), sa.ErrCheckpoint, "5000 rows")
}

func TestSkippedRowsAreLeftOut(t *testing.T) {
	const kept = 40
	d := counts()
	res := Must(fitWith(t.Context(), d, sa.Config{}, sa.Settings{}, func(_ *mat.VecDense, row int) error {
		if row >= kept {
			return sa.ErrSkip
		}
		return nil
	}))
	want := Must(sa.Fit(t.Context(), d.Gradient, Fill(dim, 0), sa.Data{Rows: kept}, sa.Config{Src: Seed(1)}, sa.Settings{}))
	for j := range dim {
		Near(t, Vec(res.Lower.AtVec(j), res.Upper.AtVec(j)), 0.2*stdErr(want, j), want.Lower.AtVec(j), want.Upper.AtVec(j))
	}
	if res.Skipped == 0 {
		t.Errorf("no skip was counted: %v", res)
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	d := counts()
	onRow := func(fault func(y *mat.VecDense) error) error {
		return Second(fitWith(t.Context(), d, sa.Config{Workers: 2}, sa.Settings{}, func(y *mat.VecDense, row int) error {
			if row == 4321 {
				return fault(y)
			}
			return nil
		}))
	}
	WantErr(t, onRow(func(*mat.VecDense) error { return ErrBoom }), ErrBoom, "row 4321")
	WantErr(t, onRow(func(y *mat.VecDense) error { y.SetVec(1, math.NaN()); return nil }), sa.ErrNonFinite, "row 4321")
	WantErr(t, onRow(func(y *mat.VecDense) error { y.Reset(); return nil }), sa.ErrInvalid, "length 0")
	WantErr(t, Second(fitWith(t.Context(), d, sa.Config{}, sa.Settings{}, func(*mat.VecDense, int) error { return sa.ErrSkip })), sa.ErrInvalid, "skipped")

	x0, all := Fill(dim, 0), sa.Data{Rows: rows}
	for text, err := range map[string]error{
		"gradient is nil": Second(sa.Fit(t.Context(), nil, x0, all, sa.Config{}, sa.Settings{})),
		"the start":       Second(sa.Fit(t.Context(), d.Gradient, nil, all, sa.Config{}, sa.Settings{})),
		"Data.Rows":       Second(sa.Fit(t.Context(), d.Gradient, x0, sa.Data{Rows: dim}, sa.Config{}, sa.Settings{})),
		"Data.Sampling":   Second(sa.Fit(t.Context(), d.Gradient, x0, sa.Data{Rows: rows, Sampling: sa.FullBatch}, sa.Config{}, sa.Settings{})),
		"a tolerance":     Second(d.Fit(sa.Config{}, sa.Settings{RelTolerance: 0.1})),
	} {
		WantErr(t, err, sa.ErrInvalid, text)
	}

	defer func() {
		if got := recover(); got != "boom" {
			t.Errorf("a worker's panic came back as %v", got)
		}
	}()
	t.Error(onRow(func(*mat.VecDense) error { panic("boom") }))
}

// A prediction at the mean of raw columns is far surer than any coefficient.
func TestTheIntervalOfAPredictionCovers(t *testing.T) {
	const runs = 300
	covered := seeds.Count(runs, func(seed uint64) bool {
		d := regression.Generate(regression.Heteroscedastic, 100, dim, seeds.Rand(seed))
		a := d.A.RowView(0)
		_, lower, upper, err := Must(d.Fit(sa.Config{Src: Seed(seed)}, sa.Settings{Level: 0.8})).Combination(a)
		Check(err)
		truth := mat.Dot(a, Vec(d.Truth...))
		return lower <= truth && truth <= upper
	})
	seeds.AtLeast(t, "covers", covered, runs, 0.8)
	seeds.AtMost(t, "covers", covered, runs, 0.84)
}

// The files are permanent: every later release must resume them.
func TestSavedCheckpointsOpen(t *testing.T) {
	p := Must(dataset.Load("engel_least_squares"))
	resume := func(name string, maxSteps int) *sa.Result {
		path := filepath.Join(t.TempDir(), name)
		Check(os.WriteFile(path, Must(os.ReadFile(filepath.Join("testdata", name))), 0o600))
		s := sa.Settings{MaxSteps: maxSteps, Checkpoint: sa.Checkpoint{Path: path}}
		return Must(sa.Fit(t.Context(), p.Gradient, Fill(2, 0), sa.Data{Rows: len(p.Y)}, sa.Config{}, s))
	}
	Near(t, resume("begun.sacp", 1).X, 0, 149.0353748663251, 0.484553904806748)
	Near(t, resume("begun.sacp", 0).X, 1e-3, p.X...)
	done := resume("done.sacp", 0)
	Near(t, done.Lower, 1e-6, -43.07187672855051, 0.2837465621721972)
	if done.Status != sa.Converged || done.Evaluations != 26790 {
		t.Errorf("a finished fit resumed as %v", done)
	}
}
