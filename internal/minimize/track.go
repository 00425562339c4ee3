package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// track is the record of the estimate. A model cannot see its own bias, but an
// estimate that keeps leaving its earlier intervals shows it.
type track struct {
	marks [2]mark // the older one is from about half the run ago
}

// mark is an estimate with its standard errors, after so many evaluations.
type mark struct {
	x, se []float64
	total int // 0 if there is none
}

func newTrack(dim int) (t track) {
	for k := range t.marks {
		t.marks[k] = mark{x: make([]float64, dim), se: make([]float64, dim)}
	}
	return t
}

// add notes an estimate, and reports whether it bears out the older mark.
func (t *track) add(x, se []float64, total int) (steady bool) {
	if newer := &t.marks[1]; float64(total) >= markSpacing*float64(newer.total) {
		t.marks[0], *newer = *newer, t.marks[0]
		copy(newer.x, x)
		copy(newer.se, se)
		newer.total = total
	}
	old := t.marks[0]
	limit := faint + math.Sqrt(2*math.Log(float64(len(x)))) // the largest of d errors
	for i, v := range x {
		if math.Abs(v-old.x[i]) > limit*max(old.se[i], se[i]) {
			return false
		}
	}
	return old.total > 0
}

func (t *track) state(c *codec.Codec) {
	for k := range t.marks {
		c.Floats(t.marks[k].x, t.marks[k].se)
		c.Count(&t.marks[k].total)
	}
}
