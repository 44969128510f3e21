# Every target installs and builds what it needs. Tools that the product itself does not need go under .cache/.
#
#   make run                    serve a scratch demo warehouse          FLAGS='--port 5434'
#   make test                   the test suite; needs only Node         TESTS=test/sql
#   make lint, make typecheck   the static checks
#   make interop                real clients and other engines          PARTS=clients FLAGS='--clients psql,jdbc'
#   make superset               the README's steps, then Apache Superset
#   make bench                  the figures of docs/performance.md      PARTS=tpch FLAGS=--check-only

BIN := node_modules/.bin
INSTALLED := node_modules/.package-lock.json
NPM_FLAGS := --ignore-scripts --include=dev --no-audit --no-fund

.PHONY: build run test lint typecheck interop superset bench clean

build: $(INSTALLED)
	$(BIN)/tsc
	$(BIN)/tsc --project lib/server/console/browser

run: build
	@node scripts/run-demo.js $(FLAGS)

test: build
	node scripts/tests/run.js $(TESTS)

lint: $(INSTALLED)
	$(BIN)/biome check --error-on-warnings .
	node scripts/check-layers.js

typecheck: $(INSTALLED)
	$(BIN)/tsc --noEmit --incremental false --tsBuildInfoFile null
	$(BIN)/tsc --noEmit --project lib/server/console/browser

interop: build
	node interop/run.js $(PARTS) $(FLAGS)

superset: build
	node interop/superset/run.js

bench: build
	node bench/run.js $(PARTS) $(FLAGS)

clean:
	rm -rf dist .tap .cache

# An existing installation is updated in place, so that a gateway running from it is not disturbed.
$(INSTALLED): package-lock.json
	npm $(if $(wildcard $@),install --no-save,ci) $(NPM_FLAGS)
	@touch $@
