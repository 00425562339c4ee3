package morewild

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

func same(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func squares(r ...float64) float64 { return floats.Dot(r, r) }

// series returns the sum of the squares of residual(1) … residual(m).
func series(m int, residual func(i float64) float64) (sum float64) {
	for i := 1; i <= m; i++ {
		sum += squares(residual(float64(i)))
	}
	return sum
}

// misfit returns the sum of the squares of data less model(1), model(2), ….
func misfit(data []float64, model func(i float64) float64) float64 {
	return series(len(data), func(i float64) float64 { return data[int(i)-1] - model(i) })
}

func linearFullRank(x []float64) float64 {
	const m = 45
	shift := 2*floats.Sum(x)/m + 1
	return misfit(x, func(float64) float64 { return shift }) + float64(m-len(x))*shift*shift
}

func linearRankOne(x []float64) float64 {
	var s float64
	for j, v := range x {
		s += float64(j+1) * v
	}
	return series(35, func(i float64) float64 { return i*s - 1 })
}

func linearWithZeros(x []float64) float64 {
	var s float64
	for j := 1; j < len(x)-1; j++ {
		s += float64(j+1) * x[j]
	}
	return 2 + series(33, func(i float64) float64 { return i*s - 1 })
}

func rosenbrock(x []float64) float64 { return squares(10*(x[1]-x[0]*x[0]), 1-x[0]) }

func helicalValley(x []float64) float64 {
	theta := math.Atan(x[1]/x[0]) / (2 * math.Pi)
	if x[0] < 0 {
		theta += 0.5
	}
	return squares(10*x[2]-100*theta, 10*math.Hypot(x[0], x[1])-10, x[2])
}

func powellSingular(x []float64) float64 {
	return squares(x[0]+10*x[1], squares(x[1]-2*x[2])) + 5*squares(x[2]-x[3]) + 10*squares(squares(x[0]-x[3]))
}

func freudensteinRoth(x []float64) float64 {
	return squares(x[0]-13+((5-x[1])*x[1]-2)*x[1], x[0]-29+((1+x[1])*x[1]-14)*x[1])
}

var bardData = []float64{0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.1, 4.39}

func bard(x []float64) float64 {
	return misfit(bardData, func(i float64) float64 { return x[0] + i/(x[1]*(16-i)+x[2]*min(i, 16-i)) })
}

var (
	kowalikDoses = []float64{4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625}
	kowalikData  = []float64{0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246}
)

func kowalikOsborne(x []float64) float64 {
	return misfit(kowalikData, func(i float64) float64 {
		v := kowalikDoses[int(i)-1]
		return x[0] * v * (v + x[1]) / (v*(v+x[2]) + x[3])
	})
}

var meyerData = []float64{34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872}

func meyer(x []float64) float64 {
	return misfit(meyerData, func(i float64) float64 { return x[0] * math.Exp(x[1]/(5*i+45+x[2])) })
}

func watson(x []float64) float64 {
	return squares(x[0], x[1]-x[0]*x[0]-1) + series(29, func(i float64) float64 {
		value, derivative, power := x[0], 0.0, 1.0
		for j := 1; j < len(x); j++ {
			derivative += float64(j) * x[j] * power
			power *= i / 29
			value += x[j] * power
		}
		return derivative - value*value - 1
	})
}

func box(x []float64) float64 {
	return series(10, func(i float64) float64 {
		return math.Exp(-i*x[0]/10) - math.Exp(-i*x[1]/10) + (math.Exp(-i)-math.Exp(-i/10))*x[2]
	})
}

func jennrichSampson(x []float64) float64 {
	return series(10, func(i float64) float64 { return 2*(i+1) - math.Exp(i*x[0]) - math.Exp(i*x[1]) })
}

func brownDennis(x []float64) float64 {
	return series(20, func(i float64) float64 {
		return squares(x[0]+i/5*x[1]-math.Exp(i/5), x[2]+math.Sin(i/5)*x[3]-math.Cos(i/5))
	})
}

func evenNodes(n int) []float64 { return floats.Span(make([]float64, n+2), 0, 1)[1 : n+1] }

// chebyquad measures how badly the nodes x integrate Chebyshev's polynomials on [0, 1].
func chebyquad(x []float64) float64 {
	before, now := same(len(x), 1), make([]float64, len(x))
	for j, v := range x {
		now[j] = 2*v - 1
	}
	return series(len(x), func(degree float64) float64 {
		r := floats.Sum(now) / float64(len(x))
		for j, v := range x {
			before[j], now[j] = now[j], (4*v-2)*now[j]-before[j]
		}
		if int(degree)%2 == 0 {
			r += 1 / (degree*degree - 1)
		}
		return r
	})
}

func brownAlmostLinear(x []float64) float64 {
	level := float64(len(x)+1) - floats.Sum(x)
	return misfit(x[:len(x)-1], func(float64) float64 { return level }) + squares(floats.Prod(x)-1)
}

var osborne1Data = []float64{
	0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.85, 0.818, 0.784, 0.751,
	0.718, 0.685, 0.658, 0.628, 0.603, 0.58, 0.558, 0.538, 0.522, 0.506, 0.49,
	0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.42, 0.414, 0.411, 0.406,
}

func osborne1(x []float64) float64 {
	return misfit(osborne1Data, func(i float64) float64 {
		return x[0] + x[1]*math.Exp(10*(1-i)*x[3]) + x[2]*math.Exp(10*(1-i)*x[4])
	})
}

var osborne2Data = []float64{
	1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608,
	0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661,
	0.612, 0.558, 0.533, 0.495, 0.5, 0.423, 0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428,
	0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559,
	0.597, 0.625, 0.739, 0.71, 0.729, 0.72, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
}

func osborne2(x []float64) float64 {
	return misfit(osborne2Data, func(i float64) float64 {
		t := (i - 1) / 10
		peak := func(k int) float64 { return x[k] * math.Exp(-x[k+4]*squares(t-x[k+7])) }
		return x[0]*math.Exp(-x[4]*t) + peak(1) + peak(2) + peak(3)
	})
}

func bdqrtic(x []float64) (sum float64) {
	last := x[len(x)-1]
	for ; len(x) > 4; x = x[1:] {
		sum += squares(3-4*x[0], x[0]*x[0]+2*x[1]*x[1]+3*x[2]*x[2]+4*x[3]*x[3]+5*last*last)
	}
	return sum
}

func cube(x []float64) float64 {
	sum := squares(x[0] - 1)
	for i, v := range x[:len(x)-1] {
		sum += 100 * squares(x[i+1]-v*v*v)
	}
	return sum
}

// mancinoResidual returns residual i of n, which depends on one coordinate v.
func mancinoResidual(i float64, n int, v float64) float64 {
	r := 1400*v + (i-50)*(i-50)*(i-50)
	for j := 1; j <= n; j++ {
		w := math.Sqrt(v*v + i/float64(j))
		s, c := math.Sincos(math.Log(w))
		r += w * (s*s*s*s*s + c*c*c*c*c)
	}
	return r
}

func mancinoStart(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = -8.710996e-4 * mancinoResidual(float64(i+1), n, 0)
	}
	return x
}

func mancino(x []float64) float64 {
	return series(len(x), func(i float64) float64 { return mancinoResidual(i, len(x), x[int(i)-1]) })
}

// heart is the dipole model of the heart, whose eight equations are four complex ones.
func heart(x []float64) float64 {
	p, q, s, t := complex(x[0], x[2]), complex(x[1], x[3]), complex(x[4], x[6]), complex(x[5], x[7])
	size := func(z complex128) float64 { return squares(real(z), imag(z)) }
	return size(p+q+0.69+0.044i) + size(p*s+q*t+1.57+1.31i) + size(p*s*s+q*t*t+2.65-2i) + size(p*s*s*s+q*t*t*t+12.6-9.48i)
}
