// Package conformance holds the tests and benchmarks that use package sa from
// outside. Most run on every kind of process that kinds_test.go lists.
package conformance
