HELM_VERSION     := 4.2.0
VALIDATE_VERSION := 1.37.0

# Each may be set to a copy that you already have.
HELM     ?= $(CACHE)/helm-$(HELM_VERSION)/bin/helm
PROMTOOL ?= $(or $(shell command -v promtool),$(CACHE)/promtool/promtool)
VALIDATE ?= $(CACHE)/kubernetes-validate-$(VALIDATE_VERSION)/bin/kubernetes-validate

.PHONY: test-deploy deploy-tools

test-deploy: deploy-tools ## Check the chart, alerts, dashboard, image and archives (needs Debian, python3, micromamba, buildah, root)
	HELM=$(HELM) PROMTOOL=$(PROMTOOL) VALIDATE=$(VALIDATE) $(GO) test -tags deploy -count=1 -timeout 20m $(TESTFLAGS) -run '$(RUN)' ./deploy

deploy-tools: $(HELM) $(PROMTOOL) $(VALIDATE)

ifneq ($(shell command -v micromamba),)
test-deploy: kubernetes-servers
endif

# Without micromamba it is compiled: unoptimised, which is sooner done.
$(CACHE)/helm-$(HELM_VERSION)/bin/helm:
ifneq ($(shell command -v micromamba),)
	micromamba create --yes --quiet --root-prefix $(CACHE)/micromamba --prefix $(CACHE)/helm-$(HELM_VERSION) \
		--override-channels --channel conda-forge kubernetes-helm=$(HELM_VERSION)
else
	GOBIN=$(@D) CGO_ENABLED=0 $(GO) install -ldflags '-s -w' -gcflags 'all=-N -l -dwarf=false' helm.sh/helm/v4/cmd/helm@v$(HELM_VERSION)
endif

# Taken out of Debian's package, because installing that would start a server.
$(CACHE)/promtool/promtool:
	mkdir -p $(@D)
	cd $(@D) && apt-get download -qq prometheus && \
		dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x --strip-components 3 ./usr/bin/promtool && rm prometheus_*.deb

$(CACHE)/kubernetes-validate-$(VALIDATE_VERSION)/bin/kubernetes-validate:
	python3 -m venv $(dir $(@D))
	$(@D)/pip install --quiet --disable-pip-version-check kubernetes-validate==$(VALIDATE_VERSION)
