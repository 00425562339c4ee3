package saplot_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/saplot"
	"github.com/sa/sa/tune"
)

func ExampleTrace() {
	oracle, err := sa.LinearOracle(mat.NewDense(1, 1, []float64{2}), mat.NewVecDense(1, []float64{6}), sa.Normal(1))
	if err != nil {
		log.Fatal(err)
	}
	var trace saplot.Trace
	_, err = sa.FindRoot(context.Background(), oracle, mat.NewVecDense(1, nil), sa.Config{},
		sa.Settings{MaxEvaluations: 100000, Observers: []sa.Observer{trace.Observe}})
	if err != nil {
		log.Fatal(err)
	}
	p, err := saplot.History(0, &trace)
	if err != nil {
		log.Fatal(err)
	}
	p.Title.Text = "2x = 6" // and then p.Save(400, 300, "root.png")
	fmt.Println(trace.Len(), "samples of", p.X.Max, "steps")
	// Output: 738 samples of 100000 steps
}

func ExampleCost() {
	cost := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return mat.Dot(x, x) + rng.NormFloat64(), nil }
	var trace saplot.Trace
	_, err := sa.Minimize(context.Background(), cost, mat.NewVecDense(2, []float64{3, 4}), sa.Config{},
		sa.Settings{MaxEvaluations: 2000, Observers: []sa.Observer{trace.Observe}})
	if err != nil {
		log.Fatal(err)
	}
	p, err := saplot.Cost(nil, saplot.Series{Label: "Minimize", Runs: []*saplot.Trace{&trace}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Y.Label.Text, "over", p.X.Max, p.X.Label.Text) // and then p.Save(500, 300, "cost.png")
	// Output: cost over 2000 evaluations
}

func ExampleEffects() {
	bench := func(v tune.Values, rng *rand.Rand) (float64, error) {
		return 100/v["threads"] + v["threads"] + 3*v["codec"] + rng.NormFloat64(), nil
	}
	params := []tune.Param{tune.Int("threads", 1, 32), tune.Choice("codec", "lz4", "zstd", "gzip")}
	res, err := tune.Run(context.Background(), bench, tune.Config{Params: params}, tune.Settings{Runs: 30})
	if err != nil {
		log.Fatal(err)
	}
	runs, err := saplot.Tuning(res)
	if err != nil {
		log.Fatal(err)
	}
	effects, err := saplot.Effects(res.Effects...)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(runs.Y.Label.Text)    // and then runs.Save(500, 300, "runs.png")
	fmt.Println(effects.Y.Label.Text) // and then effects.Save(450, 220, "effects.png")
	// Output:
	// cost
	// change in the mean, with 95% interval
}
