#!/bin/sh
# Builds PETSc and SLEPc from their source releases on PyPI, with debugging on. `cuda` is the newest release, optimised and with CUDA.
#
# usage: conf/build-petsc.sh DIR [VERSION|newest|cuda] [configure options...]
#
# Afterwards use PETSC_DIR=DIR/petsc PETSC_ARCH=arch SLEPC_DIR=DIR/slepc. A finished step is not repeated. SLEPC_VERSION pins SLEPc.
set -eu

[ $# -ge 1 ] || { sed -n '2,6s/^# \{0,1\}//p' "$0" >&2; exit 2; }
mkdir -p "$1"
top=$(cd "$1" && pwd)
version=${2:-newest}
shift
[ $# -eq 0 ] || shift

if [ "$version" = cuda ]; then
  version=newest
  # PETSc asks the GPU for its generation. Code for 8.0 also runs on later ones.
  nvidia-smi -L >/dev/null 2>&1 || set -- --with-cuda-arch=80 "$@"
  set -- --with-cuda=1 --with-debugging=0 COPTFLAGS=-O2 CXXOPTFLAGS=-O2 CUDAOPTFLAGS=-O2 "$@"
else
  set -- --with-debugging=1 COPTFLAGS='-g -O0' "$@"
fi

fetch() {
  [ ! -d "$top/$1" ] || return 0
  work=$(mktemp -d "$top/download.XXXXXX")
  python3 -m pip download --quiet --no-deps --no-binary "$1" --dest "$work" "$2"
  mkdir "$work/source"
  tar -xzf "$work"/*.tar.gz -C "$work/source" --strip-components=1
  mv "$work/source" "$top/$1"
  rm -rf "$work"
}

if [ "$version" = newest ]; then fetch petsc petsc; else fetch petsc "petsc==$version"; fi
export PETSC_DIR="$top/petsc" PETSC_ARCH=arch SLEPC_DIR="$top/slepc"
if [ ! -e "$PETSC_DIR/arch/lib/libpetsc.so" ]; then
  (cd "$PETSC_DIR" && python3 ./configure --with-fc=0 --with-x=0 "$@" && make all)
fi

[ "${WITH_SLEPC:-1}" = 1 ] || exit 0
minor=$(sed -n 's/^#define PETSC_VERSION_MINOR *//p' "$PETSC_DIR/include/petscversion.h")
# Without PETSC_DIR, pip would build another PETSc to read SLEPc's version
fetch slepc "slepc==${SLEPC_VERSION:-3.$minor.*}"
if [ ! -e "$SLEPC_DIR/arch/lib/libslepc.so" ]; then
  (cd "$SLEPC_DIR" && python3 ./configure && make)
fi
