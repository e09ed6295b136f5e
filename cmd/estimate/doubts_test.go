package main

import "testing"

func TestATotalIsLeftOutOrToldWhateverItsLabel(t *testing.T) {
	const rows, bin = "name,size\na,3\nb,4\nc,6\n", "--capacity 99"
	checkFiles(t, []fileCase{
		{rows + "Итого,13\n", bin, "3: 13", "left out"},
		{rows + "合計,13\n", bin, "3: 13", "left out"},
		{rows + "All,13\n", bin, "4: 26", "stdin:5: took this row for an item"},
		{rows + "NULL,13\n", bin + " --jq .size", "4: 26", "is the last"},
		{rows + "All,13\n", bin + " --keep-totals", "4: 26", ""},
		{rows + "d,13\ne,1\n", bin, "5: 27", ""},
		{"name,size\na,2\nb,2\nc,4\nd,8\n", bin, "4: 16", ""},
		{"name,size\na,3\nb,4\n,7\n", bin, "3: 14", "no label"},
		{"name,length,qty\na,30,2\nb,9,1\nTotal,,3\n", "--capacity length=99 --count-column qty", "3: 69", "left out"},
		{"cpu,memory\n3,1\n4,1\nTotal,2\n", "--capacity 9,9", "2: 7,2", "left out"},
		{`{"a":3,"b":4,"total":7}`, bin, "2: 7", "left out"},
		{`[{"name":"a","size":3},{"name":"b","size":4},{"name":"Total","size":7}]`, bin, "2: 7", "left out"},
		{`{"a":3,"b":4,"c":7}`, bin, "3: 14", ""},
	})
}
