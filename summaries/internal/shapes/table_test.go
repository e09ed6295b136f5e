package shapes

import (
	"math/rand/v2"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table, model := New(2), map[[2]float64]int64{}
	for step := range 50_000 {
		size := [2]float64{float64(random.IntN(15)), float64(random.IntN(15)) / 10}
		switch row := table.Find(size[:]); {
		case (row >= 0) != (model[size] != 0) || row >= 0 && table.Count(row) != model[size] || table.Len() != len(model):
			t.Fatalf("step %d: row %d of %d for %v, whose count is %d", step, row, table.Len(), size, model[size])
		case step%1000 == 999:
			table.Filter(func(row, _ int) bool {
				if table.Count(row) == 1 {
					delete(model, [2]float64(table.Size(row)))
				}
				return table.Count(row) != 1
			})
		case row >= 0 && random.IntN(2) == 0:
			table.Delete(row)
			delete(model, size)
		default:
			table.Add(size[:], 1)
			model[size]++
		}
	}
}
