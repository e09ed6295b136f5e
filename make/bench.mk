BENCHMARKS ?= ingest streams insert solve fleet placement estimate stored watcher live methods

.PHONY: bench

# One at a time, since they share the processors. BENCHFLAGS suits a single benchmark:
#   make bench BENCHMARKS=solve BENCHFLAGS='-runs 9'
bench: ## Run the benchmarks of docs/internals/performance.md (needs java, mvn, python3, redis-server)
	@set -e; cd bench; for name in $(BENCHMARKS); do \
		printf '\n## %s\n' $$name; \
		$(GO) run ./$$name $(BENCHFLAGS); \
	done
