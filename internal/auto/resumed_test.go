package auto

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// fixed is a Method that stays at what it knows.
type fixed struct {
	Method
	knows *Evidence
}

func (f fixed) Observe(*Evaluation)    {}
func (f fixed) Estimate(dst []float64) { copy(dst, f.knows.Estimate) }
func (f fixed) Errors() infer.Errors   { return f.knows.Errors }

// known is the evidence of 100 evaluations. An se of 0 withholds the interval.
func known(x, se float64) *Evidence {
	e := &Evidence{Estimate: []float64{x}, Errors: infer.Errors{Withheld: infer.TooEarly}, Evaluations: 100}
	if se > 0 {
		e.Errors = infer.Errors{StdErr: []float64{se}, DF: []float64{10}, Covariance: func() *mat.SymDense { return mat.NewSymDense(1, []float64{se * se}) }}
	}
	return e
}

func TestResumedPoolsByPrecision(t *testing.T) {
	pooled := known(0, 0)
	pooled.Findings.Pooled = 30
	for name, c := range map[string]struct {
		earlier, own *Evidence
		seen         int
		x, se        float64
	}{
		"both":             {known(0, 1), known(5, 2), 10, 1, math.Sqrt(0.8)},
		"nothing seen":     {known(0, 1), known(5, 2), 0, 0, 1},
		"no interval yet":  {known(0, 1), known(5, 0), 399, 0, 1},
		"outweighed":       {known(0, 1), known(5, 0), 400, 5, 0},
		"contradicted":     {known(0, 1), known(12, 2), 10, 12, 2},
		"only the new":     {pooled, known(5, 2), 10, 5, 2},
		"neither, by size": {pooled, known(4, 0), 10, 1, 0},
	} {
		r, x := &Resumed{Method: fixed{knows: c.own}, Earlier: c.earlier}, make([]float64, 1)
		for range c.seen {
			r.Observe(nil)
		}
		r.Estimate(x)
		var se, variance float64
		if e := r.Errors(); e.Withheld == infer.None {
			se, variance = e.StdErr[0], e.Covariance().At(0, 0)
		}
		if miss := math.Abs(x[0]-c.x) + math.Abs(se-c.se) + math.Abs(variance-se*se); !(miss < 1e-12) {
			t.Errorf("%s: got %v ± %v with the variance %v, want %v ± %v", name, x[0], se, variance, c.x, c.se)
		}
	}
}

func TestEvidenceSurvivesACheckpoint(t *testing.T) {
	cov := mat.NewSymDense(2, []float64{1, 0.5, 0.5, 4})
	for _, gain := range []mat.Matrix{nil, mat.NewDiagDense(2, []float64{1, 2}), mat.NewDense(2, 2, []float64{1, 2, 3, 4})} {
		want, got := &Evidence{
			Estimate: []float64{3, 4}, Evaluations: 50,
			Errors:   infer.Errors{StdErr: []float64{1, 2}, DF: []float64{9, 8}, Bias: []float64{0.1, 0}, Covariance: func() *mat.SymDense { return cov }},
			Findings: Findings{Method: "a name", Widths: []float64{5, 6}, Noise: []float64{7}, Gain: gain, Common: true, Pooled: 40, Value: 2, ValueStdErr: 1, HasValue: true},
		}, new(Evidence)
		data, _ := codec.Marshal(func(c *codec.Codec) { want.State(c, 2, 1) })
		if err := codec.Load(data, func(c *codec.Codec) { got.State(c, 2, 1) }); err != nil || !mat.Equal(got.Errors.Covariance(), cov) {
			t.Fatalf("got %+v: %v", got, err)
		}
		if got.Errors.Covariance, want.Errors.Covariance = nil, nil; !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
