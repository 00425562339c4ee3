// Tunestudy is the scoreboard of package tune. It tunes generated services beside
// random search, or with -games generated engines beside SPSA.
//
// With -report it runs nothing, and summarises outcomes that were saved with
// -save, beside those of goptuna's TPE.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

var (
	games     = flag.Bool("games", false, "score Match on engines, not Run on services")
	intervals = flag.Bool("intervals", false, "for services, count the intervals of the parameters, not that of the improvement")
	saved     = flag.String("report", "", "summarise the services' outcomes in this `file`")
	figure    = flag.String("figure", "", "with -report, draw the cost against the runs in this `file`")
)

func main() {
	board.Main(board.Board{
		Method: "tune", Rival: "Rival",
		Score: "log10 of the loss: for services percent above the optimum, beside random search; for engines Elo below it, beside SPSA",
		Cases: cases,
	})
}

// cases is called once the flags have been read.
func cases(seed uint64, size float64) []board.Case {
	switch {
	case *saved != "":
		if err := report(*saved, *figure); err != nil {
			log.Fatal(err)
		}
		os.Exit(0)
	case *figure != "":
		log.Fatal("-figure needs -report")
	case *games:
		return engines(seed, size)
	}
	return services(seed, size)
}

func params(knobs []tuning.Knob) []tune.Param {
	ps := make([]tune.Param, len(knobs))
	for i, k := range knobs {
		switch {
		case k.Choice:
			options := make([]string, int(k.High)+1)
			for j := range options {
				options[j] = fmt.Sprint(j)
			}
			ps[i] = tune.Choice(k.Name, options...)
		case k.Log && k.Integer:
			ps[i] = tune.LogInt(k.Name, int(k.Low), int(k.High))
		case k.Integer:
			ps[i] = tune.Int(k.Name, int(k.Low), int(k.High))
		case k.Log:
			ps[i] = tune.Log(k.Name, k.Low, k.High)
		default:
			ps[i] = tune.Real(k.Name, k.Low, k.High)
		}
	}
	return ps
}

// cover returns whether res has intervals, and the share of them that hold the
// best value of a parameter that matters.
func cover(res *tune.Result, knobs []tuning.Knob) (given bool, share float64) {
	var covered, all float64
	for _, k := range knobs {
		if k.Idle {
			continue
		}
		all++
		if res.Lower[k.Name] <= k.Best && k.Best <= res.Upper[k.Name] {
			covered++
		}
	}
	return res.Lower != nil, covered / all
}
