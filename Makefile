# Every target installs and builds what it needs. Tools that the product itself does not need go under .cache/.
#
#   make run                    serve a scratch demo warehouse          FLAGS='--port 5434'
#   make test                   the test suite; needs only Node         TESTS=test/session
#   make coverage               the same, with coverage by area of lib/
#   make fuzz                   random queries against PostgreSQL       FLAGS='--queries 5000 --seed 7000'
#   make golden                 rewrite the expected plans              TESTS=test/planner
#   make lint, make typecheck   the static checks
#   make interop                real clients and other engines          PARTS=clients FLAGS='--clients psql,jdbc'
#   make superset               the README's steps, then Apache Superset
#   make bench                  the figures of docs/performance.md      PARTS=tpch FLAGS=--check-only

BIN := node_modules/.bin
COVERAGE := .cache/coverage
INSTALLED := node_modules/.package-lock.json
NPM_FLAGS := --ignore-scripts --include=dev --no-audit --no-fund

.PHONY: build run test coverage fuzz golden lint typecheck interop superset bench clean

build: $(INSTALLED)
	$(BIN)/tsc
	$(BIN)/tsc --project lib/server/console/browser

run: build
	@node scripts/run-demo.js $(FLAGS)

test: build
	node scripts/tests/run.js $(TESTS)

# What the browser runs is out of c8's sight.
coverage: build
	$(BIN)/c8 --all --src dist --include 'dist/**/*.js' --exclude 'dist/server/console/browser/**' --merge-async \
	  --reports-dir $(COVERAGE) --temp-directory $(COVERAGE)/raw --reporter json-summary --reporter html \
	  node scripts/tests/run.js $(TESTS)
	@node scripts/report-coverage.js $(COVERAGE)/coverage-summary.json
	@echo 'Each line is in $(COVERAGE)/index.html'

fuzz: build
	node scripts/fuzz.js $(FLAGS)

golden: build
	REWRITE_GOLDEN=1 node scripts/tests/run.js $(or $(TESTS),test/plans.test.js test/monitor/explain/explain.test.js)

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
