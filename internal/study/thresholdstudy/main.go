// Thresholdstudy sets Threshold beside Kesten's staircase and Joseph's
// recursion, and prints the table of docs/measurements.md.
package main

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/trials"
)

var (
	seed     = flag.Uint64("seed", 1000, "the seed of the subjects")
	subjects = flag.Int("subjects", 300, "the subjects of each family")
)

// family is how the methods do on one kind of subject with one number of trials.
type family struct {
	overKesten, overJoseph float64 // the ratios of the root mean square errors
	cover, yes             float64
}

func measure(kind trials.Subject, n int, rng *rand.Rand) (f family) {
	var ours, kesten, joseph float64
	for range *subjects {
		s := kind.Draw(rng)
		th := study.Must(s.Run(n, rng))
		res := study.Must(th.Report(sa.Settings{}))
		ours = math.Hypot(ours, res.X.AtVec(0)-s.Root)
		kesten, joseph = math.Hypot(kesten, s.Kesten(n, rng)-s.Root), math.Hypot(joseph, s.Joseph(n, rng)-s.Root)
		if res.Lower != nil && res.Lower.AtVec(0) <= s.Root && s.Root <= res.Upper.AtVec(0) {
			f.cover += 1 / float64(*subjects)
		}
		_, answers := th.Trials()
		for _, yes := range answers {
			if yes {
				f.yes += 1 / float64(n**subjects)
			}
		}
	}
	f.overKesten, f.overJoseph = ours/kesten, ours/joseph
	return f
}

func row(name string, families []family) {
	var kesten, joseph, cover []float64
	least, most := 1.0, 0.0
	for _, f := range families {
		kesten, joseph, cover = append(kesten, f.overKesten), append(joseph, f.overJoseph), append(cover, f.cover)
		least, most = min(least, f.cover), max(most, f.yes)
	}
	study.Row(name, fmt.Sprintf("%.2f", stat.GeometricMean(kesten, nil)), fmt.Sprintf("%.2f", stat.GeometricMean(joseph, nil)),
		study.Percent(stat.Mean(cover, nil)), study.Percent(least), study.Percent(most))
}

func main() {
	flag.Parse()
	study.Header("Error relative to each rival, in geometric mean over shapes and widths",
		"Rate, guess, trials", "Over Kesten", "Over Joseph", "Cover", "Least cover", "Most yes")
	var kinds []trials.Subject
	for _, shape := range trials.Shapes {
		for _, width := range []float64{2, 6, 20} {
			kinds = append(kinds, trials.Subject{Shape: shape, Width: width, Lapse: 0.02})
		}
	}
	var all []family
	for _, rates := range [][2]float64{{0.5, 0}, {0.75, 0.5}, {0.1, 0}} {
		for _, n := range []int{20, 40, 100} {
			families := study.Must(study.Seeds(len(kinds), func(i uint64) (family, error) {
				kind := kinds[i%uint64(len(kinds))]
				kind.Rate, kind.Guess = rates[0], rates[1]
				return measure(kind, n, rand.New(rand.NewPCG(*seed, uint64(len(all))+i))), nil
			}))
			row(fmt.Sprintf("%v, %v, %d", rates[0], rates[1], n), families)
			all = append(all, families...)
		}
	}
	row("All", all)
}
