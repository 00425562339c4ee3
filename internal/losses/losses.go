// Package losses tells evaluations that are lost by chance from those that are
// lost because of where they were made.
package losses

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

const (
	// Before any evidence, chance is taken to lose priorLost values in priorTotal.
	// That is rare enough for the first loss to be blamed on its place.
	priorLost  = 0.5
	priorTotal = 20.0
	// Tolerable is the share of its values that a place may always lose.
	Tolerable = 0.3
	// evidence is the log likelihood ratio, twenty to one, that blames a place.
	evidence = 3.0
)

// Count holds the numbers of evaluations that gave no value, and that gave one.
type Count struct{ Lost, Kept float64 }

// Add takes one evaluation.
func (c *Count) Add(lost bool) {
	if lost {
		c.Lost++
	} else {
		c.Kept++
	}
}

// Merge takes all the evaluations of o.
func (c *Count) Merge(o Count) { c.Lost, c.Kept = c.Lost+o.Lost, c.Kept+o.Kept }

// Rate estimates the chance of a loss. It is never 0 or 1.
func (c Count) Rate() float64 { return (c.Lost + priorLost) / (c.Lost + c.Kept + priorTotal) }

// Exceeds reports whether a place lost so many values that it is to blame, given
// those lost by chance. It is a likelihood-ratio test of the two rates.
func (c Count) Exceeds(chance Count) bool {
	own, usual := c.Lost/(c.Lost+c.Kept), chance.Rate()
	if !(own > max(usual, Tolerable)) {
		return false
	}
	logRatio := c.Lost * math.Log(own/usual)
	if c.Kept > 0 {
		logRatio += c.Kept * math.Log((1-own)/(1-usual))
	}
	return logRatio > evidence
}

// State lists the fields for a checkpoint.
func (c *Count) State(cd *codec.Codec) { cd.Float(&c.Lost, &c.Kept) }
