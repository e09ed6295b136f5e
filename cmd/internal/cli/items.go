package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"stowage/internal/input/jq"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
)

// addItemFlags adds the flags that make items of rows in some other way than one of each.
func (r *Reading) addItemFlags(f *pflag.FlagSet) {
	f.Func("jq", "read what this `PROGRAM` makes of each JSON value or row: sizes, records or objects", func(text string) error {
		r.JQ = text
		_, err := jq.Compile(text, jq.Limits{})
		return err
	})
	f.StringVar(&r.GroupBy, "group-by", "", "rows with the same `C` are one item, of their summed size")
	f.StringVar(&r.testList, "tests", "", "a `LIST` of today's tests, one a line: others are dropped, and new ones get a default duration")
	f.Func("default-duration", "with --tests, the duration `D` of a new test (default: the mean)", func(text string) error {
		q, _, err := size.Parse(text)
		if seconds, ok := size.ParseDuration(text); ok {
			q = seconds
		}
		r.DefaultSize = &q
		return err
	})
}

// Settle checks the flags against each other. The key is the column that a command wants beside
// each item, or "", and flag is the one that names it.
func (r *Reading) Settle(key, flag string) (err error) {
	r.KeyColumn = key
	switch {
	case r.DefaultSize != nil && r.testList == "":
		return Usagef("--default-duration needs --tests")
	case len(r.Units) > 1 && r.Dims > 0 && len(r.Units) != r.Dims:
		return Usagef("--unit gives %s for %s; give one for each, with none for a plain number", Count(int64(len(r.Units)), "unit"), Count(int64(r.Dims), "dimension"))
	case r.GroupBy == "" && r.testList == "":
		return nil
	case r.Placement:
		return Usagef("--placement cannot be combined with --group-by or --tests, since a group has no rules of its own")
	case r.Live:
		return Usagef("--follow cannot wait for the end of a group")
	case r.GroupBy != "" && key != "" && table.Fold(key) != table.Fold(r.GroupBy):
		return Usagef("--%s must be the column of --group-by, since a group has no other", flag)
	}
	r.GroupBy = cmp.Or(r.GroupBy, key, "name")
	if r.testList != "" {
		r.Tests, err = readList(r.testList)
	}
	return err
}

// readList returns the different lines of a file that are not empty.
func readList(path string) (names []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	b, err := table.Open(path, file, "", false)
	if err != nil {
		return nil, err
	}
	const mostBytes = 256 << 20
	text, err := io.ReadAll(io.LimitReader(b.Rest(), mostBytes+1))
	if err == nil && len(text) > mostBytes {
		err = errors.New("the list is longer than 256 MiB, which is the limit")
	}
	seen := map[string]bool{"": true}
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if name := string(table.Trim(line)); !seen[name] {
			seen[name], names = true, append(names, name)
		}
	}
	if err == nil && names == nil {
		err = errors.New("the list names no test")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return names, nil
}
