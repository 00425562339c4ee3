package fit_test

import (
	"testing"

	"github.com/sa/sa/internal/satest"
)

func TestMain(m *testing.M) { satest.Main(m) }
