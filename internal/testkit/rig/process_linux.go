package rig

import "syscall"

// A test binary that panics or times out runs no cleanup; the kernel ends its children.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
