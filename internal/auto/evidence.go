package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// maxSaved is the largest dimension at which a checkpoint holds a whole matrix,
// which then takes half a megabyte. Above it, the diagonal stands in.
const maxSaved = 256

// Evidence is what a run knows, in terms that outlive its method.
type Evidence struct {
	Estimate []float64
	Errors   infer.Errors
	Findings Findings
	// Evaluations counts those behind it.
	Evaluations int
}

// State lists the evidence about dim coordinates, from values of the given
// width. The layout is part of the checkpoint format, and must not change.
func (e *Evidence) State(c *codec.Codec, dim, width int) {
	if c.Reading() {
		*e = Evidence{Estimate: make([]float64, dim)}
	}
	c.Finite(e.Estimate)
	c.Count(&e.Evaluations)
	errorsState(c, &e.Errors, dim)

	f := &e.Findings
	c.String(&f.Method)
	vectorState(c, &f.Widths, dim)
	vectorState(c, &f.Noise, width)
	matrixState(c, &f.Gain, dim)
	c.Bool(&f.Common, &f.HasValue)
	c.Float(&f.Pooled, &f.Value, &f.ValueStdErr)
	if c.Reading() && !(f.Pooled >= 0 && f.Pooled < math.MaxFloat64) {
		c.Fail("it pools %v evaluations", f.Pooled)
	}
}

func errorsState(c *codec.Codec, e *infer.Errors, dim int) {
	reason := int(e.Withheld)
	c.Int(&reason, int(infer.None), int(infer.Flat))
	e.Withheld = infer.Reason(reason)
	if e.Withheld != infer.None || !c.OK() {
		return
	}
	vectorState(c, &e.StdErr, dim)
	vectorState(c, &e.DF, dim)
	vectorState(c, &e.Bias, dim)
	var cov mat.Matrix
	if !c.Reading() && dim <= maxSaved && e.Covariance != nil {
		cov = e.Covariance()
	}
	matrixState(c, &cov, dim)
	if !c.Reading() {
		return
	}
	for i := range dim {
		if e.StdErr == nil || e.DF == nil || !(e.StdErr[i] >= 0 && e.DF[i] > 0) {
			c.Fail("its standard errors are out of range")
		}
	}
	se := e.StdErr
	e.Covariance = func() *mat.SymDense {
		s := mat.NewSymDense(dim, nil)
		for i := range dim {
			s.SetSym(i, i, se[i]*se[i])
			for j := 0; j < i && cov != nil; j++ {
				s.SetSym(j, i, cov.At(j, i))
			}
		}
		return s
	}
}

// vectorState moves a vector that is nil or has length n.
func vectorState(c *codec.Codec, v *[]float64, n int) {
	present := len(*v) == n
	c.Bool(&present)
	if present {
		if c.Reading() {
			*v = make([]float64, n)
		}
		c.Floats(*v)
	}
}

// matrixState moves an n×n matrix that may be nil or diagonal.
func matrixState(c *codec.Codec, m *mat.Matrix, n int) {
	var diagonal, whole []float64
	if _, ok := (*m).(mat.Diagonal); ok || *m != nil && n > maxSaved {
		for i := range n {
			diagonal = append(diagonal, (*m).At(i, i))
		}
	} else if *m != nil {
		whole = mat.DenseCopyOf(*m).RawMatrix().Data
	}
	vectorState(c, &diagonal, n)
	if n <= maxSaved {
		vectorState(c, &whole, n*n)
	}
	switch {
	case !c.Reading():
	case whole != nil:
		*m = mat.NewDense(n, n, whole)
	case diagonal != nil:
		*m = mat.NewDiagDense(n, diagonal)
	}
}

// Clone returns a copy that shares nothing with f.
func (f Findings) Clone() Findings {
	f.Widths, f.Noise = slices.Clone(f.Widths), slices.Clone(f.Noise)
	switch g := f.Gain.(type) {
	case nil:
	case mat.Diagonal:
		d := new(mat.DiagDense)
		d.DiagFrom(g)
		f.Gain = d
	default:
		f.Gain = mat.DenseCopyOf(g)
	}
	return f
}
