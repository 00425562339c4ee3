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

// func overRootAVX2(x *float64, n int, a float64)
// n is a positive multiple of four.
TEXT ·overRootAVX2(SB), NOSPLIT, $0-24
	MOVQ         x+0(FP), DI
	MOVQ         n+8(FP), CX
	VBROADCASTSD a+16(FP), Y0

vector:
	VSQRTPD (DI), Y1
	VDIVPD  Y1, Y0, Y1
	VMOVUPD Y1, (DI)
	ADDQ    $32, DI
	SUBQ    $4, CX
	JNZ     vector
	VZEROUPPER
	RET
