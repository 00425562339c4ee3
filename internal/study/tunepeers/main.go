// Tunepeers runs goptuna's TPE on the tasks of tune's scoreboard, and prints the
// table that tunestudy reads from tpe.csv: each task's ID and the true cost of
// the answer. It is a module of its own, to keep goptuna out of the library's.
//
// TPE gets every help that a careful user could give it: each parameter is scaled
// to [0, 1], choices and switches are categorical, and a crash counts as the worst
// cost so far. It is scored on its best run, which is what goptuna returns.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"regexp"
	"strconv"

	"github.com/c-bata/goptuna"
	"github.com/c-bata/goptuna/tpe"

	"github.com/sa/sa/internal/study/tuning"
)

func main() {
	seed := flag.Uint64("seed", 1000, "the number of the first problem")
	size := flag.Float64("size", 1, "the number of problems, relative to the whole board")
	only := flag.String("only", "", "run only the tasks whose ID matches this `regexp`; 1,000 runs take a quarter of a minute")
	flag.Parse()
	wanted, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	for _, task := range tuning.Tasks(*seed, *size) {
		if !wanted.MatchString(task.ID()) {
			continue
		}
		cost, err := optimize(task)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s,%.5f\n", task.ID(), cost)
	}
}

// optimize returns the true cost of the setting that gave the best run.
func optimize(task tuning.Task) (float64, error) {
	s, run := task.Machine()
	sampler := tpe.NewSampler(tpe.SamplerOptionSeed(int64(task.Number)))
	study, err := goptuna.CreateStudy(task.ID(), goptuna.StudyOptionSampler(sampler), goptuna.StudyOptionLogger(nil))
	if err != nil {
		return 0, err
	}
	start := map[string]float64{}
	for _, k := range s.Knobs {
		start[k.Name] = s.FirstSetting()[k.Name]
		if !categorical(k) {
			start[k.Name] = min(max(k.Position(start[k.Name]), 0.001), 0.999)
		}
	}
	if err := study.EnqueueTrial(start); err != nil {
		return 0, err
	}
	answer, least, worst := math.Inf(1), math.Inf(1), 100.0
	err = study.Optimize(func(t goptuna.Trial) (float64, error) {
		v := map[string]float64{}
		for _, k := range s.Knobs {
			value, err := suggest(t, k)
			if err != nil {
				return 0, err
			}
			v[k.Name] = value
		}
		cost, ok := run(v)
		if !ok {
			return worst, nil
		}
		worst = max(worst, cost)
		if cost < least {
			answer, least = s.Cost(v), cost
		}
		return cost, nil
	}, task.Runs)
	return answer, err
}

func categorical(k tuning.Knob) bool { return k.Choice || k.Integer && k.High-k.Low == 1 }

func suggest(t goptuna.Trial, k tuning.Knob) (float64, error) {
	if !categorical(k) {
		u, err := t.SuggestFloat(k.Name, 0, 1)
		return k.At(u), err
	}
	var options []string
	for v := k.Low; v <= k.High; v++ {
		options = append(options, fmt.Sprint(v))
	}
	option, err := t.SuggestCategorical(k.Name, options)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(option, 64)
}
