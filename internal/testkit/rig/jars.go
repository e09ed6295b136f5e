package rig

import (
	"crypto/sha256"
	_ "embed" // for pom.xml
	"fmt"
	"os"
	"path/filepath"
)

//go:embed pom.xml
var pom []byte

var kafkaCache = fmt.Sprintf("kafka-%.4x", sha256.Sum256(pom))

// KafkaClasspath returns the class path of the broker that pom.xml describes. The first
// call on a machine has Maven fetch the jars.
func KafkaClasspath() (string, error) {
	jars, err := cached(filepath.Join(kafkaCache, "jars"), fetchJars)
	if err != nil {
		return "", fmt.Errorf("fetch Apache Kafka (this needs a JDK and Maven): %w", err)
	}
	return filepath.Join(jars, "*"), nil
}

func fetchJars(jars string) error {
	file := filepath.Join(filepath.Dir(jars), "pom.xml")
	if err := os.WriteFile(file, pom, 0o644); err != nil {
		return err
	}
	_, err := Run("mvn", "--batch-mode", "--quiet", "--file", file, "dependency:copy-dependencies", "-DoutputDirectory="+jars)
	return err
}
