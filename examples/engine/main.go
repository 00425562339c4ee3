// Engine tunes a chess engine's evaluation by playing settings against each
// other, with 64 games under way at any time. Some games never finish.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/sa/sa/tune"
)

var board = rand.New(rand.NewPCG(3, 4))

// elo stands in for the engine. It is strongest with a knight of 320, a rook of
// 510 and a mobility of 4. Its contempt is irrelevant.
func elo(v tune.Values) float64 {
	knight, rook, mobility := (v["knight"]-320)/100, (v["rook"]-510)/100, math.Log(v["mobility"]/4)
	return -40*knight*knight - 30*(rook-knight/2)*(rook-knight/2) - 15*mobility*mobility
}

// play reports a game to the match.
func play(match *tune.Match, g tune.Game) error {
	switch lead := elo(g.A) - elo(g.B) + 250*board.NormFloat64(); {
	case board.Float64() < 0.03:
		return match.Skip(g.ID)
	case lead > 120:
		return match.Tell(g.ID, tune.Won)
	case lead < -120:
		return match.Tell(g.ID, tune.Lost)
	}
	return match.Tell(g.ID, tune.Drawn)
}

func run() (*tune.Result, error) {
	match, err := tune.NewMatch(tune.Config{
		Params: []tune.Param{
			tune.Int("knight", 150, 600),
			tune.Int("rook", 300, 900),
			tune.Log("mobility", 0.2, 50),
			tune.Int("contempt", -50, 50),
		},
		Src: rand.NewPCG(1, 2),
	})
	if err != nil {
		return nil, err
	}
	machines := make([]*tune.Game, 64)
	for range 20000 + len(machines) {
		i := board.IntN(len(machines)) // the next to be free
		if machines[i] != nil {
			if err := play(match, *machines[i]); err != nil {
				return nil, err
			}
		}
		g, err := match.Ask()
		if err != nil {
			return nil, err
		}
		machines[i] = &g
	}
	return match.Result()
}

func main() {
	res, err := run()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res)
}
