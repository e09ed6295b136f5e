# `make help` lists the targets. Only Go and make are needed unless a target says otherwise.

GO    ?= go
# Tools and Kafka's jars are fetched once for each user, not for each clone.
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/stowage

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS ?= -X stowage/internal/base/version.Version=$(VERSION)

LINT_VERSION := v2.15.0
LINT         := $(CACHE)/golangci-lint-$(LINT_VERSION)/golangci-lint
MODULES       = $(patsubst %/go.mod,%,$(wildcard ./go.mod ./*/go.mod ./api/*/go.mod ./examples/*/go.mod))

# PKG and RUN narrow test, test-real, lint and fuzz: make test PKG=./stream RUN=Window
PKG       ?= ./...
RUN       ?= .
TESTFLAGS ?=
FUZZTIME  ?= 15s

SEED    ?= 1
FAULTS  ?= 100
RECORDS ?= 10000000
ONLY    ?=

.DEFAULT_GOAL := build
.PHONY: build demo demo-producer test test-real chaos mutate fuzz lint fmt servers servers-stop clean help

build: ## Build the commands into bin/
	$(GO) build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

# The demo is built to start soon from an empty cache. The tag leaves out the AWS SDK and the
# decoders of Avro and Protobuf. Only the code that summarizes and solves is optimized; the last
# pattern that matches a package wins. One thread a compiler and a lazy collector save CPU time.
# The result stays out of bin/, lest it be taken for a real build.
OPTIMIZED = math/... slices sort sync/... internal/runtime/... gonum.org/... $(patsubst %,stowage/%/...,bracket quantity solve stream summaries internal/base internal/placement internal/cluster)
DEMOBUILD = CGO_ENABLED=0 GOGC=400 $(GO) build -tags demo -ldflags '-s -w $(LDFLAGS)' \
	-gcflags 'all=-c=1 -dwarf=false -N -l' $(patsubst %,-gcflags '%=-c=1 -dwarf=false',$(OPTIMIZED))

demo: ## Run a worker on an embedded Kafka and Redis, with live streams
	@echo 'Building the demo. The first build takes about a minute.'
	@$(DEMOBUILD) -o .cache/demo/ ./cmd/demo
	@install cmd/demo/producer.sh .cache/demo/producer
	@.cache/demo/demo $(ARGS)

demo-producer:
	@test -e .cache/demo/built/producer || echo 'Building the producer. The first build takes some seconds.'
	@$(DEMOBUILD) -o .cache/demo/built/ ./cmd/producer

test: ## Run the unit tests, and the end-to-end tests on embedded servers
	$(GO) test $(TESTFLAGS) -run '$(RUN)' $(PKG)

test-real: ## Run the end-to-end tests on Apache Kafka, Redis and Kubernetes (needs java, mvn, redis-server, kcat, micromamba)
	$(GO) test -tags real -count=1 -timeout 20m $(TESTFLAGS) -run '$(RUN)' $(if $(filter ./...,$(PKG)),$(REAL_PACKAGES),$(PKG))

# Only a package with a file tagged `real` behaves differently on real servers.
REAL_PACKAGES = $(sort $(dir $(shell grep -rl --include='*_test.go' --exclude-dir=bench '^//go:build real' .)))

chaos: ## Inject FAULTS faults, drawn from SEED, while RECORDS records flow through three brokers
	$(GO) test -tags chaos -count=1 -timeout 120m $(TESTFLAGS) -v ./test/chaos -seed $(SEED) -faults $(FAULTS) -records $(RECORDS) -only '$(ONLY)'

mutate: ## Plant faults in the core's roundings and bounds, and fail unless the tests catch each
	$(GO) run ./test/mutate -run '$(RUN)'

fuzz: ## Run each fuzz target for FUZZTIME
	@set -e; for package in $$($(GO) list $(PKG)); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz' | grep -E '$(RUN)'); do \
			echo "$$package $$target"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

lint: $(LINT) ## Run golangci-lint on every module, under every build tag
	@status=0; for module in $(if $(filter ./...,$(PKG)),$(MODULES),.); do \
		echo "lint $$module"; \
		(cd $$module && $(LINT) run --config $(CURDIR)/.golangci.yml $(PKG)) || status=1; \
	done; exit $$status

fmt: $(LINT) ## Format the code as lint wants it
	$(LINT) fmt $(PKG)

$(LINT):
	GOBIN=$(@D) $(GO) install -ldflags '-s -w' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

servers: ## Start Apache Kafka on 127.0.0.1:9092 and Redis on 127.0.0.1:6379, and leave them up
	@$(GO) build -o .cache/servers ./internal/testkit/rig/servers
	@.cache/servers start $(SERVERFLAGS)

servers-stop: ## Stop those servers and delete their data
	@$(GO) run ./internal/testkit/rig/servers stop

clean: ## Delete what was built in this clone
	rm -rf bin dist .cache/demo

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

include $(wildcard make/*.mk)
