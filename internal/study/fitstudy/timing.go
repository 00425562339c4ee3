package main

import (
	_ "embed"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/regression"
)

//go:embed sgd.py
var script string

func timing() {
	d := regression.Generate(regression.LeastSquares, manyRows, manyColumns, rand.New(rand.NewPCG(*seed, 0)))
	began := time.Now()
	res := study.Must(d.Fit(config(), sa.Settings{}))
	ours := time.Since(began)

	began = time.Now()
	var exact mat.VecDense
	study.Must(0, exact.SolveVec(d.A, mat.NewVecDense(manyRows, d.Y)))
	full := time.Since(began)

	study.Header("Least squares on a million rows at d = 20", "", "Seconds", "Passes", "Worst coefficient, in standard errors")
	row := func(name string, seconds float64, passes string, x []float64) {
		study.Row(name, fmt.Sprintf("%.2f", seconds), passes, fmt.Sprintf("%.2g", farthest(x, exact.RawVector().Data, res)))
	}
	row("`Fit`", ours.Seconds(), fmt.Sprintf("%.1f", float64(res.Evaluations)/manyRows), res.X.RawVector().Data)
	row("gonum's QR solve", full.Seconds(), "–", exact.RawVector().Data)
	if out := scikitLearn(d); out != nil {
		row("scikit-learn's `SGDRegressor`", out[0], fmt.Sprint(out[1]), out[2:])
	} else {
		fmt.Println("Skipping scikit-learn, which is not installed.")
	}
}

// scikitLearn returns the numbers that sgd.py prints, or nil if it cannot be run.
func scikitLearn(d *regression.Data) (numbers []float64) {
	pythons := []string{"python3", "/usr/bin/python3"}
	i := slices.IndexFunc(pythons, func(p string) bool { return exec.Command(p, "-c", "import sklearn").Run() == nil })
	if i < 0 {
		return nil
	}
	var table []float64
	for row, y := range d.Y {
		table = append(append(table, d.A.RawRowView(row)[1:]...), y)
	}
	file := study.Must(os.CreateTemp("", "fitstudy"))
	study.Must(0, binary.Write(file, binary.NativeEndian, table))
	study.Must(0, file.Close())
	out := study.Must(exec.Command(pythons[i], "-c", script, file.Name(), strconv.Itoa(len(d.Y))).Output())
	study.Must(0, os.Remove(file.Name()))
	for _, field := range strings.Fields(string(out)) {
		numbers = append(numbers, study.Must(strconv.ParseFloat(field, 64)))
	}
	return numbers
}
