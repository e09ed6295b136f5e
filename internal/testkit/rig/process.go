package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A Process is a child whose output is kept. On Linux it dies with its parent.
type Process struct {
	cmd    *exec.Cmd
	output lockedBuffer
	done   chan struct{}
}

// Start starts cmd, and collects each of its output streams that is not set.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	cmd.SysProcAttr = childAttributes()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // the outcome is read from ProcessState
		close(p.done)
	}()
	return p, nil
}

// startServer starts cmd and waits until it is ready. One that never is gets killed.
func startServer(cmd *exec.Cmd, ready func() error) (*Process, error) {
	p, err := Start(cmd)
	if err != nil {
		return nil, err
	}
	if err = p.Await(ready); err != nil {
		p.Kill()
	}
	return p, err
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what the process has printed so far.
func (p *Process) Output() string { return p.output.String() }

// Tail returns the last lines of Output.
func (p *Process) Tail(lines int) string {
	all := strings.SplitAfter(p.Output(), "\n")
	return strings.Join(all[max(0, len(all)-lines-1):], "")
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait returns the exit code, which is -1 after a fatal signal. A process that outlasts
// Patience is killed, and that is an error.
func (p *Process) Wait() (int, error) {
	select {
	case <-p.done:
		return p.cmd.ProcessState.ExitCode(), nil
	case <-time.After(Patience):
		p.Kill()
		return -1, fmt.Errorf("%s was still running after %v", p.name(), Patience)
	}
}

// Terminate sends SIGTERM and waits. Any exit code but 0 is an error.
func (p *Process) Terminate() error {
	p.Signal(syscall.SIGTERM)
	code, err := p.Wait()
	if err == nil && code != 0 {
		err = fmt.Errorf("%s exited with %d on SIGTERM", p.name(), code)
	}
	return err
}

// Kill ends the process with no chance to tidy up, and waits until it is gone.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.done
}

// Freeze suspends the process, as a long pause of its machine would.
func (p *Process) Freeze() { p.Signal(syscall.SIGSTOP) }

// Thaw resumes a frozen process.
func (p *Process) Thaw() { p.Signal(syscall.SIGCONT) }

// Signal does nothing to a process that has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// CPU returns the user and system time of a process that has ended.
func (p *Process) CPU() time.Duration {
	<-p.done
	return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

// Await is Until, but gives up at once if the process ends, and quotes its last words.
func (p *Process) Await(check func() error) error { return p.AwaitWithin(Patience, check) }

// AwaitWithin is Await for a step that may outlast Patience.
func (p *Process) AwaitWithin(patience time.Duration, check func() error) error {
	var last error
	err := within(patience, func() error {
		exited := p.Exited()
		if last = check(); exited {
			return nil
		}
		return last
	})
	if err == nil && last != nil {
		err = fmt.Errorf("%s: %w", p.cmd.ProcessState, last)
	}
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", p.name(), err, p.Tail(30))
	}
	return nil
}

func (p *Process) name() string { return filepath.Base(p.cmd.Path) }

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
