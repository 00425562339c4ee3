package sanats

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sa/sa"
)

// A message starts with the version and a kind. A task goes on with the first
// word of its random stream and then x, and a reply with the values or the text
// of an error. Numbers are little-endian words, bit for bit.
//
// Before it begins, a worker sends an empty request to the caller's inbox. An
// empty answer means that the task is still wanted.
const (
	version = 1
	// A task of versionTimed has its time limit, in nanoseconds, before x. A
	// worker that knows only version 1 refuses it, and so cannot ignore the limit.
	versionTimed = 2

	kindOracle    = 'R'
	kindObjective = 'f'
	kindValues    = 'y'
	kindError     = '!'
	kindSkip      = 's' // an error that is sa.ErrSkip
	kindTimeout   = 't'
	kindUnwanted  = 'x'

	// replyHeader names the caller's inbox, since JetStream takes the reply
	// subject for its own acknowledgement.
	replyHeader = "Sa-Reply"
)

type task struct {
	kind    byte
	word    uint64
	timeout time.Duration // 0 for none
	x       []float64
}

func (t task) encode() []byte {
	b := binary.LittleEndian.AppendUint64([]byte{version, t.kind}, t.word)
	if t.timeout > 0 {
		b[0] = versionTimed
		b = binary.LittleEndian.AppendUint64(b, uint64(t.timeout))
	}
	return appendFloats(b, t.x)
}

func decodeTask(b []byte) (task, error) {
	if len(b) >= 18 && len(b)%8 == 2 {
		t := task{kind: b[1], word: binary.LittleEndian.Uint64(b[2:]), x: floats(b[10:])}
		if b[0] == version {
			return t, nil
		}
		t.timeout, t.x = time.Duration(binary.LittleEndian.Uint64(b[10:])), t.x[1:]
		if b[0] == versionTimed && t.timeout > 0 && len(t.x) > 0 {
			return t, nil
		}
	}
	return task{}, fmt.Errorf("%w: %d bytes are not a task of version %d or %d", ErrMessage, len(b), version, versionTimed)
}

func encodeReply(y []float64, err error) []byte {
	if err == nil {
		return appendFloats([]byte{version, kindValues}, y)
	}
	kind := byte(kindError)
	if errors.Is(err, sa.ErrSkip) {
		kind = kindSkip
	}
	return fmt.Appendf([]byte{version, kind}, "%.1000s", err)
}

func encodeTimeout(limit time.Duration) []byte {
	return fmt.Append([]byte{version, kindTimeout}, limit)
}

// decodeReply expects n values.
func decodeReply(b []byte, n int) ([]float64, error) {
	if len(b) >= 2 && b[0] == version {
		switch kind, rest := b[1], b[2:]; {
		case kind == kindValues && len(rest) == 8*n:
			return floats(rest), nil
		case kind == kindError:
			return nil, fmt.Errorf("%w: %s", ErrRemote, rest)
		case kind == kindSkip:
			return nil, skip{fmt.Errorf("%w: %s", ErrRemote, rest)}
		case kind == kindTimeout:
			return nil, skip{fmt.Errorf("%w after %s", ErrTimeout, rest)}
		}
	}
	return nil, fmt.Errorf("%w: %d bytes are not a reply of version %d with %d values", ErrMessage, len(b), version, n)
}

// skip is an error that is also sa.ErrSkip.
type skip struct{ error }

func (s skip) Unwrap() []error { return []error{s.error, sa.ErrSkip} }

func appendFloats(b []byte, x []float64) []byte {
	for _, v := range x {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	return b
}

func floats(b []byte) []float64 {
	x := make([]float64, len(b)/8)
	for i := range x {
		x[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
	}
	return x
}
