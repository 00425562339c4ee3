//go:build !amd64 || noasm

package kernel

import "unsafe"

// The constant removes every call to the declarations below.
const useAVX2 = false

var (
	stepAVX2       func(dst, x, y *float64, n int, a float64) bool
	accumulateAVX2 func(sum, x, ref *float64, n int, w float64)
	finiteAVX2     func(x *float64, n int) bool
	signsAVX2      func(s *Signs, a float64)
	seriesAVX2     func(dst *float64, n int, c *[7]float64, first, inverse float64)
	overRootAVX2   func(x *float64, n int, a float64)
	advanceAVX2    func(p *Path, a, w float64) bool
)

func prefetch(unsafe.Pointer, uintptr, []int) {}
