package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Version is the format that Marshal writes.
const Version = 2

const (
	magic   = "SACP"
	header  = 16 // magic, version, length of the state
	trailer = 4  // checksum
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Marshal returns a checkpoint of the fields that state lists.
func Marshal(state func(*Codec)) ([]byte, error) {
	c := Codec{buf: make([]byte, header, 512), version: Version}
	state(&c)
	if c.err != nil {
		return nil, c.err
	}
	return Seal(c.buf), nil
}

// Seal fills in the header at the start of b and appends the checksum.
func Seal(b []byte) []byte {
	copy(b, magic)
	binary.LittleEndian.PutUint32(b[4:], Version)
	binary.LittleEndian.PutUint64(b[8:], uint64(len(b)-header))
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

// Unmarshal restores the fields that state lists. On error they are as they were.
func Unmarshal(data []byte, state func(*Codec)) error {
	if err := verify(data); err != nil {
		return err
	}
	backup, err := Marshal(state)
	if err != nil {
		return err
	}
	if err := Load(data, state); err != nil {
		return errors.Join(err, Load(backup, state))
	}
	return nil
}

func verify(data []byte) error {
	if !bytes.HasPrefix([]byte(magic), data[:min(len(data), len(magic))]) {
		return errors.New("the data is not a checkpoint")
	}
	if len(data) < header+trailer {
		return fmt.Errorf("it is truncated to %d bytes", len(data))
	}
	switch v := binary.LittleEndian.Uint32(data[4:]); {
	case v > Version:
		return fmt.Errorf("it has format version %d, newer than this library's %d; upgrade the library", v, Version)
	case v == 0:
		return errors.New("it has the unknown format version 0")
	}
	end := len(data) - trailer
	switch want, have := binary.LittleEndian.Uint64(data[8:]), uint64(end-header); {
	case want > have:
		return fmt.Errorf("it is truncated: %d of %d bytes of state", have, want)
	case want < have:
		return fmt.Errorf("it has %d extra bytes", have-want)
	}
	if crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return errors.New("its checksum is wrong, so it has been altered")
	}
	return nil
}

// Load is Unmarshal for data that came from Marshal just now.
func Load(data []byte, state func(*Codec)) error {
	c := Codec{buf: data[header : len(data)-trailer], reading: true, version: binary.LittleEndian.Uint32(data[4:])}
	state(&c)
	if len(c.buf) > 0 {
		c.Fail("%d bytes of state are left over", len(c.buf))
	}
	return c.err
}
