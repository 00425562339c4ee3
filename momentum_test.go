package sa_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

// The loop is Kingma and Ba's, without their ε. Heavy ball leaves out v, RMSProp
// has β1 = 0, and AdaGrad keeps a plain sum.
func TestMomentumAndForgettingByHand(t *testing.T) {
	const gamma, gain = 0.1, -2
	for name, cfg := range map[string]sa.Config{
		"heavy ball": {Momentum: 0.9}, "AdaGrad with momentum": {AdaGrad: true, Momentum: 0.5},
		"RMSProp": {AdaGrad: true, Forgetting: 0.9}, "Adam": {AdaGrad: true, Momentum: 0.9, Forgetting: 0.999},
	} {
		t.Run(name, func(t *testing.T) {
			cfg.Schedule, cfg.Target, cfg.Gain = sa.Constant(gamma), Vec(1, 1), mat.NewDiagDense(2, []float64{gain, gain})
			whole, single, rng := RM(nil, Vec(3, 3), cfg), RM(nil, Vec(3, 3), cfg), seeds.Rand(1)
			b1, b2 := cfg.Momentum, cfg.Forgetting
			x, m, v, sum := 3.0, 0.0, 0.0, 0.0
			for step := 1.0; step <= 300; step++ {
				g := rng.NormFloat64()
				m, v, sum = b1*m+(1-b1)*g, b2*v+(1-b2)*g*g, sum+g*g
				move := m / (1 - math.Pow(b1, step))
				if b2 > 0 {
					move /= math.Sqrt(v / (1 - math.Pow(b2, step)))
				} else if cfg.AdaGrad {
					move /= math.Sqrt(sum)
				}
				x -= gamma * gain * move

				// Each coordinate averages its own observations, however many steps lie between.
				Check(errors.Join(whole.Update(Vec(1+g, 1)), single.UpdateCoordinate(0, 1+g), single.UpdateCoordinate(1, 1)))
				Near(t, whole.X(), 1e-11, x, 3)
				Near(t, single.X(), 1e-11, x, 3)
			}
		})
	}
}
