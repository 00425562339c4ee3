package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
)

const (
	// blockRows rows are evaluated at a time. That bounds the memory, and is
	// enough to make starting the workers cheap.
	blockRows = 1024

	// largest bounds a gradient, so that sums of its squares do not overflow.
	largest = 1e145
)

// errBudget reports that a round needs more evaluations than it was allowed.
var errBudget = errors.New("the budget is spent")

// rowFault is the error of the gradient on a row.
func rowFault(row int, err error) error {
	return fail.Fault{Part: fmt.Sprintf("gradient of row %d", row), Err: err}
}

// errNonFinite is the error of a gradient that is not a usable number. In a line
// search it means that the step is too long.
var errNonFinite = fmt.Errorf("%w: it is NaN, or above %g in size; check the row and the start", fail.ErrNonFinite, largest)

// evaluator calls the user's gradient.
type evaluator struct {
	Problem
	evaluations, skipped int

	// These hold during one step.
	ctx    context.Context
	budget int

	blocks []*mat.Dense // scratch, one for each point of a sweep
}

// A block holds the gradients of some rows of a sample, one to a matrix row.
type block struct {
	rows    []int
	weights []float64
	at      []*mat.Dense // at each point of the sweep
}

// sweep evaluates the sample at each of the points, and visits it in blocks.
func (e *evaluator) sweep(s sample, visit func(block), points ...[]float64) error {
	for len(e.blocks) < len(points) {
		e.blocks = append(e.blocks, mat.NewDense(blockRows, len(e.Start), nil))
	}
	b := block{at: make([]*mat.Dense, len(points))}
	for first := 0; first < s.size; first += blockRows {
		b.rows, b.weights = b.rows[:0], b.weights[:0]
		for i := first; i < min(first+blockRows, s.size); i++ {
			row, weight := s.member(i)
			b.rows, b.weights = append(b.rows, row), append(b.weights, weight)
		}
		for k, x := range points {
			b.at[k] = e.blocks[k].Slice(0, len(b.rows), 0, len(x)).(*mat.Dense)
			if err := e.fill(b.at[k], x, b.rows); err != nil {
				return err
			}
		}
		visit(b)
	}
	return nil
}

// mean returns the mean gradient of the sample at x.
func (e *evaluator) mean(s sample, x []float64) ([]float64, error) {
	mean := make([]float64, len(x))
	return mean, e.sweep(s, func(b block) { b.addTo(mean) }, x)
}

// addTo adds the weighted gradients at the first point to sum.
func (b block) addTo(sum []float64) {
	for i, w := range b.weights {
		floats.AddScaled(sum, w, b.at[0].RawRowView(i))
	}
}

// share is what became of one worker's rows.
type share struct {
	skipped  int
	err      error
	panicked any
}

// fill sets the rows of g to the gradients at x. The workers take equal shares.
func (e *evaluator) fill(g *mat.Dense, x []float64, rows []int) error {
	if len(rows) > e.budget {
		return errBudget
	}
	shares := make([]share, min(e.Account.Ledger.Workers, len(rows)))
	work := func(k int) {
		shares[k] = e.fillShare(g, x, rows, k*len(rows)/len(shares), (k+1)*len(rows)/len(shares))
	}
	if len(shares) == 1 {
		work(0)
	} else {
		var wg sync.WaitGroup
		for k := range shares {
			wg.Add(1)
			go func() {
				defer wg.Done()
				defer func() { shares[k].panicked = recover() }()
				work(k)
			}()
		}
		wg.Wait()
	}
	e.budget -= len(rows)
	e.evaluations += len(rows)
	var skipped int
	for _, s := range shares {
		if s.panicked != nil {
			panic(s.panicked) // in the caller's goroutine, as without workers
		}
		if s.err != nil {
			return s.err
		}
		skipped += s.skipped
	}
	e.skipped += skipped
	return nil
}

func (e *evaluator) fillShare(g *mat.Dense, x []float64, rows []int, from, to int) (s share) {
	at, y := mat.NewVecDense(len(x), nil), mat.NewVecDense(len(x), nil)
	done := e.ctx.Done()
	for i := from; i < to; i++ {
		select {
		case <-done:
			return share{err: e.ctx.Err()}
		default:
		}
		y.Zero()
		copy(at.RawVector().Data, x) // in case the last call changed it
		switch err := e.Gradient(y, at, rows[i]); {
		case err != nil && fail.IsSkip(err):
			// A row that adds nothing to any sum is as good as absent.
			clear(g.RawRowView(i))
			s.skipped++
		case err != nil:
			return share{err: rowFault(rows[i], err)}
		case y.Len() != len(x):
			return share{err: rowFault(rows[i], fmt.Errorf("%w: it has length %d, not %d", fail.ErrInvalid, y.Len(), len(x)))}
		case !copyModerate(g.RawRowView(i), y.RawVector().Data, y.RawVector().Inc):
			return share{err: rowFault(rows[i], errNonFinite)}
		}
	}
	return s
}

// copyModerate copies a strided vector, and reports whether it is below largest.
func copyModerate(dst, src []float64, stride int) bool {
	for j := range dst {
		dst[j] = src[j*stride]
		if !(math.Abs(dst[j]) < largest) {
			return false
		}
	}
	return true
}
