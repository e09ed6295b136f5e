//go:build browser

package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"go.uber.org/zap"

	"stowage/internal/testkit/rig"
)

// A tab is the dashboard in headless Chromium, served from loopback.
type tab struct {
	*testing.T
	ctx context.Context
	url string
}

// openTab fails the test on an exception or a breach of the page's policy, such as a
// request to another site. The page is served under a prefix, as behind a proxy.
func openTab(t *testing.T, reader Reader, options Options) tab {
	t.Parallel()
	server := httptest.NewServer(http.StripPrefix("/stowage", New(reader, options, zap.NewNop())))
	t.Cleanup(server.Close)
	path := os.Getenv("CHROMIUM")
	if path == "" {
		var err error
		if path, err = exec.LookPath("chromium"); err != nil {
			t.Fatal("install chromium, or give the path of a browser in CHROMIUM")
		}
	}
	flags := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		flags = append(flags, chromedp.NoSandbox)
	}
	ctx, stopTimer := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, flags...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var watcher sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopTimer()
		watcher.Wait()
	})
	messages := chromedp.Console(ctx)
	watcher.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// The browser logs every answer of the API but 200, and tests provoke some.
			if !strings.HasPrefix(message.URL, server.URL+"/stowage/v1/") {
				t.Errorf("console: %s (%s:%d)", message.Text, message.URL, message.Line+1)
			}
		}
	})
	b := tab{t, ctx, server.URL + "/stowage/"}
	b.resize(1440, 900)
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b tab) resize(width, height int64) { b.do(chromedp.EmulateViewport(width, height)) }

func (b tab) prefer(scheme string) {
	must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	}))
}

// visit loads the page afresh at a fragment.
func (b tab) visit(fragment string) {
	b.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(b.url+fragment))
}

func evaluate[T any](b tab, script string) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return value
}

// await waits until an expression is true. chromedp.Poll would not do: just after a
// navigation it can ask the page that has gone.
func (b tab) await(expression string) {
	b.Helper()
	err := rig.Until(func() error {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")"))
		if err == nil && !holds {
			return errors.New("false")
		}
		return err
	})
	if err != nil {
		b.Fatalf("%s: %v; the page reads:\n%s", expression, err, evaluate[string](b, "document.body.innerText"))
	}
}

// showing is an expression for the visible element that matches a selector and holds a text.
func showing(selector, text string) string {
	return fmt.Sprintf(`[...document.querySelectorAll(%s)].find((e) => e.checkVisibility() && e.innerText.replace(/\s+/g, ' ').includes(%s))`,
		strconv.Quote(selector), strconv.Quote(text))
}

func (b tab) awaitText(selector, text string) {
	b.Helper()
	b.await(showing(selector, text))
}

func (b tab) click(selector, text string) {
	b.Helper()
	b.awaitText(selector, text)
	evaluate[bool](b, showing(selector, text)+".click(), true")
}

// enter types over the contents of a field.
func (b tab) enter(selector, keys string) {
	b.Helper()
	b.awaitText(selector, "")
	evaluate[bool](b, fmt.Sprintf("((e) => (e.focus(), e.select(), true))(%s)", showing(selector, "")))
	b.do(chromedp.KeyEvent(keys))
}
