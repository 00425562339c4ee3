package sa

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/textbook"
)

// A RowGradient sets every element of y to the gradient at x of the loss on
// one row of a data set. It must not change x or keep its arguments.
type RowGradient func(y, x *mat.VecDense, row int) error

// Data describes a finite data set and how its rows are visited.
type Data struct {
	// Rows is the number of rows. It must be positive.
	Rows int
	// Sampling picks the rows. The default is WithReplacement.
	Sampling Sampling

	_ struct{} // literals must name their fields, so that more can be added
}

// Sampling is a way of picking rows.
type Sampling int

// The ways of picking rows.
const (
	// WithReplacement draws each row independently.
	WithReplacement Sampling = iota
	// Reshuffled visits every row once in each pass, in a new random order.
	// A batch may span two passes.
	Reshuffled
	// FullBatch uses all the rows in every step, which is the exact (projected)
	// gradient method on the mean loss. Config.Batch does not apply.
	FullBatch
)

// String returns the sampling's name.
func (s Sampling) String() string {
	return display.Enum("Sampling", int(s), "with replacement", "reshuffled", "full batch")
}

// NewStochasticGradient returns [RobbinsMonro] on the mean gradient of a data
// set. Config.Batch sets the size of a mini-batch, and each row counts as one
// evaluation. The gradient may be nil if the caller answers through Tell.
func NewStochasticGradient(g RowGradient, x0 mat.Vector, d Data, cfg Config) (*RobbinsMonro, error) {
	switch {
	case d.Rows < 1:
		return nil, fail.Invalid("Data.Rows must be positive, not %d", d.Rows)
	case d.Sampling < WithReplacement || d.Sampling > FullBatch:
		return nil, fail.Invalid("Data.Sampling is the unknown %v", d.Sampling)
	case d.Sampling == FullBatch && cfg.Batch != 0:
		return nil, fail.Invalid("Config.Batch does not apply to FullBatch, which uses all %d rows", d.Rows)
	case d.Sampling == FullBatch:
		cfg.Batch = d.Rows
	}
	p, err := NewRobbinsMonro(nil, x0, cfg)
	if err != nil {
		return nil, err
	}
	e := &p.engine
	e.Name = fmt.Sprintf("stochastic gradient (%d rows, %v)", d.Rows, d.Sampling)
	e.Rows = &textbook.Rows{N: d.Rows, InOrder: d.Sampling == FullBatch, Reshuffled: d.Sampling == Reshuffled}
	e.Ledger.Hire = drive.RowGradient(g, e.Ledger.Dim)
	return p, nil
}
