package main

import "testing"

func TestFindsAFastSetting(t *testing.T) {
	res, err := run()
	if err != nil {
		t.Fatal(err)
	}
	// The start takes 56 ms, and the best 34. The noise of one run is 3.4.
	if ms := latency(res.Best); ms > 36 || eviction.Option(res.Best) != "lru" || res.Improvement.Mean < 2*res.Improvement.StdErr {
		t.Errorf("%.1f ms with\n%v", ms, res)
	}
}
