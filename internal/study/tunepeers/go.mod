module github.com/sa/sa/internal/study/tunepeers

go 1.24.0

require (
	github.com/c-bata/goptuna v0.9.0
	github.com/sa/sa v0.0.0-00010101000000-000000000000
)

require gonum.org/v1/gonum v0.17.0 // indirect

replace github.com/sa/sa => ../../..
