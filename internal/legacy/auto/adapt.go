package auto

import (
	contract "github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// spare is the role of a point beyond the round, whose value is not used.
const spare = -1

// adapter gives a Method of rounds the contract of package internal/auto.
type adapter struct {
	Method
	width              int
	first, named, seen int
	lost               bool
	values             []float64
}

// Adapt returns m, whose values have the given width, as a contract.Method.
func Adapt(m Method, width int) contract.Method {
	a := &adapter{Method: m, width: width}
	a.open()
	return a
}

func (a *adapter) open() {
	n, _ := a.Round()
	a.named, a.seen, a.lost = 0, 0, false
	a.values = append(a.values[:0], make([]float64, n*a.width)...)
}

func (a *adapter) Batch() int { return max(len(a.values)/a.width-a.named, 1) }

func (a *adapter) Propose(id int, x []float64) contract.Label {
	if a.named*a.width == len(a.values) {
		a.Estimate(x)
		return contract.Label{Stream: id, Role: spare}
	}
	if a.named++; a.named == 1 {
		a.first = id
	}
	return contract.Label{Stream: a.first + a.Point(x, a.named-1), Role: a.named}
}

func (a *adapter) Observe(e *contract.Evaluation) {
	if e.Role < 1 || e.Role > a.named {
		return
	}
	copy(a.values[(e.Role-1)*a.width:], e.Y)
	a.lost = a.lost || e.Y == nil
	switch a.seen++; {
	case a.seen*a.width < len(a.values):
	case a.lost:
		a.StepBack()
	default:
		a.Absorb(a.values)
		a.open()
	}
}

func (a *adapter) StepBack() {
	if _, trial := a.Round(); trial {
		a.Method.StepBack()
	}
	a.open()
}

func (a *adapter) Findings() contract.Findings {
	c := a.Choices()
	return contract.Findings{
		Method: c.Method, Widths: c.Widths, Noise: c.Noise, Gain: c.Gain, Common: c.Common,
		Value: c.Value, ValueStdErr: c.ValueStdErr, HasValue: c.HasValue,
	}
}

func (a *adapter) Errors() infer.Errors { return a.Method.Errors() }

func (a *adapter) Revision() string { return "rounds" }

func (a *adapter) State(c *codec.Codec) {
	if a.Method.State(c); !c.OK() {
		return
	}
	if c.Reading() {
		a.open()
	}
	c.Count(&a.first, &a.seen)
	c.Int(&a.named, 0, len(a.values)/a.width)
	c.Bool(&a.lost)
	c.Floats(a.values)
}
