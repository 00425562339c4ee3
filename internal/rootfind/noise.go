package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// noise describes the noise of one value, and measures values by it.
type noise struct {
	sd []float64
	// spread is the mean absolute deviation. It is far below sd if the noise is
	// that of rare events, and so is the most that their mean can respond.
	spread []float64
	// unit is sd, with a floor for an equation that has shown no noise. It is 0
	// only for one that has been nothing but 0.
	unit []float64
	// persistence is the long-run variance over the variance within a batch.
	persistence float64
	floor       float64 // the least noise to allow for, as a share of a value
	ordinary    bool    // every equation varies, and none by rare events
	// unproven says that some equation has not varied yet, but may still do so.
	unproven bool
	basis    float64 // the degrees of freedom of sd

	// The rest is nil while the model is diagonal.
	correlation *mat.Dense
	df          float64    // behind it
	scatter     *mat.Dense // of the deviations sampled since the last review
	sampled     int
	white       *mat.Dense // the inverse of a Cholesky factor of the covariance
}

func newNoise(dim int) noise {
	return noise{sd: make([]float64, dim), spread: make([]float64, dim), unit: make([]float64, dim), persistence: 1}
}

// correlate begins or ends the measuring of correlations.
func (n *noise) correlate(wanted bool) {
	if dim := len(n.sd); !wanted {
		n.correlation, n.scatter, n.white = nil, nil, nil
	} else if n.scatter == nil {
		n.correlation, n.scatter = linalg.New(dim), linalg.New(dim)
		n.white = n.whitener(n.sd, n.unit)
	}
}

// sample notes a value for the correlations, before m takes it. Each costs O(d²),
// so a round has no more than they need.
func (n *noise) sample(y []float64, m *moments.Vector) {
	if n.scatter != nil && m.N > 0 && n.sampled < minNoiseDF*len(y) {
		linalg.AddOuter(n.scatter, 1, linalg.Sub(y, m.Mean))
		n.sampled++
	}
}

func (n *noise) forgetSamples() {
	if n.scatter != nil {
		n.scatter.Zero()
		n.sampled = 0
	}
}

// measure takes the noise from the tape. The residual at x sets the floor.
func (n *noise) measure(t *tape, m model, x, residual []float64) {
	n.basis = t.deviations(n.sd, n.spread)
	// Values that have not varied yet may be the common outcome of a coin.
	n.floor = min(max(exactness, succession/t.total), 1)
	rounding := m.bound(linalg.Along(m.widths(), 1, absolute(x)))
	for i, sd := range n.sd {
		n.unit[i] = max(sd, n.floor*math.Abs(residual[i]), roundoff*rounding[i])
		if n.unit[i] > 0 {
			n.unit[i] = max(n.unit[i], 1/convex.Far)
		}
	}
	n.ordinary = n.rarity() <= rareEvents && !slices.Contains(n.sd, 0)
	n.unproven = slices.Contains(n.sd, 0) && t.total < minUnvaried
	if n.scatter == nil {
		return
	}
	n.df = memory*n.df + float64(n.sampled)
	share := float64(n.sampled) / max(n.df, 1)
	n.correlation.Apply(func(i, j int, was float64) float64 {
		is := n.scatter.At(i, j) / math.Sqrt(n.scatter.At(i, i)) / math.Sqrt(n.scatter.At(j, j))
		return was + share*(clamp(is, 1)-was)
	}, n.correlation)
	n.forgetSamples()
	n.white = n.whitener(n.sd, n.unit)
}

// correlated returns the correlation of two equations, shrunk while it rests on
// few values.
func (n *noise) correlated(i, j int) float64 {
	if i == j {
		return 1
	}
	few := 2 * float64(len(n.sd)) / max(n.df, 1)
	return n.correlation.At(i, j) / (1 + few*few + minEigenvalue)
}

// whitener returns the matrix that whitens noise with the standard deviations
// unit, of which the part sd is correlated. It ignores an equation whose unit is 0.
func (n *noise) whitener(sd, unit []float64) *mat.Dense {
	dim := len(sd)
	w := linalg.New(dim)
	for i := range dim {
		w.Set(i, i, 1)
		for j := range i {
			if sd[i] > 0 && sd[j] > 0 {
				w.Set(i, j, n.correlated(i, j)*(sd[i]/unit[i])*(sd[j]/unit[j]))
			}
		}
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{N: dim, Stride: dim, Uplo: blas.Lower, Data: linalg.Data(w)})
	if !ok || !lapack64.Trtri(factor) {
		w = linalg.Diag(slices.Repeat([]float64{1}, dim))
	}
	for i := range dim {
		divide(w.RawRowView(i), unit)
	}
	return w
}

// whiten returns y in units in which the noise is uncorrelated, of variance 1.
func (n *noise) whiten(y []float64) []float64 {
	if n.white != nil {
		return apply(n.white, y)
	}
	return divide(slices.Clone(y), n.unit)
}

// size returns the mean square of the whitened y.
func (n *noise) size(y []float64) float64 { return meanSquare(n.whiten(y)) }

// chance returns the largest size that noise is likely to give a mean of count values.
func (n *noise) chance(count float64) float64 {
	return loudness(len(n.sd)) * (1 + fewValues/max(n.basis, 1)) * n.persistence / count
}

// spreadIn returns the spread of equation i in a unit, or 1 if that is not its noise.
func (n *noise) spreadIn(i int, unit float64) float64 {
	if n.sd[i] != unit {
		return 1
	}
	return n.spread[i] / unit
}

// spreadAlong returns the spread, in units, of the equations that make up the response
// y. It is 0 while some equation is silent, since nothing is then known to be too small.
func (n *noise) spreadAlong(y, unit []float64) float64 {
	var spread moments.Scalar
	for i, u := range unit {
		if n.unit[i] == 0 {
			return 0
		}
		spread.Merge(moments.Scalar{N: square(y[i]/u) + 1/convex.Far, Mean: n.spreadIn(i, u)})
	}
	return spread.Mean
}

// extreme returns the size of a large deviation in equation i.
func (n *noise) extreme(i int) float64 { return n.sd[i] * clamp(n.sd[i]/n.spread[i], convex.Far) }

// rarity returns the largest squared ratio of sd to spread. Events of rate p give 1/4p.
func (n *noise) rarity() (most float64) {
	for i, sd := range n.sd {
		most = max(most, square(clamp(sd/n.spread[i], convex.Far)))
	}
	return most
}

// spike returns the size that one rare event gives a mean of count values.
func (n *noise) spike(count float64) float64 {
	return spikeSize * n.rarity() / square(count) / float64(len(n.sd))
}

// silent reports whether some equation has been nothing but 0.
func (n *noise) silent() bool { return slices.Contains(n.unit, 0) }
