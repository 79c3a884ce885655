#!/bin/sh
# Installs the Debian or Ubuntu packages that are missing, as root or with sudo. Elsewhere it names what is missing.
#
# usage: conf/packages.sh GROUP...    (build, test, checks, bench, arm)
set -eu

packages=
for group in "$@"; do
  case $group in
  build)
    packages="$packages gcc make pkg-config zlib1g-dev libarchive-dev libmatio-dev"
    # Whoever names a PETSc of their own has its MPI too
    [ -n "${PETSC_DIR:-}" ] || packages="$packages openmpi-bin libopenblas0-serial python3-scipy libpetsc-real-dev libslepc-real-dev libtrilinos-zoltan-dev"
    ;;
  test)
    packages="$packages g++ git iproute2 python3-pytest python3-pytest-xdist python3-scipy python3-pil python3-sklearn python3-venv dict-gcide"
    [ -n "${PETSC_DIR:-}" ] || packages="$packages python3-petsc4py python3-petsc4py-real python3-slepc4py python3-slepc4py-real examples"
    ;;
  checks) packages="$packages clang clang-format clang-tidy libclang-rt-dev python3-venv libpetsc-complex-dev libslepc-complex-dev libpetsc64-real-dev libslepc64-real-dev" ;;
  bench) packages="$packages g++ libeigen3-dev iproute2 time python3-dev python3-matplotlib python3-venv" ;;
  arm) packages="$packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user" ;;
  *) echo "$0: unknown group '$group'" >&2 && exit 2 ;;
  esac
done

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
  missing=
  for tool in cc make pkg-config mpiexec; do command -v $tool >/dev/null || missing="$missing $tool,"; done
  pkg-config --exists zlib 2>/dev/null || missing="$missing zlib with its headers,"
  [ -n "${PETSC_DIR:-}" ] || pkg-config --exists PETSc 2>/dev/null || missing="$missing PETSc 3.18 or later (set PETSC_DIR),"
  case " $* " in *" test "*) python3 -c 'import pytest, scipy, PIL' 2>/dev/null || missing="$missing Python's pytest, scipy and pillow," ;; esac
  [ -n "$missing" ] || exit 0
  echo "Please install:${missing%,}." >&2
  exit 1
fi

is_installed() {
  dpkg-query -W -f '${Status}\n' "$1" 2>/dev/null | grep -q 'ok installed'
}

install() {
  missing=
  for package in "$@"; do is_installed "$package" || missing="$missing $package"; done
  [ -n "$missing" ] || return 0
  echo "Installing missing packages:$missing"
  sudo=
  if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || { echo "That needs root or sudo. As root, run: apt-get install$missing" >&2 && exit 1; }
    sudo=sudo
  fi
  $sudo apt-get -qq update
  # shellcheck disable=SC2086
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends -o Dpkg::Options::=--force-unsafe-io -o Dpkg::Use-Pty=0 install $missing >/dev/null
}

# shellcheck disable=SC2046
install $(echo "$packages" | sed 's/ examples//')
# The packages of PETSc's and SLEPc's examples carry the version in their names
case $packages in *" examples"*)
  release() { pkg-config --modversion "$1" | cut -d . -f 1,2; }
  install "libpetsc$(release PETSc)-dev-examples" "libslepc$(release SLEPc)-dev-examples"
  ;;
esac
