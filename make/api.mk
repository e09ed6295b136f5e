.PHONY: api-check api-baseline

api-check: ## Fail on a breaking change to an exported Go API, or a package that the baseline lacks
	$(GO) run -C api/go .

api-baseline: ## Rewrite api/go/baseline from the code, unless the code breaks it
	$(GO) run -C api/go . -write
