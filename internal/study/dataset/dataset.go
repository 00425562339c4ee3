// Package dataset embeds public-domain data sets, with estimation problems on
// them whose exact answers are known. README.md has the credits.
package dataset

import (
	"bytes"
	"embed"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

//go:embed *.csv reference.json
var files embed.FS

// Problem is a model fitted to a data set.
type Problem struct {
	Name, File, Model string
	// X is the exact solution, and SD the best possible standard deviation
	// of an estimate from one sampled row.
	X, SD []float64
	// Tau is the level of a quantile model.
	Tau float64

	// Terms names the columns of A.
	Terms []string `json:"-"`
	// A has a column of ones and then the raw regressors; Y is the response.
	A *mat.Dense `json:"-"`
	Y []float64  `json:"-"`

	residual func(fit, y float64) float64
}

// Load returns the problem with this name in reference.json.
func Load(name string) (*Problem, error) {
	data, err := files.ReadFile("reference.json")
	if err != nil {
		return nil, err
	}
	var all []*Problem
	if err := json.Unmarshal(data, &all); err != nil {
		return nil, err
	}
	for _, p := range all {
		if p.Name == name {
			p.residual = residual(p.Model, p.Tau)
			return p, p.read()
		}
	}
	return nil, fmt.Errorf("dataset: no problem is named %q", name)
}

func (p *Problem) read() error {
	data, err := files.ReadFile(p.File)
	if err != nil {
		return err
	}
	records, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil {
		return err
	}
	p.Terms = append([]string{"intercept"}, records[0][1:]...)
	p.A = mat.NewDense(len(records)-1, len(p.Terms), nil)
	for i, record := range records[1:] {
		row := p.A.RawRowView(i)
		for j, field := range record {
			if row[j], err = strconv.ParseFloat(field, 64); err != nil {
				return err
			}
		}
		p.Y = append(p.Y, row[0])
		row[0] = 1
	}
	return nil
}

func residual(model string, tau float64) func(fit, y float64) float64 {
	switch model {
	case "logistic":
		return func(fit, y float64) float64 { return 1/(1+math.Exp(-fit)) - y }
	case "poisson":
		return func(fit, y float64) float64 { return math.Exp(fit) - y }
	case "quantile", "quantile_regression":
		return func(fit, y float64) float64 {
			if y <= fit {
				return 1 - tau
			}
			return -tau
		}
	}
	return func(fit, y float64) float64 { return fit - y }
}

// Gradient sets y to the gradient at x of the loss on one row.
func (p *Problem) Gradient(y, x *mat.VecDense, row int) error {
	a := p.A.RawRowView(row)
	floats.ScaleTo(y.RawVector().Data, p.residual(floats.Dot(a, x.RawVector().Data), p.Y[row]), a)
	return nil
}

// Oracle is Gradient on a row drawn uniformly.
func (p *Problem) Oracle(y, x *mat.VecDense, rng *rand.Rand) error {
	return p.Gradient(y, x, rng.IntN(len(p.Y)))
}

// CheckLoss returns the mean loss that a quantile model minimises.
func (p *Problem) CheckLoss(x []float64) float64 {
	var sum float64
	for i, y := range p.Y {
		fit := floats.Dot(p.A.RawRowView(i), x)
		sum += (fit - y) * p.residual(fit, y)
	}
	return sum / float64(len(p.Y))
}
