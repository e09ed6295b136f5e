package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/zap"

	"stowage/internal/base/caveat"
)

func TestTheListAndTheEstimateCarryThePublishedCaveats(t *testing.T) {
	reader := fleetReader(t)
	e := reader.streams["items/fleet-a"].published
	caveat.Add(&e.Caveats, &e.Complete, caveat.StaleIDs.Of(10, "no field a"))
	for _, path := range []string{"/v1/streams", "/v1/streams/items/fleet-a"} {
		w := httptest.NewRecorder()
		New(reader, Options{}, zap.NewNop()).ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
		openAPI().check(t, path, w)
		if strings.Count(w.Body.String(), `"complete":false,"caveats":[{"code":"stale_ids","count":10,"detail":"the latest`) != 1 {
			t.Errorf("%s gives %s", path, w.Body)
		}
	}
}
