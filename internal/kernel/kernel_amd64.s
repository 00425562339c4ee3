//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// In every kernel AX is the index, CX the length, and BX the length rounded
// down to whole vectors. v−v is zero for a finite v and NaN otherwise, so the
// OR of those differences is zero exactly when every value is finite.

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

// SIGNS does the k-th four elements of a whole word. It shifts their bits to the
// top of each lane, where they choose between a and −a.
#define SIGNS(k) \
	VPSLLQ    $(63-4*k), Y3, Y2          \
	VBLENDVPD Y2, Y4, Y0, Y1             \
	VMULPD    (32*k)(SI)(AX*8), Y1, Y1   \
	VADDPD    (32*k)(R8)(AX*8), Y1, Y1   \
	VMOVUPD   Y1, (32*k)(DI)(AX*8)

// func signsAVX2(s *Signs, a float64)
TEXT ·signsAVX2(SB), NOSPLIT, $0-16
	MOVQ s+0(FP), R9
	MOVQ Signs_Dst(R9), DI
	MOVQ Signs_Dst+8(R9), CX
	MOVQ Signs_Base(R9), R8
	MOVQ Signs_Size(R9), SI
	MOVQ Signs_Bits(R9), DX
	VBROADCASTSD a+8(FP), Y0
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX

word:
	// The lowest bit of lane k of Y3 is the sign of element AX+k.
	VPBROADCASTQ (DX), Y3
	VPSRLVQ      lanes<>(SB), Y3, Y3
	LEAQ         64(AX), R9
	CMPQ         R9, CX
	JGT          vector
	VPCMPEQQ     Y4, Y4, Y4
	VPSLLQ       $63, Y4, Y4
	VXORPD       Y0, Y4, Y4
	SIGNS(0); SIGNS(1); SIGNS(2); SIGNS(3); SIGNS(4); SIGNS(5); SIGNS(6); SIGNS(7)
	SIGNS(8); SIGNS(9); SIGNS(10); SIGNS(11); SIGNS(12); SIGNS(13); SIGNS(14); SIGNS(15)
	ADDQ         $8, DX
	MOVQ         R9, AX
	CMPQ         AX, CX
	JLT          word

vector:
	CMPQ AX, BX
	JGE  rest

four:
	VPSLLQ  $63, Y3, Y2
	VMULPD  (SI)(AX*8), Y0, Y1
	VXORPD  Y2, Y1, Y1
	VADDPD  (R8)(AX*8), Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	VPSRLQ  $4, Y3, Y3
	ADDQ    $4, AX
	CMPQ    AX, BX
	JLT     four

rest:
	CMPQ AX, CX
	JGE  done

one:
	VPSLLQ $63, X3, X2
	VMULSD (SI)(AX*8), X0, X1
	VXORPD X2, X1, X1
	VADDSD (R8)(AX*8), X1, X1
	VMOVSD X1, (DI)(AX*8)
	VPSRLQ $1, X3, X3
	INCQ   AX
	CMPQ   AX, CX
	JLT    one

done:
	VZEROUPPER
	RET

// MOVE stores x − t, for vectors or scalars.
#define MOVE(MOV, SUB, t, v) \
	MOV (SI)(AX*8), v \
	SUB t, v, v       \
	MOV v, (SI)(AX*8)

// SUM is MOVE that also adds w·(v − ref) to sum. It stores last, since a load
// waits for an earlier store at the same offset of another page.
#define SUM(MOV, MUL, SUB, ADD, t, w, v) \
	MOV (SI)(AX*8), v    \
	SUB t, v, v          \
	SUB (R8)(AX*8), v, t \
	MUL w, t, t          \
	ADD (DI)(AX*8), t, t \
	MOV v, (SI)(AX*8)    \
	MOV t, (DI)(AX*8)

// The oracle has just written y, at most two elements at a time, and a wider
// load of a store still in flight would stall.
#define LOADY \
	VMOVUPD     (DX)(AX*8), X1 \
	VINSERTF128 $1, 16(DX)(AX*8), Y1, Y1

DATA margin<>+0(SB)/8, $1e30
GLOBL margin<>(SB), RODATA|NOPTR, $8

// func advanceAVX2(p *Path, a, w float64) bool
TEXT ·advanceAVX2(SB), NOSPLIT, $0-25
	MOVQ p+0(FP), R9
	MOVQ Path_X(R9), SI
	MOVQ Path_X+8(R9), CX
	MOVQ Path_Y(R9), DX
	MOVQ Path_Sum(R9), DI
	MOVQ Path_Ref(R9), R8
	VBROADCASTSD a+8(FP), Y0
	VBROADCASTSD w+16(FP), Y5
	VBROADCASTSD margin<>(SB), Y6
	VMULPD Y0, Y6, Y6
	VXORPD X3, X3, X3
	VXORPD X4, X4, X4
	XORQ AX, AX
	MOVQ CX, BX
	ANDQ $-4, BX
	CMPQ CX, $32
	JLT  checkShort
	LEAQ -16(CX), R10

checkSixteen:
	VMULPD (DX)(AX*8), Y6, Y1
	VMULPD 32(DX)(AX*8), Y6, Y2
	VMULPD 64(DX)(AX*8), Y6, Y7
	VMULPD 96(DX)(AX*8), Y6, Y8
	VADDPD Y7, Y1, Y1
	VADDPD Y8, Y2, Y2
	VADDPD Y1, Y3, Y3
	VADDPD Y2, Y4, Y4
	ADDQ   $16, AX
	CMPQ   AX, R10
	JLE    checkSixteen

