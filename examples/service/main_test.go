package main

import (
	"slices"
	"testing"
)

func TestFindsTheFastestSetting(t *testing.T) {
	res, err := run()
	if err != nil {
		t.Fatal(err)
	}
	// The start takes 50 ms, and the best 34.
	if ms := latency(res.Best); ms > 34*1.02 || !slices.Equal(res.Idle, []string{"timeout"}) {
		t.Errorf("%.1f ms with\n%v", ms, res)
	}
}
