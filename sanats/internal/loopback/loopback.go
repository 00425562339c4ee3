// Package loopback runs a NATS server inside the program, for the tests and the
// demonstration.
package loopback

import (
	"errors"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// AnyPort lets the system choose the port.
const AnyPort = server.RANDOM_PORT

// Start returns a server on 127.0.0.1 that keeps its streams in dir.
func Start(dir string, port int) (*server.Server, error) {
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: port, JetStream: true, StoreDir: dir, NoSigs: true, NoLog: true})
	if err != nil {
		return nil, err
	}
	if s.Start(); !s.ReadyForConnections(20 * time.Second) {
		s.Shutdown()
		return nil, errors.New("the embedded server did not start")
	}
	return s, nil
}
