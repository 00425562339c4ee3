package recursion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// clocks gives coordinate i the step size γ(t_i). Its t_i advances when it is
// observed or, under Kesten's rule, when its observation changes sign.
type clocks struct {
	gamma *Formula
	t     []int

	last    []float64 // each coordinate's observation; nil without Kesten's rule
	changes int

	sizes  []float64 // of the step in hand
	latest float64   // the largest size of the last step
}

func newClocks(s Sequence, dim int) (*clocks, error) {
	c := &clocks{t: slices.Repeat([]int{1}, dim), latest: s.Size()}
	if k, ok := s.(Kesten); ok {
		s, c.last = k.Base(), make([]float64, dim)
	}
	c.gamma, _ = s.(*Formula)
	if c.gamma == nil {
		return nil, fail.Invalid("Config.LocalClocks needs a Schedule that depends on t alone, such as Power or a ScheduleFunc, or Kesten over one")
	}
	return c, nil
}

// look sets sizes to those of the given coordinates, and returns the largest.
func (c *clocks) look(on []int, step int) (largest float64, err error) {
	c.sizes = c.sizes[:0]
	for _, i := range on {
		size := c.gamma.at(c.t[i])
		if !vec.NonNegative(size) {
			return 0, badSize(fmt.Sprintf("Config.Schedule, at t = %d of coordinate %d,", c.t[i], i), step, size)
		}
		c.sizes, largest = append(c.sizes, size), max(largest, size)
	}
	return largest, nil
}

// tick advances the clocks after the step that look prepared.
func (c *clocks) tick(y []float64, on []int) {
	for k, i := range on {
		if c.last == nil {
			c.t[i]++
			continue
		}
		if y[k]*c.last[i] < 0 {
			c.t[i]++
			c.changes++
		}
		c.last[i] = y[k]
	}
	if len(on) > 0 {
		c.latest = slices.Max(c.sizes)
	}
}

// Size and Advance let the clocks stand in for the one Sequence.
func (c *clocks) Size() float64         { return c.latest }
func (c *clocks) Advance(*mat.VecDense) {}

func (c *clocks) MarshalBinary() ([]byte, error) { return codec.Marshal(c.state) }
func (c *clocks) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, c.state) }

func (c *clocks) state(cc *codec.Codec) {
	if c.last == nil {
		cc.Match("schedule", "formula with LocalClocks")
	} else {
		cc.Match("schedule", "Kesten with LocalClocks")
	}
	for i := range c.t {
		cc.Int(&c.t[i], 1, math.MaxInt-1)
	}
	cc.Floats(c.last)
	cc.Count(&c.changes)
	cc.Float(&c.latest)
	if !vec.NonNegative(c.latest) {
		cc.Fail("its step size is %v", c.latest)
	}
}
