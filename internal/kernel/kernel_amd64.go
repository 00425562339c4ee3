//go:build !noasm

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

var useAVX2 = cpu.X86.HasAVX2

//go:noescape
func stepAVX2(dst, x, y *float64, n int, a float64) bool

//go:noescape
func accumulateAVX2(sum, x, ref *float64, n int, w float64)

//go:noescape
func finiteAVX2(x *float64, n int) bool

//go:noescape
func signsAVX2(s *Signs, a float64)

//go:noescape
func seriesAVX2(dst *float64, n int, c *[7]float64, first, inverse float64)

//go:noescape
func advanceAVX2(p *Path, a, w float64) bool

//go:noescape
func prefetch(base unsafe.Pointer, size uintptr, indices []int)

//go:noescape
func overRootAVX2(x *float64, n int, a float64)
