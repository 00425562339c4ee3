package minimize

// epoch is the progress of the sampling about one centre.
type epoch struct {
	firstID        int    // of its points; −1 until one is named
	length, seen   int    // the evaluations that it needs and has
	centre, probes losses // among them
}

// Batch returns what is left of the epoch, but only a small share of the run.
func (m *Method) Batch() int {
	if m.named < firstReplicates {
		return firstReplicates - m.named
	}
	return max(min(m.epoch.length-m.epoch.seen, batchSize(m.total, m.space.dim())), 1)
}

// begin starts an epoch of at least n evaluations, in whole batches.
func (m *Method) begin(n int) {
	unit := batchUnit(m.total)
	m.epoch = epoch{firstID: -1, length: (n + unit - 1) / unit * unit}
	m.centre.tally = tally{}
	m.limits.begin()
}

// nextLength lengthens the epochs while the step is lost in the noise. It is
// not if the last one fell clearly, or if it is the model that fails.
func (m *Method) nextLength(f *fit, fell bool) int {
	n := float64(m.epoch.length)
	if f != nil && (fell || !f.holds() || f.brisk || f.slope.z() > clearSlope) {
		n *= epochShortening
	} else {
		n = min(2*n, epochShare*float64(m.total))
	}
	return max(int(min(n, longestEpoch)), m.model.shortest())
}

// batchUnit is the number of workers that a batch should be a multiple of,
// after total evaluations.
func batchUnit(total int) int {
	for _, unit := range [...]int{manyWorkers, fewWorkers} {
		if float64(unit) <= batchShare*float64(total) {
			return unit
		}
	}
	return 1
}

// batchSize is the most points to name at once, after total evaluations.
func batchSize(total, dim int) int {
	unit := batchUnit(total)
	n := int(min(batchShare*float64(total), largestBatch, max(batchNumbers/float64(dim), manyWorkers)))
	return max(n/unit*unit, fewWorkers)
}
