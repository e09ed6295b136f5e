package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"
)

//go:embed dashboard
var dashboard embed.FS

// mediaTypes stands in for the system's table, which a minimal image lacks.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// An asset is a file of the dashboard. It holds no data, and so needs no token.
type asset struct {
	content         []byte
	mediaType, etag string
}

// loadAssets returns the dashboard's files by their paths.
func loadAssets() map[string]asset {
	assets := map[string]asset{}
	files, _ := dashboard.ReadDir("dashboard") // what is embedded can be read
	for _, file := range files {
		content, _ := dashboard.ReadFile("dashboard/" + file.Name())
		at := "/dashboard/" + file.Name()
		if file.Name() == "index.html" {
			at = "/"
		}
		assets[at] = asset{content, mediaTypes[path.Ext(file.Name())], fmt.Sprintf(`"%.12x"`, sha256.Sum256(content))}
	}
	return assets
}

func (a asset) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", a.mediaType)
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", a.etag)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(a.content))
}
