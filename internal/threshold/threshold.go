// Package threshold finds the level at which a yes has a given chance, from a
// posterior on a grid. The model is a logistic curve with two unknowns: that
// level, which is called the root, and the curve's width.
//
// A Posterior takes its levels as positions on an [Axis].
package threshold

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// The grid has so many cells within the range. An interval shorter than
	// Finest has one or two, and more trials may not shorten it.
	cells  = 500
	Finest = 2.5 / cells

	// The grid goes on for half a range beyond each end, in larger cells, so that
	// the trials can show the root to be there. It is thought to be rare.
	margin       = 0.5
	marginCells  = 25
	marginChance = 0.02

	// Users centre their range on what they expect. The prior of the root is a
	// cosine, this much above its mean in the middle and below it at the ends.
	centring = 0.5

	// The widths are spaced evenly in the logarithm, and their prior is
	// log-normal. It leans to wide curves, for which a short interval would miss.
	widths            = 12
	narrowest, widest = 0.004, 0.5
	usualWidth        = 0.1
	logWidthSD        = 1.1

	// lapseChance is that of a wrong answer at a level where there is no doubt.
	// It is at most lapseShare of the way from 0 or 1 to the rate sought.
	lapseChance = 0.02
	lapseShare  = 0.1

	// Trials at one level say nothing of the width, so they alternate about the
	// mean by this many standard deviations. That shortens intervals by a fifth,
	// and adds 5% to the error.
	alternation = 0.5

	// caution moves the trials toward the side on which the rarer answer is
	// rarer still, in standard deviations for each unit between the rate and a
	// half. At a rate of 10% it cuts the share of yes from 13% to 11.5%.
	caution = 0.5

	// minWeight keeps the products from underflowing.
	minWeight = 1e-100
)

// Posterior is the distribution of the root and the width, given the trials.
type Posterior struct {
	// The chance of a yes goes from floor to floor+rise, and is rate at the root.
	floor, rise, rate float64
	trials            int

	edges  []float64 // of the cells of the root
	curves [widths]curves
}

// curves holds the curves of one width, one for each cell.
type curves struct {
	width  float64
	weight []float64
	odds   []float64 // against the logistic part, in the middle of the range
}

// New returns the prior for the root at which the chance of a yes is rate. The
// chance is guess at the lowest levels, with 0 ≤ guess < rate < 1.
func New(rate, guess float64) *Posterior {
	// Subjects lapse: a few answers are wrong at any level. Without that, one such
	// answer would rule out every narrow curve.
	floor := max(guess, min(lapseChance, lapseShare*rate))
	p := &Posterior{rate: rate, floor: floor, rise: 1 - min(lapseChance, lapseShare*(1-rate)) - floor}
	p.edges = floats.Span(make([]float64, marginCells+1), -margin, 0)[:marginCells]
	p.edges = append(p.edges, floats.Span(make([]float64, cells+1), 0, 1)...)
	p.edges = append(p.edges, floats.Span(make([]float64, marginCells+1), 1, 1+margin)[1:]...)

	oddsAtRoot := p.rise/(rate-floor) - 1
	for k, width := range floats.LogSpan(make([]float64, widths), narrowest, widest) {
		c, z := curves{width: width}, math.Log(width/usualWidth)/logWidthSD
		for i := range len(p.edges) - 1 {
			root := p.centre(i)
			c.weight = append(c.weight, cellPrior(root)*math.Exp(-z*z/2))
			c.odds = append(c.odds, oddsAtRoot*math.Exp((root-0.5)/width))
		}
		p.curves[k] = c
	}
	p.normalize()
	return p
}

// cellPrior returns the prior chance of the cell about root.
func cellPrior(root float64) float64 {
	if root < 0 || root > 1 {
		return marginChance / marginCells
	}
	return (1 - centring*math.Cos(2*math.Pi*root)) * (1 - 2*marginChance) / cells
}

func (p *Posterior) centre(i int) float64 { return (p.edges[i] + p.edges[i+1]) / 2 }

// shift is the factor on the odds of these curves at a level.
func (c *curves) shift(level float64) float64 { return math.Exp((0.5 - level) / c.width) }

func (p *Posterior) chance(odds float64) float64 { return p.floor + p.rise/(1+odds) }

// Add takes the response to a trial.
func (p *Posterior) Add(level float64, yes bool) {
	p.trials++
	for _, c := range p.curves {
		shift := c.shift(level)
		for i, odds := range c.odds {
			likelihood := p.chance(odds * shift)
			if !yes {
				likelihood = 1 - likelihood
			}
			c.weight[i] = c.weight[i]*likelihood + minWeight
		}
	}
	p.normalize()
}

func (p *Posterior) normalize() {
	var total float64
	for _, c := range p.curves {
		total += floats.Sum(c.weight)
	}
	for _, c := range p.curves {
		floats.Scale(1/total, c.weight)
	}
}

// marginal returns the chance that the root is in each cell.
func (p *Posterior) marginal() []float64 {
	weight := make([]float64, len(p.edges)-1)
	for _, c := range p.curves {
		floats.Add(weight, c.weight)
	}
	return weight
}

// Root returns the mean of the root, which may be outside the range, and its
// standard deviation.
func (p *Posterior) Root() (mean, sd float64) {
	var squares float64
	for i, w := range p.marginal() {
		root := p.centre(i)
		mean += w * root
		squares += w * root * root
	}
	// The last term is the variance within a cell.
	return mean, math.Sqrt(squares - mean*mean + 1.0/(12*cells*cells))
}

// Next returns the level for the next trial, which may be outside the range.
func (p *Posterior) Next() float64 {
	side := float64(2*(p.trials%2) - 1)
	mean, sd := p.Root()
	return mean + sd*(alternation*side+caution*(p.rate-0.5))
}

// Interval returns the central interval that holds the root with the chance
// level. Its ends are edges of cells, rounded outward.
func (p *Posterior) Interval(level float64) (lower, upper float64) {
	weight, tail := p.marginal(), (1-level)/2
	i, j := 0, len(weight)-1
	for below := weight[i]; below < tail; below += weight[i] {
		i++
	}
	for above := weight[j]; above < tail; above += weight[j] {
		j--
	}
	return p.edges[i], p.edges[j+1]
}

// Chance returns the mean and the standard deviation of the chance of a yes at a level.
func (p *Posterior) Chance(level float64) (mean, sd float64) {
	var squares float64
	for _, c := range p.curves {
		shift := c.shift(level)
		for i, w := range c.weight {
			chance := p.chance(c.odds[i] * shift)
			mean += w * chance
			squares += w * chance * chance
		}
	}
	return mean, math.Sqrt(max(squares-mean*mean, 0))
}
