//go:build deploy

package deploy_test

import (
	"debug/elf"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

var commands = []string{"worker", "watcher", "producer", "estimate"}

// checkInstalled runs the commands in dir from outside the clone.
func checkInstalled(t *testing.T, dir, version string) {
	t.Chdir(t.TempDir())
	for _, command := range commands {
		path := filepath.Join(dir, command)
		if got := run(t, path, "--version"); !strings.Contains(got, version) {
			t.Errorf("%s --version: %s", command, got)
		}
		if got := run(t, path, "--help"); !strings.Contains(got, "Examples") {
			t.Errorf("%s --help has no examples: %s", command, got)
		}
	}
	result := stage.Run(t, "6\n5\n4\n", nil, filepath.Join(dir, "estimate"), "--json", "--capacity", "10", "-")
	if !strings.Contains(result.Stdout, `"estimate":2,`) {
		t.Errorf("estimate: %+v", result)
	}
}

func TestMakeInstallGivesCommandsThatWorkAnywhere(t *testing.T) {
	prefix := t.TempDir()
	run(t, "make", "-C", "..", "install", "PREFIX="+prefix, "VERSION=1.2.3")
	checkInstalled(t, prefix+"/bin", "1.2.3")
}

func TestMakeDistGivesAnArchiveThatMatchesItsChecksum(t *testing.T) {
	dist, name := t.TempDir(), "stowage-1.2.3-linux-"+runtime.GOARCH
	run(t, "make", "-C", "..", "dist", "DIST="+dist, "VERSION=1.2.3", "PLATFORMS=linux/"+runtime.GOARCH)
	t.Chdir(dist)
	if got := run(t, "sha256sum", "--check", "SHA256SUMS"); got != name+".tar.gz: OK\n" {
		t.Error(got)
	}
	run(t, "tar", "-xzf", name+".tar.gz")
	if !strings.Contains(read(t, name+"/LICENSE"), "Apache License") {
		t.Error("the archive lacks the licence")
	}
	checkInstalled(t, filepath.Join(dist, name), "1.2.3")
}

// A builder runs buildah on a store of its own, with no container runtime and no registry.
type builder struct {
	t     *testing.T
	store []string
}

func (b builder) run(args ...string) string {
	b.t.Helper()
	return strings.TrimSpace(run(b.t, "buildah", append(b.store, args...)...))
}

// goImage stands in for the Go image: this machine's shell and certificates, with its
// toolchain and caches mounted. It returns the flags that build on it.
func (b builder) goImage() []string {
	base := b.run("from", "scratch")
	root := b.run("mount", base)
	sh, mkdir := lookPath(b.t, "sh"), lookPath(b.t, "mkdir")
	files := regexp.MustCompile(`(/\S+) \(`).FindAllStringSubmatch(run(b.t, "ldd", sh, mkdir), -1)
	for _, file := range append(files, []string{"", "/bin/sh"}, []string{"", mkdir}, []string{"", "/etc/ssl/certs/ca-certificates.crt"}) {
		run(b.t, "cp", "--dereference", "--parents", file[1], root)
	}
	stage.Must(b.t, os.Mkdir(root+"/tmp", 0o777))
	b.run("config", "--env", "PATH=/goroot/bin:"+filepath.Dir(mkdir), "--env", "GOPROXY=off",
		"--env", "GOMODCACHE=/modules", "--env", "GOCACHE=/cache", base)
	b.run("commit", base, "localhost/go")
	paths := strings.Fields(run(b.t, "go", "env", "GOROOT", "GOMODCACHE", "GOCACHE"))
	return []string{
		"--build-arg", "BUILD_IMAGE=localhost/go",
		"--volume", paths[0] + ":/goroot:ro", "--volume", paths[1] + ":/modules", "--volume", paths[2] + ":/cache",
	}
}

func TestTheImageIsStaticAndRunsAWorkerAsANonRootUser(t *testing.T) {
	run(t, "go", "mod", "download")
	dir := t.TempDir()
	b := builder{t, []string{"--storage-driver", "vfs", "--root", dir + "/root", "--runroot", dir + "/run"}}
	b.run(slices.Concat([]string{"build", "--isolation", "chroot", "--pull-never", "--build-arg", "VERSION=1.2.3"},
		b.goImage(), []string{"--tag", "localhost/stowage", ".."})...)

	var image struct {
		OCIv1 struct {
			Config struct {
				User       string
				Entrypoint []string
			}
		}
	}
	stage.Must(t, json.Unmarshal([]byte(b.run("inspect", "--type", "image", "localhost/stowage")), &image))
	if user := image.OCIv1.Config.User; user != "65532:65532" {
		t.Errorf("the user is %q", user)
	}
	container := b.run("from", "--pull-never", "localhost/stowage")
	root := b.run("mount", container)
	inside := []string{"run", "--isolation", "chroot"}
	for _, command := range commands {
		binary, err := elf.Open(root + "/usr/local/bin/" + command)
		stage.Must(t, err)
		if binary.Section(".interp") != nil {
			t.Errorf("%s is linked dynamically", command)
		}
		binary.Close()
		if got := run(t, root+"/usr/local/bin/"+command, "--version"); !strings.Contains(got, "1.2.3") {
			t.Errorf("%s --version: %s", command, got)
		}
	}
	// Placing items takes a temporary file, which this user must be able to make.
	stage.Must(t, os.WriteFile(root+"/sizes", []byte("6\n5\n4\n"), 0o644))
	b.run(append(inside, container, "estimate", "--capacity", "10", "--assign", "/tmp/bins", "/sizes")...)

	s, address := stage.New(t, stage.Options{}), rig.FreeAddr()
	for _, variable := range append(s.Settings(),
		"STOWAGE_KAFKA_BROKERS="+s.Broker, "STOWAGE_REDIS_URL=redis://"+s.StoreAddr, "STOWAGE_HTTP_LISTEN="+address) {
		inside = append(inside, "--env", variable)
	}
	await(t, exec.Command("buildah", slices.Concat(b.store, inside, []string{container}, image.OCIv1.Config.Entrypoint)...), address)
	s.Send("items/a", 0, "0.6", "0.5", "0.4")
	if e := s.Final("items/a"); e.Estimate != 2 {
		t.Errorf("got %+v", e)
	}
}
