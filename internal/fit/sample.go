package fit

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/stream"
)

// sample is some of the rows, with weights that make a weighted sum over them
// an unbiased estimate of the mean over all.
type sample struct {
	size   int
	member func(i int) (row int, weight float64)
}

// stratified takes one row at random from each of size equal runs of the rows,
// so it represents data in any order. It holds no list of them.
func stratified(rows, size int, seed uint64) sample {
	weight := 1 / float64(size)
	if size == rows {
		return sample{size, func(i int) (int, float64) { return i, weight }}
	}
	src, run := new(stream.Source), float64(rows)/float64(size)
	rng := rand.New(src)
	return sample{size, func(i int) (int, float64) {
		src.Seek(seed+uint64(size), stream.Rows, uint64(i))
		return min(int((float64(i)+rng.Float64())*run), rows-1), weight
	}}
}

// reservoir draws a priority sample from the rows as they go by. A row's chance
// of being drawn is in proportion to its importance, up to certainty.
type reservoir struct {
	capacity, seen int
	rng            *rand.Rand
	entries        []entry
	cutoff         float64 // no row of a lower priority can be drawn
}

type entry struct {
	row                  int
	importance, priority float64
}

func (r *reservoir) add(row int, importance float64) {
	r.seen++
	priority := importance / (1 - r.rng.Float64())
	if priority > r.cutoff {
		r.entries = append(r.entries, entry{row, importance, priority})
	}
	if len(r.entries) > 2*r.capacity {
		r.sort()
		r.entries, r.cutoff = r.entries[:r.capacity+1], r.entries[r.capacity].priority
	}
}

func (r *reservoir) sort() {
	slices.SortFunc(r.entries, func(a, b entry) int { return cmp.Compare(b.priority, a.priority) })
}

// draw returns a sample of the size, which must not exceed the capacity, or all
// the rows if there are no more.
func (r *reservoir) draw(size int) sample {
	if size >= r.seen {
		return stratified(r.seen, r.seen, 0)
	}
	r.sort()
	drawn, cutoff := slices.Clone(r.entries[:size]), r.entries[size].priority
	slices.SortFunc(drawn, func(a, b entry) int { return a.row - b.row }) // to read the data in order
	return sample{size, func(i int) (int, float64) {
		return drawn[i].row, max(1, cutoff/drawn[i].importance) / float64(r.seen)
	}}
}
