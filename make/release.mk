COMMANDS  := ./cmd/worker ./cmd/watcher ./cmd/producer ./cmd/estimate
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DIST      ?= dist
IMAGE     ?= stowage
DOCKER    ?= docker
# The chart names the release, so the image has the tag that the chart asks for.
RELEASE   := $(shell sed -n 's/^version: &release //p' deploy/helm/Chart.yaml)

.PHONY: install dist image

image: ## Build the image IMAGE, tagged with the chart's version (needs docker, or DOCKER=podman)
	$(DOCKER) build --build-arg VERSION=$(RELEASE) --tag $(IMAGE):$(RELEASE) $(IMAGEFLAGS) .

install: ## Install worker, watcher, producer and estimate into Go's bin directory, or PREFIX/bin
	$(if $(PREFIX),GOBIN='$(abspath $(DESTDIR)$(PREFIX))/bin') $(GO) install -ldflags '$(LDFLAGS)' $(COMMANDS)

dist: ## Build an archive for each of PLATFORMS into dist/, with SHA256SUMS
	@set -e; mkdir -p '$(DIST)'; archives=; \
	for platform in $(PLATFORMS); do \
		name=stowage-$(VERSION)-$${platform%/*}-$${platform#*/}; \
		echo "$(DIST)/$$name.tar.gz"; \
		rm -rf '$(DIST)'/$$name; \
		CGO_ENABLED=0 GOOS=$${platform%/*} GOARCH=$${platform#*/} \
			$(GO) build -trimpath -ldflags '-s -w $(LDFLAGS)' -o '$(DIST)'/$$name/ $(COMMANDS); \
		cp -R LICENSE README.md docs '$(DIST)'/$$name; \
		mkdir '$(DIST)'/$$name/api; \
		cp api/*.json api/*.yaml '$(DIST)'/$$name/api; \
		tar -czf '$(DIST)'/$$name.tar.gz -C '$(DIST)' $$name; \
		rm -r '$(DIST)'/$$name; \
		archives="$$archives $$name.tar.gz"; \
	done; \
	cd '$(DIST)'; $$(command -v sha256sum || echo shasum -a 256) $$archives >SHA256SUMS
