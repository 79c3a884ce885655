#!/bin/sh
# Makes all that the self-contained wheel is built from, at pinned versions. A finished step is not repeated.
#
# usage: conf/wheel/prepare.sh DIR
#
#   DIR/tools      conda-forge's compiler for glibc 2.17, auditwheel and the rest
#   DIR/bundled    the libraries that go into the wheel, and in licenses/ the licence of each
#   DIR/petsc, DIR/slepc    without MPI, as shared and as static libraries
set -eu

[ $# -eq 1 ] || { sed -n '2,8s/^# \{0,1\}//p' "$0" >&2; exit 2; }
[ "$(uname -sm)" = "Linux x86_64" ] || { echo "The self-contained wheel is built on and for Linux on x86-64." >&2; exit 1; }
conf=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
top=$(cd "$1" && pwd)
tools=$top/tools bundled=$top/bundled
cc=$tools/bin/x86_64-conda-linux-gnu-gcc

PETSC=3.26.2 SLEPC=3.26.1
# Later ones need glibc 2.27
OPENBLAS=0.3.31.188.0
# There is a sysroot of 2.12 too, but the compiler's own libraries and OpenBLAS need 2.17
TOOLS='gcc_impl_linux-64=14.3 sysroot_linux-64=2.17 python=3.12 pip pkgconf patchelf bubblewrap'
# Each is named, as what they would bring along is either not linked or not wanted. libarchive's other build has LZO, under the GPL.
LIBRARIES='libamd=3.3.3 libsuitesparseconfig=7.10.1 libgomp=16.2 libarchive=3.8.7=lgpl_* bzip2=1.0.8 liblzma=5.8.3 lz4-c=1.10.0 zstd=1.5.7
  openssl=3.6 libmatio=1.5.30 hdf5=1.14.6=nompi_* libaec=1.1.5 zlib=1.3.2 libzlib=1.3.2'

install_from_conda_forge() {
  command -v micromamba >/dev/null || { echo "This needs micromamba: https://mamba.readthedocs.io" >&2; exit 1; }
  folder=$1
  shift
  rm -rf "$folder"
  micromamba create --quiet --yes --always-copy --override-channels --channel conda-forge --prefix "$folder" "$@"
}

# shellcheck disable=SC2086
get_tools() {
  install_from_conda_forge "$tools" $TOOLS
  "$tools/bin/python" -m pip install --quiet --root-user-action ignore 'auditwheel==6.*' hatchling
}

# shellcheck disable=SC2086
get_libraries() {
  (set -f && install_from_conda_forge "$bundled" --no-deps $LIBRARIES)
  for record in "$bundled"/conda-meta/*.json; do
    package=$(python3 -c 'import json, sys; print(json.load(open(sys.argv[1]))["link"]["source"])' "$record")
    add_licenses "$(basename "${record%-*}")" $(find "$package" -type f -path '*/licenses/*')
  done
  "$cc" -shared -fPIC -Wl,-soname,libcurl.so.4 "$conf/wheel/nonetwork.c" -o "$bundled/lib/libcurl.so.4"
  ln -s libgomp.so.1.0.0 "$bundled/lib/libgomp.so.1"
  # AMD calls neither
  patchelf --remove-needed libgfortran.so.5 --remove-needed libquadmath.so.0 "$bundled/lib/libamd.so.3"
}

# Its names begin with scipy_, so that it can share a process with any other BLAS. A header gives them to PETSc, SLEPc and us.
get_openblas() {
  python3 -m pip install --quiet --root-user-action ignore --no-deps --upgrade --target "$top/openblas" "scipy-openblas32==$OPENBLAS"
  cp "$top"/openblas/scipy_openblas32/lib/*.so* "$bundled/lib"
  add_licenses "openblas-$OPENBLAS" "$top"/openblas/*.dist-info/licenses/*
  # Or else it might be the very library that SciPy has loaded, and share its count of threads
  patchelf --set-soname libblas_petscarrow.so "$bundled/lib/libscipy_openblas.so"
  mv "$bundled/lib/libscipy_openblas.so" "$bundled/lib/libblas_petscarrow.so"
  "${cc%gcc}nm" -D --defined-only "$bundled/lib/libblas_petscarrow.so" |
    sed -nE 's/.* scipy_([a-z0-9_]+_|openblas_[a-z_]+)$/#define \1 scipy_\1/p' >"$bundled/include/blasnames.h"
}

build_petsc() {
  # Lets the linker drop what the wheel never calls
  SLEPC_VERSION=$SLEPC "$conf/build-petsc.sh" "$top" $PETSC --with-debugging=0 COPTFLAGS='-O2 -ffunction-sections -fdata-sections' \
    --with-mpi=0 --with-cc="$cc" --with-cxx=0 --with-cudac=0 CPPFLAGS="-include $bundled/include/blasnames.h" \
    --with-blaslapack-lib="$bundled/lib/libblas_petscarrow.so" >"$top/petsc.log" 2>&1 || { tail -n 40 "$top/petsc.log" >&2; exit 1; }
  for name in petsc slepc; do
    rm -f "$top/lib$name.a"
    find "$top/$name/arch/obj" -name '*.o' | sort | xargs "${cc%gcc}ar" qcs "$top/lib$name.a"
  done
  add_licenses "petsc-$PETSC" "$top"/petsc/LICENSE*
  add_licenses "slepc-$SLEPC" "$top"/slepc/LICENSE*
}

add_licenses() {
  mkdir -p "$bundled/licenses/$1"
  folder=$bundled/licenses/$1
  shift
  cp "$@" "$folder"
}

# Nothing of the caller's own build may get in
unset CC CFLAGS CPPFLAGS LDFLAGS MAKEFLAGS MAKELEVEL PETSC_DIR PETSC_ARCH SLEPC_DIR
PATH=$tools/bin:$PATH
for step in get_tools get_libraries get_openblas build_petsc; do
  [ ! -e "$top/$step.done" ] || continue
  echo "Preparing the wheel in $top: $step"
  $step
  touch "$top/$step.done"
done
