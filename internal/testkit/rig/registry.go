package rig

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
)

const apicurio = "apicurio-registry-app-2.3.1.Final"

// RegistryHome returns the directory of Apicurio Registry. Its lib holds Java's Avro and
// Protobuf libraries too. The first call on a machine has Maven fetch it.
func RegistryHome() (string, error) {
	home, err := cached(filepath.Join(apicurio, "home"), func(home string) error {
		_, err := Run("mvn", "--batch-mode", "--quiet", "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy",
			"-Dartifact=io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all", "-DoutputDirectory="+home)
		if err != nil {
			return err
		}
		archive := filepath.Join(home, apicurio+"-all.tar.gz")
		if _, err := Run("tar", "-xzf", archive, "-C", home); err != nil {
			return err
		}
		return os.Remove(archive)
	})
	if err != nil {
		return "", fmt.Errorf("fetch Apicurio Registry (this needs a JDK and Maven): %w", err)
	}
	return home, nil
}

// A Registry is Apicurio Registry, with its schemas in memory.
type Registry struct {
	*Process
	URL string // of Confluent's API
}

// StartRegistry returns once the registry answers. It runs in dir.
func StartRegistry(dir string) (*Registry, error) {
	home, err := RegistryHome()
	if err != nil {
		return nil, err
	}
	addr := FreeAddr()
	java := exec.Command("java", "-Xmx512m", quickJIT, "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Dquarkus.log.level=WARN",
		"-Dquarkus.http.host="+loopback, "-Dquarkus.http.port="+strconv.Itoa(portOf(addr)),
		"-jar", filepath.Join(home, apicurio+"-runner.jar"))
	java.Dir = dir
	url := "http://" + addr + "/apis/ccompat/v6"
	process, err := startServer(java, func() error {
		_, err := expect(url+"/subjects", http.StatusOK)
		return err
	})
	return &Registry{process, url}, err
}
