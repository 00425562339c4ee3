//go:build !noasm

#include "textflag.h"

// In every kernel AX is the index, CX the length, and BX the length rounded
// down to whole vectors. v−v is zero for a finite v and NaN otherwise, so the
// OR of those differences is zero exactly when every value is finite.

// func hasAVX2() bool
TEXT ·hasAVX2(SB), NOSPLIT, $0-1
	MOVB $0, ret+0(FP)
	XORL AX, AX
	CPUID
	CMPL AX, $7
	JLT  no
	MOVL $1, AX
	CPUID
	ANDL $0x18000000, CX // OSXSAVE and AVX
	CMPL CX, $0x18000000
	JNE  no
	XORL CX, CX
	XGETBV
	ANDL $6, AX          // the system saves the YMM registers
	CMPL AX, $6
	JNE  no
	MOVL $7, AX
	XORL CX, CX
	CPUID
	BTL  $5, BX
	SETCS ret+0(FP)

no:
	RET

// func stepAVX2(dst, x, y *float64, n int, a float64) bool
TEXT ·stepAVX2(SB), NOSPLIT, $0-41
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DX
	MOVQ n+24(FP), CX
	VBROADCASTSD a+32(FP), Y0
	VXORPD Y3, Y3, Y3
	VXORPD X4, X4, X4
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX

vector:
	VMULPD  (DX)(AX*8), Y0, Y1
	VMOVUPD (SI)(AX*8), Y2
	VSUBPD  Y1, Y2, Y2
	VMOVUPD Y2, (DI)(AX*8)
	VSUBPD  Y2, Y2, Y2
	VORPD   Y2, Y3, Y3
	ADDQ    $4, AX
	CMPQ    AX, BX
	JLT     vector
	JMP     test

scalar:
	VMULSD (DX)(AX*8), X0, X1
	VMOVSD (SI)(AX*8), X2
	VSUBSD X1, X2, X2
	VMOVSD X2, (DI)(AX*8)
	VSUBSD X2, X2, X2
	VORPD  X2, X4, X4
	INCQ   AX

test:
	CMPQ   AX, CX
	JLT    scalar
	VORPD  Y4, Y3, Y3
	VPTEST Y3, Y3
	SETEQ  ret+40(FP)
	VZEROUPPER
	RET

// func accumulateAVX2(sum, x, ref *float64, n int, w float64)
TEXT ·accumulateAVX2(SB), NOSPLIT, $0-40
	MOVQ sum+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ ref+16(FP), DX
	MOVQ n+24(FP), CX
	VBROADCASTSD w+32(FP), Y0
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX

vector:
	VMOVUPD (SI)(AX*8), Y1
	VSUBPD  (DX)(AX*8), Y1, Y1
	VMULPD  Y0, Y1, Y1
	VADDPD  (DI)(AX*8), Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, BX
	JLT     vector
	JMP     test

scalar:
	VMOVSD (SI)(AX*8), X1
	VSUBSD (DX)(AX*8), X1, X1
	VMULSD X0, X1, X1
	VADDSD (DI)(AX*8), X1, X1
	VMOVSD X1, (DI)(AX*8)
	INCQ   AX

test:
	CMPQ AX, CX
	JLT  scalar
	VZEROUPPER
	RET

// func finiteAVX2(x *float64, n int) bool
TEXT ·finiteAVX2(SB), NOSPLIT, $0-17
	MOVQ x+0(FP), SI
	MOVQ n+8(FP), CX
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX

	// The last four values, which may overlap the loop's, cover the tail.
	VMOVUPD -32(SI)(CX*8), Y3
	VSUBPD  Y3, Y3, Y3

vector:
	VMOVUPD (SI)(AX*8), Y2
	VSUBPD  Y2, Y2, Y2
	VORPD   Y2, Y3, Y3
	ADDQ    $4, AX
	CMPQ    AX, BX
	JLT     vector
	VPTEST  Y3, Y3
	SETEQ   ret+16(FP)
	VZEROUPPER
	RET

DATA lanes<>+0(SB)/8, $0
DATA lanes<>+8(SB)/8, $1
DATA lanes<>+16(SB)/8, $2
DATA lanes<>+24(SB)/8, $3
GLOBL lanes<>(SB), RODATA|NOPTR, $32

// func signsAVX2(dst, size *float64, bits *uint64, n int, a float64)
TEXT ·signsAVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ size+8(FP), SI
	MOVQ bits+16(FP), DX
	MOVQ n+24(FP), CX
	VBROADCASTSD a+32(FP), Y0
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX

word:
	// The lowest bit of lane k of Y3 is the sign of element AX+k.
	VPBROADCASTQ (DX), Y3
	VPSRLVQ      lanes<>(SB), Y3, Y3
	ADDQ         $8, DX

vector:
	CMPQ    AX, BX
	JGE     scalar
	VPSLLQ  $63, Y3, Y2
	VMULPD  (SI)(AX*8), Y0, Y1
	VXORPD  Y2, Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	VPSRLQ  $4, Y3, Y3
	ADDQ    $4, AX
	TESTQ   $63, AX
	JNE     vector
	CMPQ    AX, CX
	JLT     word

scalar:
	CMPQ   AX, CX
	JGE    done
	VPSLLQ $63, X3, X2
	VMULSD (SI)(AX*8), X0, X1
	VXORPD X2, X1, X1
	VMOVSD X1, (DI)(AX*8)
	VPSRLQ $1, X3, X3
	INCQ   AX
	JMP    scalar

done:
	VZEROUPPER
	RET
