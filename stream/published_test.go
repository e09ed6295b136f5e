package stream

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"
)

func TestOffsetsOfSourcesShareOneObjectWithTheOthersAndReadBack(t *testing.T) {
	e := Estimate{Items: 3, Offsets: map[int32]int64{7: 80}, SourceOffsets: map[string]int64{"k8s.pods:2": 9}}
	text, err := json.Marshal(Published(e))
	if want := `"offsets":{"7":80,"k8s.pods:2":9}`; err != nil || !strings.Contains(string(text), want) {
		t.Fatalf("%s lacks %s (%v)", text, want, err)
	}
	var again Estimate
	err = json.Unmarshal(text, (*Published)(&again))
	if err != nil || again.Items != 3 || !maps.Equal(again.Offsets, e.Offsets) || !maps.Equal(again.SourceOffsets, e.SourceOffsets) {
		t.Fatalf("read %+v (%v)", again, err)
	}
}

func TestAnEstimateThatNoSourceFeedsIsPublishedInThePlainForm(t *testing.T) {
	e := Estimate{Items: 3, Offsets: map[int32]int64{7: 80, 10: 1}}
	text, err := json.Marshal(Published(e))
	if err != nil {
		t.Fatal(err)
	}
	var again Estimate
	if err := json.Unmarshal(text, &again); err != nil || again.Items != 3 || !maps.Equal(again.Offsets, e.Offsets) {
		t.Fatalf("read %+v from %s (%v)", again, text, err)
	}
}

func TestAStructThatEmbedsAnEstimateKeepsItsOwnFields(t *testing.T) {
	text, err := json.Marshal(struct {
		Estimate
		Team string
	}{Team: "ours"})
	if err != nil || !strings.Contains(string(text), `"Team":"ours"`) {
		t.Fatalf("wrote %s (%v)", text, err)
	}
}
