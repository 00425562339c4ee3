package quantile

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

const (
	// poolingLevel is that of the interval from which the samples' standard
	// error is read, so that the estimate does not depend on the level asked for.
	poolingLevel = 0.95
	// conflict is the distance, in standard errors, at which the samples
	// overrule an earlier estimate.
	conflict = 3
)

// Earlier is an estimate from N samples that are no longer known. The zero
// value stands for none.
type Earlier struct {
	N     int
	Value float64
	// StdErr and its degrees of freedom are zero if it had no interval.
	StdErr, DF float64
}

// Pool returns the estimate from both e and the later samples in q.
func (e Earlier) Pool(q *Estimator, level float64) Estimate {
	if e.N == 0 {
		return q.Estimate(level)
	}
	later := q.Estimate(poolingLevel)
	if later.Withheld != infer.None && q.Len() < e.N {
		if e.StdErr == 0 {
			return Estimate{Value: e.Value, Withheld: later.Withheld}
		}
		return around(e.Value, e.StdErr*infer.Student(level, e.DF))
	}
	se := later.StdErr(poolingLevel)
	both := math.Hypot(se, e.StdErr)
	if e.StdErr == 0 || se == 0 || math.Abs(later.Value-e.Value) > conflict*both {
		return q.Estimate(level)
	}
	weight := (se / both) * (se / both)
	return around(later.Value+weight*(e.Value-later.Value), se/both*e.StdErr*infer.Student(level, e.DF/weight))
}

func around(value, half float64) Estimate {
	return Estimate{Value: value, Lower: value - half, Upper: value + half}
}

// State lists the fields for a checkpoint.
func (e *Earlier) State(c *codec.Codec) {
	c.Count(&e.N)
	c.Float(&e.Value, &e.StdErr, &e.DF)
	if sum := e.Value + e.StdErr; math.IsNaN(sum) || math.IsInf(sum, 0) || e.StdErr < 0 || e.StdErr > 0 && !(e.DF >= 1) {
		c.Fail("its earlier estimate is %v ± %v", e.Value, e.StdErr)
	}
}
