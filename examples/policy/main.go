// Policy finds the 50 gains of a linear controller from noisy simulations, and
// compares them with the exact ones of the Riccati equation.
//
// Ten rooms in a row exchange heat and are disturbed at random. Every second room
// has a heater, whose power is a weighted sum of all ten temperature errors.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const rooms, heaters, steps = 10, 5, 100

// The errors x follow x ← a·x + b·u + noise, where the powers are u = −gains·x.
// A step costs ‖x‖² + ‖u‖².
var a, b = building()

func building() (a, b *mat.Dense) {
	a, b = mat.NewDense(rooms, rooms, nil), mat.NewDense(rooms, heaters, nil)
	for i := range rooms {
		a.Set(i, i, 0.47)
		a.Set(i, max(i-1, 0), a.At(i, max(i-1, 0))+0.25)
		a.Set(i, min(i+1, rooms-1), a.At(i, min(i+1, rooms-1))+0.25)
	}
	for j := range heaters {
		b.Set(2*j, j, 1)
	}
	return a, b
}

// simulate returns the mean cost of a step. It draws from rng in the same order
// for any gains, so that Minimize can compare them on the same disturbances.
func simulate(gains *mat.VecDense, rng *rand.Rand) (float64, error) {
	k := mat.NewDense(heaters, rooms, gains.RawVector().Data)
	x, next, u := make([]float64, rooms), make([]float64, rooms), make([]float64, heaters)
	var total float64
	for range steps {
		for j := range u {
			u[j] = -floats.Dot(k.RawRowView(j), x)
		}
		for i := range next {
			next[i] = floats.Dot(a.RawRowView(i), x) + floats.Dot(b.RawRowView(i), u) + rng.NormFloat64()
		}
		x, next = next, x
		total += floats.Dot(x, x) + floats.Dot(u, u)
	}
	return total / steps, nil
}

// costToGo returns the matrix p for which xᵀ·p·x is the whole cost of an error x.
// Its trace is the mean cost of a step in the long run.
func costToGo(k *mat.Dense) *mat.Dense {
	var loop, step, later mat.Dense
	loop.Mul(b, k)
	loop.Sub(a, &loop)
	step.Mul(k.T(), k)
	for i := range rooms {
		step.Set(i, i, step.At(i, i)+1)
	}
	p := mat.DenseCopyOf(&step)
	for range 1000 {
		later.Product(loop.T(), p, &loop)
		p.Add(&step, &later)
	}
	return p
}

// riccati returns the best gains, by policy iteration.
func riccati() *mat.Dense {
	k := mat.NewDense(heaters, rooms, nil)
	for range 10 {
		var left, right mat.Dense
		p := costToGo(k)
		left.Product(b.T(), p, b)
		right.Product(b.T(), p, a)
		for j := range heaters {
			left.Set(j, j, left.At(j, j)+1)
		}
		if err := k.Solve(&left, &right); err != nil {
			log.Fatal(err)
		}
	}
	return k
}

func main() {
	// Large gains make the rooms unstable, so the first probes are kept small.
	scale := mat.NewVecDense(heaters*rooms, slices.Repeat([]float64{0.05}, heaters*rooms))
	res, err := sa.Minimize(context.Background(), simulate, mat.NewVecDense(heaters*rooms, nil),
		sa.Config{Scale: scale, Workers: 4, Src: rand.NewPCG(1, 2)}, sa.Settings{MaxEvaluations: 5000})
	if err != nil {
		log.Fatal(err)
	}
	found, best := mat.NewDense(heaters, rooms, res.X.RawVector().Data), riccati()
	fmt.Printf("after %d simulations, the cost is measured to be %.1f lower, with a standard error of %.1f\n", res.Evaluations, res.Improvement.Mean, res.Improvement.StdErr)
	fmt.Printf("long-run cost: %.2f with no heating, %.2f with the gains found, %.2f with the best\n",
		costToGo(mat.NewDense(heaters, rooms, nil)).Trace(), costToGo(found).Trace(), costToGo(best).Trace())
	fmt.Printf("the middle heater's gains\nfound %5.2f\nbest  %5.2f\n", found.RawRowView(heaters/2), best.RawRowView(heaters/2))
}
