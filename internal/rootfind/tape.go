package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// tape is the whole run, as a bounded number of records of about equal length.
type tape struct {
	records []record
	total   float64
	from    int     // the first record of the tail
	scatter float64 // the mean square of their misfits, as a long-run variance in units of the noise
	tail    site    // the mean of those from there on
}

// site is a point with its mean value over n evaluations.
type site struct {
	x, y []float64
	n    float64
}

func newSite(dim int) site { return site{x: make([]float64, dim), y: make([]float64, dim)} }

func (s *site) set(x, y []float64, n float64) {
	copy(s.x, x)
	copy(s.y, y)
	s.n = n
}

// record holds the mean iterate and value of a stretch of the run, and sums over
// the deviations within its batches.
type record struct {
	site
	df          float64
	square, abs []float64
}

func newRecord(dim int) record {
	return record{site: newSite(dim), square: make([]float64, dim), abs: make([]float64, dim)}
}

// add pools n more evaluations, with the means x and y.
func (s *site) add(x, y []float64, n float64) {
	s.n += n
	share := n / s.n
	for i := range s.x {
		s.x[i] += share * (x[i] - s.x[i])
		s.y[i] += share * (y[i] - s.y[i])
	}
}

func (r *record) addDeviations(square, abs []float64, df float64) {
	floats.Add(r.square, square)
	floats.Add(r.abs, abs)
	r.df += df
}

// add records n evaluations. Only a whole batch, which has moments, can begin a record.
func (t *tape) add(x, y []float64, n float64, m *moments.Vector) {
	if k := len(t.records); k == 0 || m != nil && t.records[k-1].n*maxRecords >= t.total {
		t.makeRoom()
		t.records = append(t.records, newRecord(len(x)))
	}
	last := &t.records[len(t.records)-1]
	last.add(x, y, n)
	if m != nil {
		last.addDeviations(m.Squares, m.Abs, m.DF)
	}
	t.tail.add(x, y, n)
	t.total += n
}

// makeRoom joins the two shortest neighbours of a full tape, but not across the
// start of the tail.
func (t *tape) makeRoom() {
	if len(t.records) < maxRecords {
		return
	}
	at, least := 1, math.Inf(1)
	for k := 1; k < len(t.records); k++ {
		if n := t.records[k-1].n + t.records[k].n; n < least && k != t.from {
			at, least = k, n
		}
	}
	a, b := &t.records[at-1], &t.records[at]
	a.add(b.x, b.y, b.n)
	a.addDeviations(b.square, b.abs, b.df)
	t.records = slices.Delete(t.records, at, at+1)
	if at <= t.from {
		t.from--
	}
}

// deviations writes the standard and the mean absolute deviation of a value, and
// returns their degrees of freedom. It goes back over most of the tail, and farther
// for an equation that has not varied there.
func (t *tape) deviations(sd, spread []float64) float64 {
	sum, k := newRecord(len(sd)), len(t.records)-1
	for ; k >= 0 && (sum.df < minNoiseDF || sum.n < t.tail.n*noiseShare); k-- {
		r := &t.records[k]
		sum.addDeviations(r.square, r.abs, r.df)
		sum.n += r.n
	}
	for i := range sd {
		square, abs, df := sum.square[i], sum.abs[i], sum.df
		for j := k; j >= 0 && abs == 0; j-- {
			square, abs, df = t.records[j].square[i], t.records[j].abs[i], df+t.records[j].df
		}
		sd[i], spread[i] = math.Sqrt(square/max(df, 1)), abs/max(df, 1)
	}
	return sum.df
}

// chooseTail picks the tail whose estimate should have the least squared error.
// This is White's marginal standard error rule, on what the linear model leaves
// unexplained, plus a charge for a mean residual that the model must remove.
func (t *tape) chooseTail(m model, n *noise, reaction []float64) {
	count, latest := len(t.records), t.records[len(t.records)-1].x
	residuals, errs := make([][]float64, count), make([][]float64, count)
	for k, r := range t.records {
		residuals[k] = n.whiten(linalg.Sub(r.y, reaction))
		errs[k] = linalg.Sub(residuals[k], n.whiten(m.respond(linalg.Sub(r.x, latest))))
	}
	n.persistence = t.persistence(errs)

	sum, scatter, least := newSite(len(latest)), 0.0, math.Inf(1)
	t.from = count - 1
	for k, r := range slices.Backward(t.records) {
		scatter += meanSquare(linalg.Sub(errs[k], sum.x)) * sum.n * r.n / (sum.n + r.n)
		sum.add(errs[k], residuals[k], r.n)
		variance := (scatter + priorRecords*n.persistence) / (float64(count-1-k) + priorRecords)
		if risk := max(variance, n.persistence)/sum.n + distrust*meanSquare(sum.y); risk <= least {
			t.from, t.scatter, least = k, variance, risk
		}
	}
	t.sumTail()
}

// skip leaves at least about this share of the run out of the tail.
func (t *tape) skip(share float64) {
	from, kept := t.from, t.tail.n
	for ; t.from < len(t.records)-1 && kept-t.records[t.from].n/2 > (1-share)*t.total; t.from++ {
		kept -= t.records[t.from].n
	}
	if t.from > from {
		t.sumTail()
	}
}

func (t *tape) sumTail() {
	t.tail = newSite(len(t.tail.x))
	for _, r := range t.records[t.from:] {
		t.tail.add(r.x, r.y, r.n)
	}
}

// persistence compares the differences between neighbours in the later half of
// the tape with those of independent noise. A median ignores the model's failures.
func (t *tape) persistence(errs [][]float64) float64 {
	var ratios []float64
	for k := len(errs)/2 + 1; k < len(errs); k++ {
		a, b := t.records[k-1].n, t.records[k].n
		ratios = append(ratios, meanSquare(linalg.Sub(errs[k], errs[k-1]))/(1/a+1/b))
	}
	if len(ratios) < priorRecords {
		return 1
	}
	expected := math.Pow(1-2/(9*float64(len(errs[0]))), 3) // the median of χ²/d, after Wilson and Hilferty
	if p := median(ratios) / expected; p > 1 {
		return min(p, maxPersistence*t.total/float64(len(errs)))
	}
	return 1
}
