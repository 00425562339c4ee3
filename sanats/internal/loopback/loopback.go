// Package loopback runs a NATS server inside the program, for the tests and the
// demonstration.
package loopback

import (
	"errors"
	"net"
	"net/url"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// AnyPort lets the system choose the port.
const AnyPort = server.RANDOM_PORT

// Start returns a server on 127.0.0.1 that keeps its streams in dir.
func Start(dir string, port int) (*server.Server, error) {
	return start(options(dir, port))
}

// Configure is Start on any port, with the text of a configuration file.
func Configure(dir, config string) (*server.Server, error) {
	o := options(dir, AnyPort)
	if err := o.ProcessConfigString(config); err != nil {
		return nil, err
	}
	return start(o)
}

// Join is Start for node i of a cluster, whose nodes reach each other at routes.
func Join(dir string, port, i int, routes []int) (*server.Server, error) {
	o := options(dir, port)
	o.ServerName, o.Cluster = strconv.Itoa(i), server.ClusterOpts{Name: "loopback", Host: o.Host, Port: routes[i]}
	for _, route := range routes {
		o.Routes = append(o.Routes, &url.URL{Scheme: "nats", Host: net.JoinHostPort(o.Host, strconv.Itoa(route))})
	}
	return start(o)
}

func options(dir string, port int) *server.Options {
	return &server.Options{Host: "127.0.0.1", Port: port, JetStream: true, StoreDir: dir, NoSigs: true, NoLog: true}
}

func start(o *server.Options) (*server.Server, error) {
	s, err := server.NewServer(o)
	if err != nil {
		return nil, err
	}
	s.Start()
	if !s.ReadyForConnections(20 * time.Second) {
		s.Shutdown()
		return nil, errors.New("the embedded server did not start")
	}
	return s, nil
}
