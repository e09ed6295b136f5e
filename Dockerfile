# The worker, with watcher, producer and estimate beside it: static binaries on an empty base.
# `make image` builds it with the version and the tag that the chart expects.
ARG BUILD_IMAGE=golang:1.26
ARG BASE_IMAGE=scratch

# Go cross-compiles, so this stage runs natively whatever the target.
FROM --platform=$BUILDPLATFORM $BUILD_IMAGE AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION=dev
RUN CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -buildvcs=false \
      -ldflags "-s -w -X stowage/internal/base/version.Version=$VERSION" \
      -o /out/usr/local/bin/ ./cmd/worker ./cmd/watcher ./cmd/producer ./cmd/estimate \
 && mkdir -m 1777 /out/tmp

FROM $BASE_IMAGE
ARG VERSION=dev
LABEL org.opencontainers.image.title="Stowage" \
      org.opencontainers.image.description="Proven intervals for bin packing and scheduling, from Kafka streams" \
      org.opencontainers.image.licenses="Apache-2.0" \
      org.opencontainers.image.version="$VERSION"
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /
COPY LICENSE /usr/share/doc/stowage/
# The default, 127.0.0.1, cannot be reached from outside a container.
ENV PATH=/usr/local/bin:/usr/bin:/bin STOWAGE_HTTP_LISTEN=:8080
EXPOSE 8080
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/worker"]
