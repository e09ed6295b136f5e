// Package formats converts the kinds of file that are neither tables of text nor JSON, one to a
// source file. Only estimate and producer import it, so the worker links none of its libraries.
package formats

import (
	"strings"

	"stowage/cmd/internal/files"
)

// All is every format. The first that recognizes a file reads it.
var All = []files.Format{
	{Magic: "PK\x03\x04", Syntax: files.TSV, Convert: convertWorkbook},
	{Magic: "PAR1", Syntax: files.JSONLines, Convert: convertParquet},
	{Recognizes: isJUnit, Syntax: files.TSV, Convert: convertJUnit},
	{Recognizes: isGoTest, Syntax: files.TSV, Convert: convertGoTest},
	{Recognizes: isYAML, Syntax: files.JSON, Convert: convertYAML},
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", `"`, `""`)

// writeRow writes cells as one line of TSV.
func writeRow(c *files.Conversion, cells ...string) {
	for i, cell := range cells {
		if i > 0 {
			c.Out = append(c.Out, '\t')
		}
		if strings.ContainsAny(cell, "\t\r\n\"") {
			cell = `"` + oneLine.Replace(cell) + `"`
		}
		c.Out = append(c.Out, cell...)
	}
	c.Out = append(c.Out, '\n')
	c.Pass()
}
