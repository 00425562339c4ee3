// Inventory chooses the reorder point and order size of a simulated stock, for
// the least cost at which 95% of demand is met from the shelf.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const (
	days, leadTime, dailyDemand = 365, 3, 10.0
	holdingCost, orderCost      = 0.1, 25.0 // for a unit and day, and for an order
)

// simulate runs a year. It sets y to the daily cost and the fill rate.
func simulate(y, x *mat.VecDense, rng *rand.Rand) error {
	reorderPoint, orderSize := x.AtVec(0), x.AtVec(1)
	stock := reorderPoint + orderSize*rng.Float64()
	position := stock // on the shelf or on order
	var arriving [leadTime]float64
	var cost, wanted, sold float64
	for day := range days {
		stock += arriving[day%leadTime]
		arriving[day%leadTime] = 0
		demand := dailyDemand * rng.ExpFloat64()
		met := min(demand, stock)
		stock, position, wanted, sold = stock-met, position-met, wanted+demand, sold+met
		cost += holdingCost * stock
		if position < reorderPoint {
			arriving[day%leadTime], position, cost = orderSize, position+orderSize, cost+orderCost
		}
	}
	y.SetVec(0, cost/days)
	y.SetVec(1, sold/wanted)
	return nil
}

func main() {
	pair := func(a, b float64) *mat.VecDense { return mat.NewVecDense(2, []float64{a, b}) }
	res, err := sa.MinimizeSubjectTo(context.Background(), simulate, []sa.Constraint{sa.AtLeast(0.95)}, pair(10, 30),
		sa.Config{Projection: sa.Box{Lower: pair(0, 10), Upper: pair(200, 300)}, Workers: 4, Src: rand.NewPCG(1, 2)},
		sa.Settings{MaxEvaluations: 3000})
	if err != nil {
		log.Fatal(err)
	}
	if res.Feasibility.Infeasible {
		log.Fatal("no policy was found that meets the fill rate")
	}
	fmt.Printf("order %.0f units when the stock falls below %.0f\n", res.X.AtVec(1), res.X.AtVec(0))
	fmt.Printf("daily cost %.2f, with a standard error of %.2f\n", res.Value.Mean, res.Value.StdErr)
	fmt.Printf("fill rate %.3f, with a standard error of %.3f\n", res.Feasibility.Values[0].Mean, res.Feasibility.Values[0].StdErr)
}
