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
	// A task of versionLong has two more words before x: its time limit in
	// nanoseconds, and its width. It is sent only if one of them is not 0. A worker
	// that knows only version 1 refuses it, and so cannot ignore them.
	versionLong = 2
	// maxWidth values fill the largest message that a server can be set to allow.
	maxWidth = 64 << 20 / 8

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
	width   int           // of an oracle's observation; 0 for that of x
	x       []float64
}

func (t task) encode() []byte {
	b := binary.LittleEndian.AppendUint64([]byte{version, t.kind}, t.word)
	if t.timeout > 0 || t.width > 0 {
		b[0] = versionLong
		b = binary.LittleEndian.AppendUint64(b, uint64(t.timeout))
		b = binary.LittleEndian.AppendUint64(b, uint64(t.width))
	}
	return appendFloats(b, t.x)
}

func decodeTask(b []byte) (task, error) {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[2+8*i:]) }
	switch words := len(b) / 8; {
	case len(b)%8 != 2:
	case b[0] == version && words > 1:
		return task{kind: b[1], word: word(0), x: floats(b[2+8:])}, nil
	case b[0] == versionLong && words > 3 && word(1) <= math.MaxInt64 && word(2) <= maxWidth:
		return task{b[1], word(0), time.Duration(word(1)), int(word(2)), floats(b[2+3*8:])}, nil
	}
	return task{}, fmt.Errorf("%w: %d bytes are not a task of version %d or %d", ErrMessage, len(b), version, versionLong)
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
