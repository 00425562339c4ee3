package problem

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// Ring returns Σ[2 − cos(xᵢ−1) − cos(xᵢ−xᵢ₊₁)] on a ring of angles, which is 0 at all ones.
func Ring(x []float64) (energy float64) {
	for i, v := range x {
		energy += 2 - math.Cos(v-1) - math.Cos(v-x[(i+1)%len(x)])
	}
	return energy
}

// AngularMinimum returns a periodic problem with the given number, in lowest to
// highest angles, with a budget of 20 to 40 times d+1. It is not convex at its start.
func AngularMinimum(number uint64, lowest, highest int) Generated {
	d := minimumDraw{rand.New(rand.NewPCG(number, 0x616e67))}
	dim := int(d.between(float64(lowest), float64(highest+1)))
	g := Generated{Active: dim, Budget: int(d.between(20, 41)) * (dim + 1)}
	switch number % 3 {
	case 0:
		g.Landscape.Name, g.Minimum = "ring of angles", Minimum{Start: Fill(dim, 0), X: Fill(dim, 1), Mean: Ring}
	case 1:
		g.Landscape.Name, g.Minimum = "products of cosines", cosines(d, dim)
	default:
		g.Landscape.Name, g.Minimum = "circuit", circuit(d, dim)
		g.Active = 0 // many angles give the same state
	}
	for i := range g.Start {
		g.Start[i] += 2*d.Float64() - 1
	}
	normalNoise(&g, d.between(1e-3, 0.1))
	g.Name = fmt.Sprintf("%d: %s, d = %d, noise %.2g", number, g.Landscape.Name, dim, g.Loudness)
	return g
}

// cosines sums products of the cosines of up to four angles, as the energy of a
// shallow quantum circuit does.
func cosines(d minimumDraw, dim int) Minimum {
	best, weights, terms := d.normals(dim, 0.5), make([]float64, 2*dim), make([][]int, 2*dim)
	for k := range terms {
		weights[k], terms[k] = d.between(0.1, 1), []int{k % dim}
		for range d.IntN(4) {
			terms[k] = append(terms[k], d.IntN(dim))
		}
	}
	return Minimum{Start: Fill(dim, 0), X: best, Mean: func(x []float64) (energy float64) {
		cos := linalg.Sub(x, best)
		for i, v := range cos {
			cos[i] = math.Cos(v)
		}
		for k, term := range terms {
			product := 1.0
			for _, i := range term {
				product *= cos[i]
			}
			energy += weights[k] * (1 - product)
		}
		return energy
	}}
}

// circuit simulates layers of rotations and controlled NOTs on five qubits. Its
// energy counts the qubits that are 1 once the circuit of the best angles is undone.
func circuit(d minimumDraw, dim int) Minimum {
	const qubits = 5
	best := d.normals(dim, 0.3)
	// Gate k turns one qubit, and then flips the next where that one is 1.
	turn := func(state []float64, k int, angle float64) {
		sin, cos := math.Sincos(angle / 2)
		for i, bit := 0, 1<<(k%qubits); i < len(state); i++ {
			if i&bit == 0 {
				state[i], state[i|bit] = cos*state[i]-sin*state[i|bit], sin*state[i]+cos*state[i|bit]
			}
		}
	}
	flip := func(state []float64, k int) {
		for i, bit, next := 0, 1<<(k%qubits), 1<<((k+1)%qubits); i < len(state); i++ {
			if i&bit != 0 && i&next == 0 {
				state[i], state[i|next] = state[i|next], state[i]
			}
		}
	}
	return Minimum{Start: Fill(dim, 0), X: best, Mean: func(x []float64) (energy float64) {
		state := [1 << qubits]float64{1}
		for k, angle := range x {
			turn(state[:], k, angle)
			flip(state[:], k)
		}
		for k, angle := range slices.Backward(best) {
			flip(state[:], k)
			turn(state[:], k, -angle)
		}
		for i, amplitude := range state {
			energy += float64(bits.OnesCount(uint(i))) * amplitude * amplitude
		}
		return energy
	}}
}
