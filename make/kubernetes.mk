KUBERNETES_VERSION := 1.34.3
ETCD_VERSION       := 3.4.16
KUBERNETES         := $(CACHE)/kubernetes-$(KUBERNETES_VERSION)-etcd-$(ETCD_VERSION)

.PHONY: kubernetes-servers

# The tests look in $(CACHE)/kubernetes/bin, and then on PATH.
kubernetes-servers: $(KUBERNETES)/installed ## Install etcd, kube-apiserver and kube-scheduler for test-real (needs micromamba)
	@ln -sfn $(KUBERNETES) $(CACHE)/kubernetes

$(KUBERNETES)/installed:
	rm -rf $(@D)
	micromamba create --yes --quiet --root-prefix $(CACHE)/micromamba --prefix $(@D) --override-channels --channel conda-forge \
		kubernetes-server=$(KUBERNETES_VERSION) etcd=$(ETCD_VERSION)
	touch $@

ifneq ($(shell command -v micromamba),)
test-real: kubernetes-servers
else ifeq ($(shell command -v kube-scheduler),)
.PHONY: no-kubernetes
test-real: no-kubernetes
no-kubernetes:
	@echo 'There is no micromamba or kube-scheduler on PATH. Outside CI, the tests skip Kubernetes unless it is in $(CACHE).'
endif
