// Package formats converts the kinds of file that are neither tables of text nor JSON, one to a
// source file. Only estimate and producer import it, so the worker links none of its libraries.
package formats

import (
	"bytes"
	"strings"

	"stowage/cmd/internal/files"
)

// All returns every format.
func All() []files.Format {
	return []files.Format{workbook{}, parquetFile{}, junit{}, goTest{}, yamlFile{}}
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", `"`, `""`)

// writeRow writes cells as one line of TSV.
func writeRow(text *bytes.Buffer, cells ...string) {
	for i, cell := range cells {
		if i > 0 {
			text.WriteByte('\t')
		}
		if strings.ContainsAny(cell, "\t\r\n\"") {
			cell = `"` + oneLine.Replace(cell) + `"`
		}
		text.WriteString(cell)
	}
	text.WriteByte('\n')
}