checkShort:
	CMPQ AX, BX
	JGE  checkRest

checkFour:
	LOADY
	VMULPD Y1, Y6, Y1
	VADDPD Y1, Y3, Y3
	ADDQ   $4, AX
	CMPQ   AX, BX
	JLT    checkFour

checkRest:
	CMPQ AX, CX
	JGE  checked

checkOne:
	VMOVSD (DX)(AX*8), X1
	VMULPD Y1, Y6, Y1
	VADDPD Y1, Y4, Y4
	INCQ   AX
	CMPQ   AX, CX
	JLT    checkOne

checked:
	VADDPD Y4, Y3, Y3
	VSUBPD Y3, Y3, Y3
	VPTEST Y3, Y3
	SETEQ  ret+24(FP)
	JNE    done
	XORQ   AX, AX
	TESTQ  DI, DI
	JEQ    plain
	TESTQ  BX, BX
	JEQ    sumOne
	CMPQ   CX, $32
	JLT    sumFour
	LEAQ   -16(CX), R10 // stop early, since sumFour always runs once

sumEight:
	VMULPD  (DX)(AX*8), Y0, Y1
	VMULPD  32(DX)(AX*8), Y0, Y3
	VMOVUPD (SI)(AX*8), Y2
	VMOVUPD 32(SI)(AX*8), Y4
	VSUBPD  Y1, Y2, Y2
	VSUBPD  Y3, Y4, Y4
	VSUBPD  (R8)(AX*8), Y2, Y1
	VSUBPD  32(R8)(AX*8), Y4, Y3
	VMULPD  Y5, Y1, Y1
	VMULPD  Y5, Y3, Y3
	VADDPD  (DI)(AX*8), Y1, Y1
	VADDPD  32(DI)(AX*8), Y3, Y3
	VMOVUPD Y2, (SI)(AX*8)
	VMOVUPD Y4, 32(SI)(AX*8)
	VMOVUPD Y1, (DI)(AX*8)
	VMOVUPD Y3, 32(DI)(AX*8)
	ADDQ    $8, AX
	CMPQ    AX, R10
	JLE     sumEight

sumFour:
	LOADY
	VMULPD Y1, Y0, Y1
	SUM(VMOVUPD, VMULPD, VSUBPD, VADDPD, Y1, Y5, Y2)
	ADDQ $4, AX
	CMPQ AX, BX
	JLT  sumFour
	CMPQ AX, CX
	JGE  done

sumOne:
	VMULSD (DX)(AX*8), X0, X1
	SUM(VMOVSD, VMULSD, VSUBSD, VADDSD, X1, X5, X2)
	INCQ AX
	CMPQ AX, CX
	JLT  sumOne

done:
	VZEROUPPER
	RET

plain:
	TESTQ BX, BX
	JEQ   plainOne

plainFour:
	LOADY
	VMULPD Y1, Y0, Y1
	MOVE(VMOVUPD, VSUBPD, Y1, Y2)
	ADDQ $4, AX
	CMPQ AX, BX
	JLT  plainFour
	CMPQ AX, CX
	JGE  done

plainOne:
	VMULSD (DX)(AX*8), X0, X1
	MOVE(VMOVSD, VSUBSD, X1, X2)
	INCQ AX
	CMPQ AX, CX
	JLT  plainOne
	JMP  done

DATA ramp<>+0(SB)/8, $0.0
DATA ramp<>+8(SB)/8, $1.0
DATA ramp<>+16(SB)/8, $2.0
DATA ramp<>+24(SB)/8, $3.0
DATA ramp<>+32(SB)/8, $4.0
GLOBL ramp<>(SB), RODATA|NOPTR, $40

// LINEAR sets v = c[k] + u·c[k+1].
#define LINEAR(k, v) \
	VBROADCASTSD (8*k+8)(SI), v \
	VBROADCASTSD (8*k)(SI), Y7  \
	VMULPD       Y1, v, v       \
	VADDPD       Y7, v, v

// func seriesAVX2(dst *float64, n int, c *[7]float64, first, inverse float64)
TEXT ·seriesAVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ c+16(FP), SI
	VBROADCASTSD first+24(FP), Y0
	VBROADCASTSD inverse+32(FP), Y8
	VBROADCASTSD ramp<>+32(SB), Y9
	VBROADCASTSD (SI), Y10
	VADDPD ramp<>(SB), Y0, Y0

four:
	VMULPD Y8, Y0, Y1 // u
	VMULPD Y1, Y1, Y2 // u²
	LINEAR(1, Y3)
	LINEAR(3, Y4)
	LINEAR(5, Y5)
	VMULPD  Y1, Y3, Y3
	VMULPD  Y2, Y5, Y5
	VADDPD  Y5, Y4, Y4
	VMULPD  Y1, Y2, Y2
	VMULPD  Y2, Y4, Y4
	VADDPD  Y4, Y3, Y3
	VADDPD  Y10, Y3, Y3
	VMOVUPD Y3, (DI)
	VADDPD  Y9, Y0, Y0
	ADDQ    $32, DI
	SUBQ    $4, CX
	JGT     four
	VZEROUPPER
	RET
