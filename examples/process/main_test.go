package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"os"
	"testing"
)

// The test program stands in for the example as the child.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "child" {
		main()
		return
	}
	m.Run()
}

func TestEveryRunOfTheChildIsTimed(t *testing.T) {
	res, err := run(context.Background(), 8)
	if err != nil || res.Runs != 8 || res.Skipped != 0 || res.Improvement == nil {
		t.Errorf("got %v and\n%v", err, res)
	}
}

func TestTheChildCompressesTheWholeLog(t *testing.T) {
	var plain, packed bytes.Buffer
	if child(&plain, []string{"none", "1", "64"}) != nil || child(&packed, []string{"gzip", "1", "4096"}) != nil {
		t.Fatal("the child failed")
	}
	reader, err := gzip.NewReader(&packed)
	if err != nil {
		t.Fatal(err)
	}
	unpacked, err := io.ReadAll(reader)
	if err != nil || !bytes.Equal(unpacked, plain.Bytes()) || bytes.Count(unpacked, []byte("\n")) != logLines {
		t.Errorf("%d bytes came back of %d, with the error %v", len(unpacked), plain.Len(), err)
	}
}
