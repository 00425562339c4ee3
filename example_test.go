package sa_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	exprand "golang.org/x/exp/rand"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
)

// cube measures x³ with noise.
func cube(y, x *mat.VecDense, rng *rand.Rand) error {
	y.SetVec(0, math.Pow(x.AtVec(0), 3)+rng.NormFloat64())
	return nil
}

// valley measures a function whose minimum is at (1, 200).
func valley(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	u, v := x.AtVec(0)-1, x.AtVec(1)/100-2
	return u*u + u*v + v*v + 0.1*rng.NormFloat64(), nil
}

func ExampleFindRoot() {
	res, err := sa.FindRoot(context.Background(), cube, mat.NewVecDense(1, nil),
		sa.Config{Target: mat.NewVecDense(1, []float64{8}), Src: rand.NewPCG(1, 2)},
		sa.Settings{Tolerance: 0.002})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.2f\n", res.Status, res.X.AtVec(0))
	// Output: converged at 2.00
}

func ExampleMinimize() {
	box := sa.Box{Lower: mat.NewVecDense(2, []float64{-5, 0}), Upper: mat.NewVecDense(2, []float64{5, 1000})}
	res, err := sa.Minimize(context.Background(), valley, mat.NewVecDense(2, []float64{3, 600}),
		sa.Config{Projection: box, Src: rand.NewPCG(1, 2)}, sa.Settings{MaxEvaluations: 2000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", res.X.RawVector().Data)
	// Output: [1.0 200.0]
}

func ExampleNewRootFinder() {
	p, err := sa.NewRootFinder(cube, mat.NewVecDense(1, nil), sa.Config{Target: mat.NewVecDense(1, []float64{8}), Src: rand.NewPCG(1, 2)})
	if err != nil {
		log.Fatal(err)
	}
	// Unlike FindRoot, the process can go on from where it stopped.
	for range 2 {
		res, err := sa.Run(context.Background(), p, sa.Settings{MaxEvaluations: 500})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.1f after %d evaluations\n", res.X.AtVec(0), res.Evaluations)
	}
	// Output:
	// 2.0 after 500 evaluations
	// 2.0 after 1000 evaluations
}

func ExampleNewMinimizer() {
	p, err := sa.NewMinimizer(nil, mat.NewVecDense(1, nil), sa.Config{})
	if err != nil {
		log.Fatal(err)
	}
	for p.Evaluations() < 100 {
		queries, err := p.Ask()
		if err != nil {
			log.Fatal(err)
		}
		for _, q := range queries {
			measured := math.Cosh(q.X.AtVec(0) - 3) // anywhere, in any order
			if err := p.Tell(q.ID, measured); err != nil {
				log.Fatal(err)
			}
		}
	}
	fmt.Printf("%.3f\n", p.Estimate().AtVec(0))
	// Output: 3.000
}

// With the steps 1/t, solving x − sample = 0 gives the running mean.
func ExampleNewRobbinsMonro() {
	p, err := sa.NewRobbinsMonro(nil, mat.NewVecDense(1, nil), sa.Config{Schedule: sa.Power{Gain: 1, Decay: 1}})
	if err != nil {
		log.Fatal(err)
	}
	for _, sample := range []float64{4, 8, 3} {
		if err := p.Update(mat.NewVecDense(1, []float64{p.X().AtVec(0) - sample})); err != nil {
			log.Fatal(err)
		}
		fmt.Println(p.X().AtVec(0))
	}
	// Output:
	// 4
	// 6
	// 5
}

func ExampleNewKieferWolfowitz() {
	d := sa.Differences{Width: sa.Power{Gain: 1, Decay: 0.101}, Scheme: sa.SPSA, Scale: mat.NewVecDense(2, []float64{1, 100}), Common: true}
	p, err := sa.NewKieferWolfowitz(valley, mat.NewVecDense(2, nil), d, sa.Config{
		Schedule: sa.Power{Gain: 0.3, Decay: 0.602},
		Gain:     mat.NewDiagDense(2, []float64{1, 100 * 100}), // the square of the scale
		Src:      rand.NewPCG(1, 2),
	})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Run(context.Background(), p, sa.Settings{MaxSteps: 5000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f after %d evaluations\n", res.X.RawVector().Data, res.Evaluations)
	// Output: [1.0 200.0] after 10000 evaluations
}

func ExampleNewPolyakRuppert() {
	rm, err := sa.NewRobbinsMonro(cube, mat.NewVecDense(1, []float64{1}), sa.Config{
		Schedule: sa.Kesten{Base: sa.Power{Gain: 0.1, Decay: 0.6}},
		Target:   mat.NewVecDense(1, []float64{8}),
		Src:      rand.NewPCG(1, 2),
	})
	if err != nil {
		log.Fatal(err)
	}
	avg, err := sa.NewPolyakRuppert(rm, sa.Averaging{Skip: 100})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Run(context.Background(), avg, sa.Settings{MaxSteps: 10000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f in [%.4f, %.4f]\n", res.X.AtVec(0), res.Lower.AtVec(0), res.Upper.AtVec(0))
	// Output: 2.0000 in [1.9982, 2.0017]
}

func ExampleNewStochasticGradient() {
	samples := []float64{1, 2, 3, 10}
	gradient := func(y, x *mat.VecDense, row int) error {
		y.SetVec(0, x.AtVec(0)-samples[row])
		return nil
	}
	p, err := sa.NewStochasticGradient(gradient, mat.NewVecDense(1, nil),
		sa.Data{Rows: len(samples), Sampling: sa.Reshuffled}, sa.Config{Schedule: sa.Power{Gain: 1, Decay: 1}, Batch: 2})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Run(context.Background(), p, sa.Settings{MaxEvaluations: 5 * len(samples)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", res.X.AtVec(0))
	// Output: 4.000
}

// A source from golang.org/x/exp/rand works as it is.
func ExampleConfig() {
	cfg := sa.Config{Target: mat.NewVecDense(1, []float64{27}), Src: exprand.NewSource(1)}
	res, err := sa.FindRoot(context.Background(), cube, mat.NewVecDense(1, nil), cfg, sa.Settings{MaxEvaluations: 5000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", res.X.AtVec(0))
	// Output: 3.00
}

func ExampleRun() {
	p, err := sa.NewRobbinsMonro(cube, mat.NewVecDense(1, []float64{5}), sa.Config{Schedule: sa.Constant(1), Src: rand.NewPCG(1, 2)})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Run(context.Background(), p, sa.Settings{MaxSteps: 4})
	fmt.Println(res.Status)
	fmt.Println(err)
	// Output:
	// failed
	// sa: diverged at step 4: the iterate grew from 5 to 1.5e+56; use a smaller step size, or let FindRoot or Minimize choose it
}

func ExampleIterate() {
	oracle, err := sa.LinearOracle(mat.NewDense(1, 1, []float64{1}), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	p, err := sa.NewRobbinsMonro(oracle, mat.NewVecDense(1, []float64{1}), sa.Config{Schedule: sa.Constant(0.5)})
	if err != nil {
		log.Fatal(err)
	}
	for at, err := range sa.Iterate(context.Background(), p, sa.Settings{MaxSteps: 3}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(at.Steps(), at.X().AtVec(0))
	}
	// Output:
	// 1 0.5
	// 2 0.25
	// 3 0.125
}

func ExampleSimplex() {
	x := mat.NewVecDense(3, []float64{1, 0.5, -2})
	if err := (sa.Simplex{}).Project(x); err != nil {
		log.Fatal(err)
	}
	fmt.Println(x.RawVector().Data)
	// Output: [0.75 0.25 0]
}

func ExampleNewGaussian() {
	// A singular covariance: the second element is twice the first.
	noise, err := sa.NewGaussian(mat.NewSymDense(2, []float64{1, 2, 2, 4}))
	if err != nil {
		log.Fatal(err)
	}
	xi := mat.NewVecDense(2, nil)
	if err := noise.Draw(xi, xi, rand.New(rand.NewPCG(1, 2))); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", xi.AtVec(1)/xi.AtVec(0))
	// Output: 2.000
}

func ExampleNewAutocorrelated() {
	noise, err := sa.NewAutocorrelated(sa.Normal(1), 0.9, 1)
	if err != nil {
		log.Fatal(err)
	}
	oracle, err := sa.NoisyOracle(func(y, x *mat.VecDense) { y.SetVec(0, x.AtVec(0)-5) }, noise)
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.FindRoot(context.Background(), oracle, mat.NewVecDense(1, nil),
		sa.Config{State: []sa.Stateful{noise}, Src: rand.NewPCG(1, 2)}, sa.Settings{Tolerance: 0.03})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", res.X.AtVec(0))
	// Output: 5.0
}

func ExampleNoisyObjective() {
	laplace := sa.Independent(func(src rand.Source) float64 { return distuv.Laplace{Scale: 1, Src: src}.Rand() })
	f, err := sa.NoisyObjective(func(x *mat.VecDense) float64 { return math.Sin(x.AtVec(0)) }, laplace)
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Minimize(context.Background(), f, mat.NewVecDense(1, []float64{1}),
		sa.Config{Maximize: true, Src: rand.NewPCG(1, 2)}, sa.Settings{MaxEvaluations: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", res.X.AtVec(0))
	// Output: 1.571
}

func ExampleNewMean() {
	s := sa.NewMean()
	for _, sample := range []float64{4, 8, 3} {
		if err := s.Add(sample); err != nil {
			log.Fatal(err)
		}
	}
	res, err := s.Report(sa.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f, with no interval: %v\n", res.X.AtVec(0), res.Withheld)
	// Output: 5, with no interval: too few observations
}

func ExampleNewQuantile() {
	s, err := sa.NewQuantile(0.9)
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100000 {
		if err := s.Add(50 * rng.Float64()); err != nil {
			log.Fatal(err)
		}
	}
	res, err := s.Report(sa.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", res.X.AtVec(0))
	// Output: 45
}

func ExampleResult_String() {
	oracle := func(y, x *mat.VecDense, rng *rand.Rand) error {
		y.SetVec(0, x.AtVec(0)-3+rng.NormFloat64())
		y.SetVec(1, x.AtVec(1)-500+100*rng.NormFloat64())
		return nil
	}
	for _, budget := range []int{10, 10000} {
		cfg := sa.Config{Schedule: sa.Power{Gain: 1, Decay: 0.6}, Src: rand.NewPCG(1, 2)}
		res, err := sa.FindRoot(context.Background(), oracle, mat.NewVecDense(2, nil), cfg, sa.Settings{MaxEvaluations: budget})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(res)
	}
	// Output:
	// x[0] = 2.76123
	// x[1] = 519.116
	// evaluation limit after 10 evaluations (no interval: too few observations)
	// x[0] = 2.998 ± 0.020
	// x[1] = 499.2 ± 3.3
	// evaluation limit after 10000 evaluations
}

// AdaGrad with Momentum and Forgetting is Adam.
func ExampleConfig_adam() {
	gradient := func(y, x *mat.VecDense, rng *rand.Rand) error { // of a loss that is least at (1, 2)
		y.SetVec(0, 1000*(x.AtVec(0)-1+rng.NormFloat64()))
		y.SetVec(1, 0.001*(x.AtVec(1)-2+rng.NormFloat64()))
		return nil
	}
	cfg := sa.Config{Schedule: sa.Constant(0.1), AdaGrad: true, Momentum: 0.9, Forgetting: 0.999, Src: rand.NewPCG(1, 2)}
	res, err := sa.FindRoot(context.Background(), gradient, mat.NewVecDense(2, nil), cfg, sa.Settings{MaxSteps: 20000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f %.1f\n", res.X.AtVec(0), res.X.AtVec(1))
	// Output: 1.0 2.0
}

// SPSA with its usual decays, and a gain that makes the first step 0.5 long.
func ExampleCalibrated() {
	cost := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { // least at (1, 2), in any units
		return 1e6 * (math.Pow(x.AtVec(0)-1, 2) + math.Pow(x.AtVec(1)-2, 2) + 0.01*rng.NormFloat64()), nil
	}
	spsa, err := sa.NewKieferWolfowitz(cost, mat.NewVecDense(2, nil),
		sa.Differences{Scheme: sa.SPSA, Width: sa.Power{Gain: 0.2, Decay: 0.101}},
		sa.Config{Schedule: sa.Calibrated{Base: sa.Power{Gain: 1, Decay: 0.602}, FirstStep: 0.5}, Src: rand.NewPCG(1, 2)})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sa.Run(context.Background(), spsa, sa.Settings{MaxEvaluations: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f %.1f\n", res.X.AtVec(0), res.X.AtVec(1))
	// Output: 1.0 2.0
}
