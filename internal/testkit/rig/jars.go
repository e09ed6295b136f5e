package rig

import (
	"crypto/sha256"
	_ "embed" // for pom.xml
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

//go:embed pom.xml
var pom []byte

// KafkaClasspath returns the class path of the broker that pom.xml describes. The first
// call on a machine has Maven fetch the jars.
func KafkaClasspath() (string, error) {
	cache, err := CacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, fmt.Sprintf("kafka-%.4x", sha256.Sum256(pom)))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}

	// Test binaries of several packages may get here at once.
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}

	jars := filepath.Join(dir, "jars")
	if _, err := os.Stat(jars); err != nil {
		if err := fetchJars(dir, jars); err != nil {
			return "", fmt.Errorf("fetch Apache Kafka (this needs a JDK and Maven): %w", err)
		}
	}
	return filepath.Join(jars, "*"), nil
}

func fetchJars(dir, jars string) error {
	file, partial := filepath.Join(dir, "pom.xml"), jars+".partial"
	if err := os.WriteFile(file, pom, 0o644); err != nil {
		return err
	}
	if _, err := run("mvn", "--batch-mode", "--quiet", "--file", file, "dependency:copy-dependencies", "-DoutputDirectory="+partial); err != nil {
		return err
	}
	return os.Rename(partial, jars)
}
