#!/bin/sh
# Builds PETSc and SLEPc, with debugging on, from their source releases on PyPI.
#
# usage: conf/build-petsc.sh DIR [VERSION|newest] [configure options...]
#
# Afterwards use PETSC_DIR=DIR/petsc PETSC_ARCH=arch SLEPC_DIR=DIR/slepc. A finished step is not repeated.
set -eu

[ $# -ge 1 ] || { sed -n '2,6s/^# \{0,1\}//p' "$0" >&2; exit 2; }
mkdir -p "$1"
top=$(cd "$1" && pwd)
version=${2:-newest}
shift
[ $# -eq 0 ] || shift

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
  (cd "$PETSC_DIR" && python3 ./configure --with-debugging=1 --with-fc=0 --with-x=0 COPTFLAGS='-g -O0' "$@" && make all)
fi

[ "${WITH_SLEPC:-1}" = 1 ] || exit 0
minor=$(sed -n 's/^#define PETSC_VERSION_MINOR *//p' "$PETSC_DIR/include/petscversion.h")
(unset PETSC_DIR PETSC_ARCH SLEPC_DIR && fetch slepc "slepc==3.$minor.*")
if [ ! -e "$SLEPC_DIR/arch/lib/libslepc.so" ]; then
  (cd "$SLEPC_DIR" && python3 ./configure && make)
fi
