package sanats

import (
	"encoding/binary"
	"fmt"
	"math"
)

// A message starts with the version and a kind. A task goes on with the first
// word of its random stream and then x, and a reply with the values or the text
// of an error. Numbers are little-endian words, bit for bit.
const (
	version = 1

	kindOracle    = 'R'
	kindObjective = 'f'
	kindValues    = 'y'
	kindError     = '!'

	// replyHeader names the caller's inbox, since JetStream takes the reply
	// subject for its own acknowledgement.
	replyHeader = "Sa-Reply"
)

type task struct {
	kind byte
	word uint64
	x    []float64
}

func (t task) encode() []byte {
	return appendFloats(binary.LittleEndian.AppendUint64([]byte{version, t.kind}, t.word), t.x)
}

func decodeTask(b []byte) (task, error) {
	if len(b) < 18 || len(b)%8 != 2 || b[0] != version {
		return task{}, fmt.Errorf("%w: %d bytes are not a task of version %d", ErrMessage, len(b), version)
	}
	return task{b[1], binary.LittleEndian.Uint64(b[2:]), floats(b[10:])}, nil
}

func encodeReply(y []float64, err error) []byte {
	if err != nil {
		return fmt.Appendf([]byte{version, kindError}, "%.1000s", err)
	}
	return appendFloats([]byte{version, kindValues}, y)
}

// decodeReply expects n values.
func decodeReply(b []byte, n int) ([]float64, error) {
	switch {
	case len(b) >= 2 && b[0] == version && b[1] == kindError:
		return nil, fmt.Errorf("%w: %s", ErrRemote, b[2:])
	case len(b) != 2+8*n || b[0] != version || b[1] != kindValues:
		return nil, fmt.Errorf("%w: %d bytes are not a reply of version %d with %d values", ErrMessage, len(b), version, n)
	}
	return floats(b[2:]), nil
}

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
