# The product, and everything below but the race detector and DuckDB, needs no C compiler.
export CGO_ENABLED := 0

VERSITYGW := github.com/versity/versitygw/cmd/versitygw@v1.8.0
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
SERVERS := etcd=3.4.16 kubernetes-client=1.34.3 kubernetes-server=1.34.3 seaweedfs=4.18
TOOLS := $(CURDIR)/.tools
MODULES := . suites benchmarks internal/text/simd/gen

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
COMMIT := $(shell git rev-parse HEAD 2>/dev/null)
CLI := github.com/minwise/minwise/internal/cli
BUILD := go build -trimpath -ldflags '-s -w -X $(CLI).release=$(VERSION) -X $(CLI).commit=$(COMMIT)'
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
IMAGE ?= minwise
CA_ROOTS ?= $(firstword $(wildcard /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem))
SUITE := go -C suites test -count=1 -timeout 20m

.PHONY: build test lint generate fuzz bench dist image image-context s3-image s3-context cluster cluster-down clean \
	test-kernels test-race test-manuals test-crawl test-duckdb test-docker test-slurm test-browser test-release test-compat \
	test-namespaces test-kubernetes test-interop test-python lint-python wheels

build:
	$(BUILD) -o bin/minwise ./cmd/minwise

test: $(TOOLS)/versitygw
	go test -timeout 20m ./...

# Every CPU path meets the same vectors.
test-kernels:
	MINWISE_TEST_KERNEL=go go test -tags purego . ./sketch ./internal/text/simd ./internal/text ./internal/kinds/dedup/exact
	go test -tags purego -run 'JSON|Tables' ./internal/corpus
	go test -tags purego ./internal/checksum ./internal/corpus/gunzip ./internal/corpus/html ./internal/corpus/html/markup
	go test -tags purego -run 'BruteForce|Stored' ./tests ./internal/kinds/dedup ./internal/kinds/trim ./internal/kinds/decontaminate
ifeq ($(shell go env GOARCH),amd64)
	GODEBUG=cpu.avx512f=off MINWISE_TEST_KERNEL=avx2 go test -count=1 ./sketch ./internal/text/simd
endif

test-race: $(TOOLS)/versitygw
	CGO_ENABLED=1 go test -race -timeout 20m . ./storage ./coordinator ./internal/engine/shuffle
	CGO_ENABLED=1 go test -race -timeout 20m -skip Requests ./internal/engine
	CGO_ENABLED=1 go test -race -timeout 20m -run 'Resources|TwoCopies|Damaged|SecondCopy|AnyMix|EveryThread|ManyThreads|IndexOnce' ./tests

# These need more than Go. docs/development.md says what.
test-manuals: $(TOOLS)/versitygw
	$(SUITE) ./manuals
test-crawl:
	$(SUITE) ./crawl
test-duckdb:
	CGO_ENABLED=1 $(SUITE) ./duckdb
test-docker: image s3-image
	$(SUITE) ./compose -run Docker
test-namespaces: image-context s3-context
	$(SUITE) ./compose -run Namespaces
test-kubernetes: image-context $(TOOLS)/versitygw $(TOOLS)/servers/installed
	$(SUITE) ./kubernetes
test-interop: $(TOOLS)/python/installed $(TOOLS)/servers/installed
	$(SUITE) ./interop
test-python: $(TOOLS)/python/installed $(TOOLS)/versitygw
	$(SUITE) ./python
test-slurm: $(TOOLS)/versitygw
	$(SUITE) ./slurm
test-browser:
	$(SUITE) ./browser
test-compat:
	$(SUITE) ./compat
test-release: dist wheels
	$(SUITE) ./release

lint: $(TOOLS)/golangci-lint
	go build ./...
	for module in $(MODULES); do (cd $$module && CGO_ENABLED=1 $(TOOLS)/golangci-lint run --config $(CURDIR)/.golangci.yml ./...) || exit 1; done

lint-python: $(TOOLS)/python/installed
	$(TOOLS)/python/bin/ruff check --no-cache
	$(TOOLS)/python/bin/ruff format --no-cache --check --exclude '*.md'
	cd python && $(TOOLS)/python/bin/mypy --cache-dir $(TOOLS)/mypy
	$(TOOLS)/python/bin/mypy --cache-dir $(TOOLS)/mypy --strict --ignore-missing-imports --no-site-packages benchmarks/peers

generate:
	go generate ./internal/text/simd ./internal/text/ucd
	go run ./python/generate python/src/minwise

