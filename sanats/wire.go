package sanats

import (
	"bytes"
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
	// A task of versionNamed is a setting. After the two words of versionLong it
	// has each parameter's value, the length of its name in a word, and the name.
	versionNamed = 3
	// maxWidth values fill the largest message that a server can be set to allow.
	maxWidth = 64 << 20 / 8

	kindOracle    = 'R'
	kindObjective = 'f'
	kindFunc      = 'T'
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
	names   []string // of the elements of x, if they are a setting
}

// served names what evaluates a task of each kind.
var served = map[byte]string{kindOracle: "an Oracle", kindFunc: "a tune.Func", kindObjective: "an Objective"}

func (t task) encode() []byte {
	b := binary.LittleEndian.AppendUint64([]byte{version, t.kind}, t.word)
	if t.timeout > 0 || t.width > 0 || t.names != nil {
		b[0] = versionLong
		b = binary.LittleEndian.AppendUint64(b, uint64(t.timeout))
		b = binary.LittleEndian.AppendUint64(b, uint64(t.width))
	}
	if t.names == nil {
		return appendFloats(b, t.x)
	}
	b[0] = versionNamed
	for i, name := range t.names {
		b = binary.LittleEndian.AppendUint64(appendFloats(b, t.x[i:i+1]), uint64(len(name)))
		b = append(b, name...)
	}
	return b
}

// unknownTask is in the error with which every release refuses a task that it cannot read.
const unknownTask = "are not a task of version"

func decodeTask(b []byte) (task, error) {
	const short, long = 2 + 8, 2 + 3*8 // the bytes before x
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[2+8*i:]) }
	wholeWords := len(b)%8 == 2
	if len(b) > short && b[0] == version && wholeWords {
		return task{kind: b[1], word: word(0), x: floats(b[short:])}, nil
	}
	if len(b) > long && word(1) <= math.MaxInt64 && word(2) <= maxWidth {
		t := task{kind: b[1], word: word(0), timeout: time.Duration(word(1)), width: int(word(2))}
		switch {
		case b[0] == versionLong && wholeWords:
			t.x = floats(b[long:])
		case b[0] == versionNamed:
			t.x, t.names = decodeSetting(b[long:])
		}
		if t.x != nil {
			return t, nil
		}
	}
	return task{}, fmt.Errorf("%w: %d bytes %s %d to %d", ErrMessage, len(b), unknownTask, version, versionNamed)
}

// decodeSetting returns nil if b is malformed.
func decodeSetting(b []byte) (x []float64, names []string) {
	for len(b) > 0 {
		if len(b) < 16 {
			return nil, nil
		}
		length, rest := binary.LittleEndian.Uint64(b[8:]), b[16:]
		if length > uint64(len(rest)) {
			return nil, nil
		}
		x, names, b = append(x, floats(b[:8])...), append(names, string(rest[:length])), rest[length:]
	}
	return x, names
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

// plainReply turns a skip or a timeout into an ordinary error, for a caller that
// knows neither.
func plainReply(b []byte) []byte {
	if b[1] != kindSkip && b[1] != kindTimeout {
		return b
	}
	text := string(b[2:])
	if b[1] == kindTimeout {
		text = fmt.Sprintf("%v after %s", ErrTimeout, text)
	}
	return fmt.Appendf([]byte{version, kindError}, "%s; a caller of a later release would skip this evaluation", text)
}

// decodeReply expects n values.
func decodeReply(b []byte, n int) ([]float64, error) {
	if len(b) >= 2 && b[0] == version {
		switch kind, rest := b[1], b[2:]; {
		case kind == kindValues && len(rest) == 8*n:
			return floats(rest), nil
		case kind == kindError && bytes.Contains(rest, []byte(unknownTask)):
			return nil, fmt.Errorf("%w: %s; it may be of an earlier release, so upgrade the workers", ErrRemote, rest)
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
