package minimize

import (
	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
)

func New(x []float64, s *convex.Set, seed uint64) auto.Method { return nil }
