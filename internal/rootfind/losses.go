package rootfind

import "math"

// losses is the rate at which values are lost by chance, from the accepted iterates.
type losses struct{ lost, kept float64 }

func (l *losses) add(lost, kept float64) { l.lost, l.kept = l.lost+lost, l.kept+kept }

// excessive reports whether a point lost so many values that it is to blame,
// by the likelihood ratio of its own rate to that of chance.
func (l *losses) excessive(lost, kept float64) bool {
	chance, rate := (l.lost+priorLosses)/(l.lost+l.kept+priorEvaluations), lost/(lost+kept)
	if !(rate > max(chance, tolerableLoss)) {
		return false
	}
	evidence := lost * math.Log(rate/chance)
	if kept > 0 {
		evidence += kept * math.Log((1-rate)/(1-chance))
	}
	return evidence > lossEvidence
}
