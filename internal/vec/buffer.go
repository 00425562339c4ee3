package vec

import (
	"fmt"
	"sync"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
)

// Buffer is a slice that callbacks see as a vector.
type Buffer struct {
	Data []float64
	Vec  mat.VecDense
	made mat.VecDense // Vec before any callback saw it
}

// NewBuffer returns a Buffer of n zeros.
func NewBuffer(n int) *Buffer {
	data := make([]float64, n)
	v := *mat.NewVecDense(n, data)
	return &Buffer{data, v, v}
}

// Intact reports whether a callback has left the vector on its own slice. It
// compares the words in place, since RawVector's copy stalls the processor for
// as long as the rest of a step takes.
func (b *Buffer) Intact() bool {
	type words [unsafe.Sizeof(b.Vec) / unsafe.Sizeof(uintptr(0))]uintptr
	v, w := (*words)(unsafe.Pointer(&b.Vec)), (*words)(unsafe.Pointer(&b.made))
	return (v[0]^w[0])|(v[1]^w[1])|(v[2]^w[2])|(v[3]^w[3])|(v[4]^w[4]) == 0
}

// Repair puts the vector back on its own slice.
func (b *Buffer) Repair() { b.Vec = b.made }

// Settle finishes a callback that returned err. It takes the values back if
// the callback gave the vector other storage, as CloneFromVec may.
func (b *Buffer) Settle(err error) error {
	if b.Intact() {
		return err
	}
	if n := b.Vec.Len(); n == len(b.Data) {
		Read(b.Data, &b.Vec)
	} else if err == nil {
		err = fmt.Errorf("%w: it resized its vector from %d to %d", fail.ErrInvalid, len(b.Data), n)
	}
	b.Repair()
	return err
}

// Pool lends buffers to a callback that workers may share. Unlike a sync.Pool
// it never drops one, so a run allocates nothing.
type Pool struct {
	mu   sync.Mutex
	free []*Buffer
}

// Get returns a buffer of length n.
func (p *Pool) Get(n int) *Buffer {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.free) - 1; last >= 0 {
		b := p.free[last]
		p.free = p.free[:last]
		if len(b.Data) == n {
			return b
		}
	}
	return NewBuffer(n)
}

// Put takes a buffer back.
func (p *Pool) Put(b *Buffer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, b)
}
