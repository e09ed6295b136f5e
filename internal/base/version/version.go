// Package version tells which build of Stowage is running.
package version

import "runtime/debug"

// Version is set by the linker: -X stowage/internal/base/version.Version=1.2.3.
var Version string

// String returns the release that the build was given, or else the version that
// the Go toolchain derived from the checkout, or else "devel".
func String() string {
	if Version != "" {
		return Version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
