// Speed times averaged SGD against a hand-written loop, scikit-learn and C, and
// prints the table of docs/speed.md.
package main

import (
	"context"
	"embed"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

//go:embed peers
var peers embed.FS

// workload is a table whose rows hold dim regressors and a response.
type workload struct {
	table            []float64
	rows, dim, steps int
	gain             float64
	file             string
}

// A runner returns ns per step, and the first coordinate of its answer.
type runner struct {
	name string
	run  func(w workload) (ns, answer float64)
}

func newWorkload(dim int, dir string) workload {
	w := workload{rows: 200_000 / dim, dim: dim, gain: 0.5 / float64(dim), file: filepath.Join(dir, "table")}
	w.steps = 1e8 / (dim + 40) / w.rows * w.rows
	rng := rand.New(rand.NewPCG(1, 2))
	for range w.rows {
		y := rng.NormFloat64()
		for range dim {
			w.table = append(w.table, rng.NormFloat64())
			y += w.table[len(w.table)-1]
		}
		w.table = append(w.table, y)
	}
	study.Must(0, os.WriteFile(w.file, study.Must(binary.Append(nil, binary.NativeEndian, w.table)), 0o600))
	return w
}

// oracle is not inlined, so that all the Go loops call the very same code.
//
//go:noinline
func (w workload) oracle() sa.Oracle {
	table, dim, at := w.table, w.dim, 0
	return func(y, x *mat.VecDense, _ *rand.Rand) error {
		a := table[at : at+dim]
		floats.ScaleTo(y.RawVector().Data, floats.Dot(a, x.RawVector().Data)-table[at+dim], a)
		at += dim + 1
		if at == len(table) {
			at = 0
		}
		return nil
	}
}

func (w workload) since(began time.Time) float64 {
	return float64(time.Since(began).Nanoseconds()) / float64(w.steps)
}

func library(w workload) (ns, answer float64) {
	began := time.Now()
	rm := study.Must(sa.NewRobbinsMonro(w.oracle(), mat.NewVecDense(w.dim, nil), sa.Config{Schedule: sa.Power{Gain: w.gain, Decay: 0.6}}))
	res := study.Must(sa.Run(context.Background(), study.Must(sa.NewPolyakRuppert(rm, sa.Averaging{})), sa.Settings{MaxSteps: w.steps}))
	return w.since(began), res.X.AtVec(0)
}

func byHand(w workload) (ns, answer float64) {
	began, oracle := time.Now(), w.oracle()
	x, y, sum := make([]float64, w.dim), make([]float64, w.dim), make([]float64, w.dim)
	xv, yv := mat.NewVecDense(w.dim, x), mat.NewVecDense(w.dim, y)
	for t := 1; t <= w.steps; t++ {
		_ = oracle(yv, xv, nil) // which cannot fail
		floats.AddScaled(x, -w.gain*math.Pow(float64(t), -0.6), y)
		floats.Add(sum, x)
	}
	return w.since(began), sum[0] / float64(w.steps)
}

// bare is the least that any Go loop around the oracle must do.
func bare(w workload) (ns, answer float64) {
	sizes := make([]float64, w.steps)
	for t := range sizes {
		sizes[t] = w.gain * math.Pow(float64(t+1), -0.6)
	}
	began, oracle := time.Now(), w.oracle()
	x, y, sum := make([]float64, w.dim), make([]float64, w.dim), make([]float64, w.dim)
	xv, yv := mat.NewVecDense(w.dim, x), mat.NewVecDense(w.dim, y)
	for _, size := range sizes {
		_ = oracle(yv, xv, nil) // which cannot fail
		for i := range x {
			x[i] -= size * y[i]
			sum[i] += x[i]
		}
	}
	return w.since(began), sum[0] / float64(w.steps)
}

func external(name string, command ...string) runner {
	return runner{name, func(w workload) (ns, answer float64) {
		args := slices.Concat(command[1:], []string{w.file, strconv.Itoa(w.rows), strconv.Itoa(w.dim), strconv.Itoa(w.steps), fmt.Sprint(w.gain)})
		study.Must(fmt.Sscan(string(study.Must(exec.Command(command[0], args...).Output())), &ns, &answer))
		return ns, answer
	}}
}

func installed(dir string) []runner {
	study.Must(0, os.CopyFS(dir, peers))
	runners := []runner{{"sa", library}, {"hand-written gonum loop", byHand}, {"bare Go loop", bare}}
	pythons := []string{"python3", "/usr/bin/python3"}
	if i := slices.IndexFunc(pythons, func(p string) bool { return exec.Command(p, "-c", "import sklearn").Run() == nil }); i >= 0 {
		runners = append(runners, external("scikit-learn", pythons[i], filepath.Join(dir, "peers", "sgd.py")))
	} else {
		fmt.Println("Skipping scikit-learn, which is not installed.")
	}
	loop := filepath.Join(dir, "loop")
	if err := exec.Command("gcc", "-O3", "-march=native", "-o", loop, filepath.Join(dir, "peers", "loop.c"), "-lm").Run(); err == nil {
		runners = append(runners, external("fused C loop", loop))
	} else {
		fmt.Println("Skipping C, since gcc failed:", err)
	}
	return runners
}

func main() {
	turns := flag.Int("turns", 20, "how many times each loop runs")
	flag.Parse()
	dir := study.Must(os.MkdirTemp("", "speed"))
	runners := installed(dir)
	rows := make([][]string, len(runners))
	for _, dim := range []int{1, 10, 100, 1000} {
		w, best := newWorkload(dim, dir), slices.Repeat([]float64{math.Inf(1)}, len(runners))
		// Taking turns, and each one's best, keeps a noisy machine fair.
		for range *turns {
			var ours float64
			for i, r := range runners {
				ns, answer := r.run(w)
				best[i] = min(best[i], ns)
				if i == 0 {
					ours = answer
				} else if !(math.Abs(answer-ours) < 1e-6) {
					log.Fatalf("at d = %d, %s gives %v and sa gives %v", dim, r.name, answer, ours)
				}
			}
		}
		for i, ns := range best {
			cell := fmt.Sprintf("%.0f ns", ns)
			if i > 0 {
				cell += fmt.Sprintf(" (%.2f)", best[0]/ns)
			}
			rows[i] = append(rows[i], cell)
		}
	}
	study.Header("Time per step, and in brackets sa's time over it", "", "d = 1", "10", "100", "1000")
	for i, r := range runners {
		study.Row(append([]string{r.name}, rows[i]...)...)
	}
	study.Must(0, os.RemoveAll(dir))
}
