package main

import "testing"

func TestNearTheLeastError(t *testing.T) {
	if miss, err := regulate(); err != nil || miss < 0.95*kalman() || miss > 1.1*kalman() {
		t.Errorf("off by %v, against %v: %v", miss, kalman(), err)
	}
}
