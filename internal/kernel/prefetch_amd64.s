//go:build !noasm

#include "textflag.h"

// func prefetch(base unsafe.Pointer, size uintptr, indices []int)
TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVQ  base+0(FP), AX
	MOVQ  size+8(FP), BX
	MOVQ  indices_base+16(FP), SI
	MOVQ  indices_len+24(FP), CX
	TESTQ CX, CX
	JZ    done

next:
	MOVQ       (SI), DX
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	ADDQ       $8, SI
	DECQ       CX
	JNZ        next

done:
	RET
