package bracket

import (
	"reflect"
	"testing"
)

func one(kind string, scale, size float64) Instance {
	return Instance{Kind: kind, Scale: scale, Classes: []Class{{Size: []float64{size}, Count: 1}}}
}

func sizesOf(instances []Instance) (all map[string][][]float64) {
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
	part := Bracket{Dims: 1, Items: 1, Exact: true, Largest: []float64{3}, Hard: []Instance{one(KindExact, 0, 3)}}
	u := Union(part, part)
	if want := []Class{{Size: []float64{3}, Count: 2}}; !u.Exact || u.Items != 2 || u.Easy != nil || !reflect.DeepEqual(u.Hard[0].Classes, want) {
		t.Errorf("got %+v", u)
	}
	if part.Hard[0].Classes[0].Count != 1 {
		t.Error("the part was changed")
	}
}

func TestEveryAlternativeOfAUnionCoversEveryPartOnce(t *testing.T) {
	u := Union(
		Bracket{Dims: 1, Exact: true, Hard: []Instance{one(KindExact, 0, 1)}},
		Bracket{Dims: 1, Hard: []Instance{one("boxes", 0, 2), one("split", 10, 3), one("split", 10, 4)}, Easy: []Instance{one("boxes", 0, 1.5)}},
		Bracket{Dims: 1, Hard: []Instance{one("split", 10, 5), one("split", 20, 6)}},
	)
	hard := map[string][][]float64{"boxes": {{1, 2}, {5}, {6}}, "split": {{1}, {3, 5}, {4}, {6}}}
	if got := sizesOf(u.Hard); u.Exact || !reflect.DeepEqual(got, hard) {
		t.Errorf("hard: got %v, want %v", got, hard)
	}
	if got, want := sizesOf(u.Easy), (map[string][][]float64{"boxes": {{1, 1.5}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("easy: got %v, want %v", got, want)
	}
}
