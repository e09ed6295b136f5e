#!/bin/sh
# `make demo` puts this beside the demo. It builds the producer when that is first wanted.
here=$(dirname "$0")
make -s -C "$here/../.." demo-producer >&2 && exec "$here/built/producer" "$@"
