package summaries

import (
	"reflect"
	"testing"

	"stowage/bracket"
)

func joined(parts ...bracket.Bracket) bracket.Bracket {
	var e enclosure
	e.join(parts)
	return e.Bracket
}

func one(kind string, scale, size float64) bracket.Instance {
	return bracket.Instance{Kind: kind, Scale: scale, Classes: []bracket.Class{{Size: []float64{size}, Count: 1}}}
}

func sizesOf(instances []bracket.Instance) (all map[string][][]float64) {
	all = map[string][][]float64{}
	for _, in := range instances {
		var sizes []float64
		for _, c := range in.Classes {
			for range c.Count {
				sizes = append(sizes, c.Size[0])
			}
		}
		all[in.Kind] = append(all[in.Kind], sizes)
	}
	return all
}

func TestUnionOfExactPartsIsExact(t *testing.T) {
	part := bracket.Bracket{Dims: 1, Exact: true, Hard: []bracket.Instance{one(kindExact, 0, 3)}}
	u := joined(part, part)
	if want := []bracket.Class{{Size: []float64{3}, Count: 2}}; !u.Exact || u.Easy != nil || !reflect.DeepEqual(u.Hard[0].Classes, want) {
		t.Errorf("got %+v", u)
	}
	if part.Hard[0].Classes[0].Count != 1 {
		t.Error("the part was changed")
	}
}

func TestEveryAlternativeOfAUnionCoversEveryPartOnce(t *testing.T) {
	u := joined(
		bracket.Bracket{Dims: 1, Exact: true, Hard: []bracket.Instance{one(kindExact, 0, 1)}},
		bracket.Bracket{Dims: 1, Hard: []bracket.Instance{one("boxes", 0, 2), one("split", 10, 3), one("split", 10, 4)}, Easy: []bracket.Instance{one("boxes", 0, 1.5)}},
		bracket.Bracket{Dims: 1, Hard: []bracket.Instance{one("split", 10, 5), one("split", 20, 6)}},
	)
	hard := map[string][][]float64{"boxes": {{1, 2}, {5}, {6}}, "split": {{1}, {3, 5}, {4}, {6}}}
	if got := sizesOf(u.Hard); u.Exact || !reflect.DeepEqual(got, hard) {
		t.Errorf("hard: got %v, want %v", got, hard)
	}
	if got, want := sizesOf(u.Easy), (map[string][][]float64{"boxes": {{1, 1.5}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("easy: got %v, want %v", got, want)
	}
}

func TestSharesOfDifferentCapacitiesStayApart(t *testing.T) {
	shares := func(basis, size float64) bracket.Bracket {
		in := one(kindMaxNorm, 10, size)
		in.Basis = []float64{basis}
		return bracket.Bracket{Hard: []bracket.Instance{in}}
	}
	u := joined(shares(1, 3), shares(2, 4), shares(1, 5))
	if got := sizesOf(u.Hard)[kindMaxNorm]; !reflect.DeepEqual(got, [][]float64{{3, 5}, {4}}) || u.Hard[1].Basis[0] != 2 {
		t.Errorf("got %+v", u.Hard)
	}
}
