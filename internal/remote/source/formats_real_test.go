//go:build real

package source

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"

	"stowage/internal/testkit/rig"
)

func TestWhatJavaEncodesIsReadThroughApicurio(t *testing.T) {
	encoded := encodeInJava(t)
	if stored := testdata("encoded.txt"); encoded != stored {
		t.Errorf("testdata/encoded.txt should hold:\n%s", encoded)
	}
	registry := must(rig.StartRegistry(t.TempDir()))
	defer registry.Kill()
	checkFormats(t, registry.URL, encoded)
}

func encodeInJava(t *testing.T) string {
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{"testdata"}})}
	file := must(compiler.Compile(t.Context(), "task.proto"))[0]
	var set descriptorpb.FileDescriptorSet
	for i := range file.Imports().Len() {
		set.File = append(set.File, protodesc.ToFileDescriptorProto(file.Imports().Get(i)))
	}
	set.File = append(set.File, protodesc.ToFileDescriptorProto(file))
	path := filepath.Join(t.TempDir(), "descriptors")
	if err := os.WriteFile(path, must(proto.Marshal(&set)), 0o600); err != nil {
		t.Fatal(err)
	}

	var jars []string
	for _, library := range []string{"org.apache.avro.", "com.google.protobuf.", "com.fasterxml.jackson.core.", "org.slf4j.slf4j-api"} {
		jars = append(jars, must(filepath.Glob(filepath.Join(must(rig.RegistryHome()), "lib", library+"*")))...)
	}
	var complaints strings.Builder
	java := exec.CommandContext(t.Context(), "java", "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8", "-cp", strings.Join(jars, ":"), "Encode.java", path)
	java.Dir, java.Stderr = "testdata", &complaints
	output, err := java.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &complaints)
	}
	return string(output)
}
