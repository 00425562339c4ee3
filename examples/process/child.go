package main

import (
	"bufio"
	"compress/gzip"
	"compress/lzw"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
)

const logLines = 40000

// child is the program that is tuned. Its arguments are a codec, a level of
// compression, and the size of its output buffer.
func child(output io.Writer, args []string) error {
	if len(args) != 3 {
		return fmt.Errorf("want a codec, a level and a size, not %q", args)
	}
	level, badLevel := strconv.Atoi(args[1])
	size, badSize := strconv.Atoi(args[2])
	if err := errors.Join(badLevel, badSize); err != nil {
		return err
	}
	buffer := bufio.NewWriterSize(output, size)
	var compressor io.WriteCloser
	switch args[0] {
	case "none":
		return errors.Join(writeLog(buffer), buffer.Flush())
	case "lzw":
		compressor = lzw.NewWriter(buffer, lzw.LSB, 8)
	case "gzip":
		var err error
		if compressor, err = gzip.NewWriterLevel(buffer, level); err != nil {
			return err
		}
	default:
		return fmt.Errorf("there is no codec %q", args[0])
	}
	return errors.Join(writeLog(compressor), compressor.Close(), buffer.Flush())
}

// writeLog writes the same web server's log every time.
func writeLog(w io.Writer) error {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range logLines {
		_, err := fmt.Fprintf(w, "%d 10.0.%d.%d GET /items/%d HTTP/1.1 200 %d\n", 1e9+i, rng.IntN(4), rng.IntN(256), rng.IntN(500), rng.IntN(9000))
		if err != nil {
			return err
		}
	}
	return nil
}
