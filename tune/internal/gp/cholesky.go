package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// cholesky holds the rows of a lower triangular factor L. Unlike gonum's, it grows
// by a row without being copied, and gives the same bits however it was built.
type cholesky [][]float64

// solve replaces v by L⁻¹v.
func (l cholesky) solve(v []float64) {
	for i, row := range l {
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) / row[i]
	}
}

// solveTransposed replaces v by L⁻ᵀv.
func (l cholesky) solveTransposed(v []float64) {
	for i := len(l) - 1; i >= 0; i-- {
		v[i] /= l[i][i]
		floats.AddScaled(v[:i], -v[i], l[i][:i])
	}
}

// extend adds a variable. solved is L⁻¹ times its covariances with the others, and
// is kept. unexplained is its variance given the others.
func (l cholesky) extend(solved []float64, unexplained float64) cholesky {
	return append(l, append(solved, math.Sqrt(unexplained)))
}

// inverse returns the lower triangle of (LLᵀ)⁻¹.
func (l cholesky) inverse() [][]float64 {
	n := len(l)
	columns, inverse := triangle(n), triangle(n) // column j of L⁻¹ is columns[n-1-j], from the diagonal down
	for j := range n {
		c := columns[n-1-j]
		c[0] = 1 / l[j][j]
		for i := j + 1; i < n; i++ {
			c[i-j] = -floats.Dot(l[i][j:i], c[:i-j]) / l[i][i]
		}
		for k := range j + 1 {
			inverse[j][k] = floats.Dot(c, columns[n-1-k][j-k:])
		}
	}
	return inverse
}

// triangle returns n rows, of lengths 1 to n.
func triangle(n int) [][]float64 {
	rows, data := make([][]float64, n), make([]float64, n*(n+1)/2)
	for i := range rows {
		rows[i], data = data[:i+1:i+1], data[i+1:]
	}
	return rows
}
