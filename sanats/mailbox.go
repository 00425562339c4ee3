package sanats

import (
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// mailbox receives what workers send to one Queue's calls. All their inboxes
// share a subscription, since a new one takes time to reach the other servers.
type mailbox struct {
	prefix string
	sub    *nats.Subscription

	mu      sync.Mutex
	count   uint64
	waiting map[string]chan []byte // by inbox
	heard   time.Time              // the last sign of any worker
}

func newMailbox(nc *nats.Conn) (m *mailbox, err error) {
	m = &mailbox{prefix: nc.NewInbox() + ".", waiting: map[string]chan []byte{}}
	m.sub, err = nc.Subscribe(m.prefix+"*", m.receive)
	if err != nil {
		return nil, err
	}
	return m, m.sub.SetPendingLimits(-1, -1) // no limit, since each call in flight gets only a few messages
}

func (m *mailbox) close() { _ = m.sub.Unsubscribe() } // which fails only on a closed connection

// expect returns a new inbox, and where its first reply will be.
func (m *mailbox) expect() (string, <-chan []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.count++
	inbox := m.prefix + strconv.FormatUint(m.count, 36)
	m.waiting[inbox] = make(chan []byte, 1)
	return inbox, m.waiting[inbox]
}

func (m *mailbox) forget(inbox string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.waiting, inbox)
}

func (m *mailbox) receive(msg *nats.Msg) {
	m.mu.Lock()
	reply, wanted := m.waiting[msg.Subject]
	m.heard = time.Now()
	m.mu.Unlock()
	// If an answer is lost, the worker goes ahead.
	switch {
	case len(msg.Data) > 0:
		select {
		case reply <- msg.Data:
		default: // the task ran twice, or the call has ended
		}
	case wanted:
		_ = msg.Respond(nil)
	default:
		_ = msg.Respond([]byte{version, kindUnwanted})
	}
}

// hear notes a sign of a worker.
func (m *mailbox) hear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.heard = time.Now()
}

// silence returns the time since the last sign of a worker.
func (m *mailbox) silence() time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	return time.Since(m.heard)
}
