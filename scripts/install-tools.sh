#!/usr/bin/env bash
# Installs the outside servers that the tests use, under .tools/. No service is started.
set -euo pipefail
tools=$(cd "$(dirname "$0")/.." && pwd)/.tools
mkdir -p "$tools/bin"

if [ ! -x "$tools/conda/bin/helm" ]; then
  conda=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "make tools needs micromamba, mamba or conda on the PATH." >&2
    exit 1
  }
  rm -rf "$tools/conda"
  "$conda" create --yes --quiet --prefix "$tools/conda" --override-channels --channel conda-forge \
    minio-server kubernetes-helm kubernetes-server kubernetes-client etcd
fi
for name in minio helm kube-apiserver kubectl etcd; do
  ln -sf "../conda/bin/$name" "$tools/bin/$name"
done

if [ ! -x "$tools/debian/usr/bin/promtool" ]; then
  if ! command -v apt-get >/dev/null; then
    echo "Prometheus comes from Debian's packages. Put prometheus and promtool on the PATH." >&2
    exit 0
  fi
  packages=$(mktemp -d)
  chmod 755 "$packages"
  # Older releases of Debian have promtool in the prometheus package.
  (cd "$packages" && apt-get -qq download prometheus $(apt-cache pkgnames promtool))
  for package in "$packages"/*.deb; do dpkg -x "$package" "$tools/debian"; done
  rm -r "$packages"
fi
for name in prometheus promtool; do
  ln -sf "../debian/usr/bin/$name" "$tools/bin/$name"
done
