package average

import "testing"

// Closing a block costs O(d), so that work must not outgrow the elements written.
func TestSparseBlocksAreAmortised(t *testing.T) {
	const dim, n = 1000, 20_000
	m, x := New(dim, 0), make([]float64, dim)
	for step := range n {
		m.AddSparse(x, []int{step % dim}, step+1)
	}
	if m.blocks == 0 || m.blocks*dim*visitsPerBlock > n {
		t.Errorf("%d blocks of %d elements for %d written", m.blocks, dim, n)
	}
}
