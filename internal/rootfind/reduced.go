package rootfind

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/space"
)

// reduced runs a Solver on a set that fixes some coordinates or directions. The
// set cancels the part of a value along those, so that part is dropped.
type reduced struct {
	*Solver
	free         *space.Space
	point, value []float64 // scratch, in the free coordinates
}

// Propose implements auto.Method.
func (r *reduced) Propose(id int, x []float64) auto.Label {
	label := r.Solver.Propose(id, r.point)
	r.free.Lift(x, r.point)
	return label
}

// Observe implements auto.Method.
func (r *reduced) Observe(e *auto.Evaluation) {
	u := auto.Evaluation{ID: e.ID, Label: e.Label, X: r.free.Reduce(r.point, e.X)}
	if e.Y != nil {
		u.Y = r.free.ReduceVector(r.value, e.Y)
	}
	r.Solver.Observe(&u)
}

// Estimate implements auto.Method.
func (r *reduced) Estimate(dst []float64) { r.free.Lift(dst, r.estimate) }

// Errors implements auto.Method. A fixed coordinate has none.
func (r *reduced) Errors() infer.Errors {
	if r.free.Single() || r.free.Basis != nil {
		return infer.Errors{Withheld: infer.Constrained}
	}
	e := r.Solver.Errors()
	if e.Withheld != infer.None {
		return e
	}
	lifted := infer.Errors{StdErr: r.free.LiftEach(e.StdErr), DF: r.free.LiftEach(e.DF), Bias: r.free.LiftEach(e.Bias)}
	for i, df := range lifted.DF {
		lifted.DF[i] = max(df, 1)
	}
	lifted.Covariance = func() *mat.SymDense { return linalg.Sym(r.lift(e.Covariance())) }
	return lifted
}

// Findings implements auto.Method.
func (r *reduced) Findings() auto.Findings {
	f := r.Solver.Findings()
	f.Widths, f.Noise = r.free.LiftEach(f.Widths), r.free.LiftEach(f.Noise)
	switch gain := f.Gain.(type) {
	case *mat.DiagDense:
		f.Gain = mat.NewDiagDense(len(f.Widths), r.free.LiftEach(gain.RawBand().Data))
	case *mat.Dense:
		f.Gain = r.lift(gain)
	}
	return f
}

// lift converts both the rows and the columns of a.
func (r *reduced) lift(a mat.Matrix) *mat.Dense {
	return r.free.LiftRows(mat.DenseCopyOf(r.free.LiftRows(mat.DenseCopyOf(a.T())).T()))
}

// State implements auto.Method.
func (r *reduced) State(c *codec.Codec) {
	r.free.State(c)
	r.Solver.State(c)
}
