// Thermostat holds two adjoining rooms at their set points while the weather
// changes, knowing nothing of the heaters or the building.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const (
	hours, settling = 20_000, 1000
	weather, sensor = 0.05, 0.5 // °C: an hour's change of draught, and a reading's error
)

// warming is in °C per watt. Each heater also warms the other room a little.
var warming = mat.NewDense(2, 2, []float64{0.01, 0.0002, 0.001, 0.002})

// regulate returns the root mean square distance of the rooms from their set points.
func regulate(src rand.Source, rng *rand.Rand) (float64, error) {
	setPoints, power := mat.NewVecDense(2, []float64{21, 18}), mat.NewVecDense(2, nil)
	tracker, err := sa.NewTracker(nil, power, sa.Config{Target: setPoints, Src: src})
	if err != nil {
		return 0, err
	}
	unheated, reading := []float64{5, 5}, mat.NewVecDense(2, nil)
	var squares float64
	for hour := range hours {
		reading.MulVec(warming, tracker.X())
		for room := range unheated {
			unheated[room] += weather * rng.NormFloat64()
			actual := reading.AtVec(room) + unheated[room]
			if hour >= settling {
				squares += math.Pow(actual-setPoints.AtVec(room), 2)
			}
			reading.SetVec(room, actual+sensor*rng.NormFloat64())
		}
		if err := tracker.Update(reading); err != nil {
			return 0, err
		}
	}
	return math.Sqrt(squares / 2 / (hours - settling)), nil
}

// kalman returns the least error possible, for one who knows the whole model.
func kalman() float64 {
	return math.Sqrt(weather * (weather + math.Hypot(weather, 2*sensor)) / 2)
}

func main() {
	miss, err := regulate(rand.NewPCG(1, 2), rand.New(rand.NewPCG(3, 4)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("off by %.3f °C; the least possible is %.3f °C\n", miss, kalman())
}
