package main

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A module gives the types of its packages, and of what they import, as the compiler sees them.
type module struct {
	root     string
	files    *token.FileSet
	importer types.Importer
}

func openModule(root string) module {
	m := module{root: root, files: token.NewFileSet()}
	m.importer = importer.ForCompiler(m.files, "gc", func(path string) (io.ReadCloser, error) {
		compiled, err := m.list("-export", "-f", "{{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(compiled)
	})
	return m
}

// api returns the declarations of every package that another module can import.
func (m module) api() (api, error) {
	libraries, err := m.list("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	all := api{}
	for _, path := range slices.DeleteFunc(strings.Fields(libraries), isInternal) {
		pkg, err := m.importer.Import(path)
		if err != nil {
			return nil, err
		}
		if all[path], err = declarations(pkg); err != nil {
			return nil, fmt.Errorf("write the declarations of %s: %w", path, err)
		}
		// Declarations that do not compile must not reach the baseline.
		if _, err := m.typeCheck(path, all[path]); err != nil {
			return nil, fmt.Errorf("read back the declarations of %s: %w", path, err)
		}
	}
	return all, nil
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

func (m module) typeCheck(path, source string) (*types.Package, error) {
	file, err := parser.ParseFile(m.files, path+extension, source, 0)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: m.importer}
	return config.Check(path, m.files, []*ast.File{file}, nil)
}

func (m module) list(args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = m.root, &complaints
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go list %s: %w\n%s", args[len(args)-1], err, &complaints)
	}
	return strings.TrimSpace(string(output)), nil
}
