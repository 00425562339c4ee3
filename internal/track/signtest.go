package track

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// signTest is Wald's sequential test of whether pairs of probes rise in one
// direction more often than by chance. The order within each pair is random, so
// its error rate holds for any noise and any motion of the root.
type signTest struct {
	evidence  float64 // the log likelihood ratio
	rise, run float64 // sums, whose ratio is the slope
}

// signTests holds the test for each of the directions.
type signTests [2]signTest

var directions = [2]float64{1, -1}

func (ts *signTests) add(rise, run float64) {
	for i := range ts {
		t := &ts[i]
		switch {
		case rise == 0:
			t.evidence -= tieCost
		case rise*directions[i] > 0:
			t.evidence += math.Log(2 * agreement)
		default:
			t.evidence += math.Log(2 * (1 - agreement))
		}
		t.rise += rise
		t.run += run
	}
}

// leader returns the test with more evidence, and its direction.
func (ts *signTests) leader() (signTest, float64) {
	if ts[1].evidence > ts[0].evidence {
		return ts[1], directions[1]
	}
	return ts[0], directions[0]
}

// restartLosing restarts each test that is losing, which makes it Page's CUSUM.
func (ts *signTests) restartLosing() {
	for i := range ts {
		if ts[i].evidence <= 0 {
			ts[i] = signTest{}
		}
	}
}

func (ts *signTests) state(c *codec.Codec) {
	for i := range ts {
		finite(c, &ts[i].evidence, &ts[i].rise, &ts[i].run)
	}
}