FUZZ_TIME ?= 30s
fuzz:
	go test -list '^Fuzz' ./... | awk '/^Fuzz/ { names[n++] = $$1 } /^ok/ { while (n) print $$2, names[--n] }' | \
		while read package name; do go test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ_TIME) $$package || exit 1; done

# BENCH picks the parts and their options: see docs/performance.md.
bench: build $(TOOLS)/versitygw
	go -C benchmarks run . $(BENCH)

dist: build
	rm -rf dist/release && mkdir -p dist/release/completions
	for shell in bash zsh fish; do bin/minwise completion $$shell > dist/release/completions/minwise.$$shell || exit 1; done
	for platform in $(PLATFORMS); do \
		name=minwise-$(VERSION)-$$platform && folder=dist/release/$$name && mkdir $$folder && \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -o $$folder/minwise ./cmd/minwise && \
		go run ./internal/notices $$platform > $$folder/THIRD-PARTY-NOTICES.txt && \
		cp -R README.md docs deploy dist/release/completions $$folder && \
		tar -C dist/release -czf $$folder.tar.gz $$name && rm -r $$folder || exit 1; \
	done
	rm -r dist/release/completions
	cd dist/release && { sha256sum *.tar.gz 2>/dev/null || shasum -a 256 *.tar.gz; } > SHA256SUMS

wheels: $(TOOLS)/hatchling/installed
	rm -rf dist/wheels
	cd python && for platform in $(PLATFORMS); do \
		MINWISE_PLATFORM=$$platform MINWISE_VERSION=$(VERSION) $(TOOLS)/hatchling/bin/python -B -m hatchling build -t wheel -d ../dist/wheels || exit 1; \
	done

image: image-context
	docker build -t $(IMAGE) -f deploy/Dockerfile dist/image
image-context:
	rm -rf dist/image && mkdir -p dist/image/empty
	GOOS=linux $(BUILD) -o dist/image/minwise ./cmd/minwise
	go run ./internal/notices linux-$(shell go env GOARCH) > dist/image/THIRD-PARTY-NOTICES.txt
	cp $(CA_ROOTS) dist/image/ca-certificates.crt

s3-image: s3-context
	docker build -t minwise-s3 -f deploy/s3.Dockerfile dist/s3
# Go refuses to install for another system into a GOBIN, so this builds in a module of its own.
s3-context:
	rm -rf dist/s3 && mkdir -p dist/s3/buckets/corpus
	cd dist/s3 && go mod init s3 && go get $(VERSITYGW) && GOOS=linux go build -o versitygw $(firstword $(subst @, ,$(VERSITYGW)))

COMPOSE = $(shell command -v docker-compose || echo docker compose) -f deploy/compose.yaml -p minwise
WORKERS ?= 2
cluster: image s3-image
	$(COMPOSE) up -d --scale worker=$(WORKERS)
cluster-down:
	$(COMPOSE) down

clean:
	rm -rf bin dist

$(TOOLS)/versitygw:
	GOBIN=$(TOOLS) go install $(VERSITYGW)

$(TOOLS)/golangci-lint:
	GOBIN=$(TOOLS) go install $(GOLANGCI_LINT)

$(TOOLS)/python/installed: suites/interop/requirements.txt
	python3 -m venv --clear $(TOOLS)/python
	$(TOOLS)/python/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement $<
	touch $@

$(TOOLS)/hatchling/installed:
	python3 -m venv --clear $(TOOLS)/hatchling
	$(TOOLS)/hatchling/bin/pip install --quiet --disable-pip-version-check $(shell grep hatchling suites/interop/requirements.txt)
	touch $@

$(TOOLS)/servers/installed:
	micromamba create --yes --quiet --prefix $(TOOLS)/servers --override-channels --channel conda-forge $(SERVERS)
	touch $@

# The benchmarks ask for these one by one, so that a peer that does not install stops no other.
# text-dedup needs Python 3.12.
$(TOOLS)/peers/python/bin/python:
	micromamba create --yes --quiet --prefix $(TOOLS)/peers/python --override-channels --channel conda-forge python=3.12 pip

$(TOOLS)/peers/%/installed: benchmarks/peers/requirements/%.txt | $(TOOLS)/peers/python/bin/python
	$(TOOLS)/peers/python/bin/python -m venv --clear --without-pip $(@D)
	$(TOOLS)/peers/python/bin/python -m pip --python $(@D)/bin/python install --quiet --disable-pip-version-check --no-deps --requirement $<
	touch $@
