# For rattler-build, against conda-forge. `make test-conda` builds and tests it.
context:
  version: "0.4.0"

package:
  name: petscarrow
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  string: ${{ scalar }}_${{ mpi }}_h${{ hash }}_0
  skip: not linux
  script:
    - make -j$CPU_COUNT install PREFIX=$PREFIX PYTHON_DIR=$SP_DIR PETSC_DIR=$PREFIX SLEPC_DIR=$PREFIX WITH_CUDA=0 WITH_ZOLTAN=0

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - make
    - pkg-config
  host:
    - petsc * ${{ scalar }}_*
    - slepc * ${{ scalar }}_*
    - ${{ mpi }}
    - libblas
    - liblapack
    - libarchive
    - libmatio
    - zlib
    - python
  run:
    - petsc * ${{ scalar }}_*
    - python
    - numpy >=1.23
    - scipy >=1.10
  run_exports:
    - ${{ pin_subpackage('petscarrow', upper_bound='x') }}

tests:
  - script:
      - test "$(petscarrow --version)" = "petscarrow ${{ version }}"
      - sh conf/mpiexec.sh -n 2 petscarrow embed $PREFIX/share/petscarrow/sample.mtx -vectors v.npy
      - python -c "import scipy.io, scipy.sparse; scipy.io.savemat('a.mat', dict(A=scipy.sparse.eye(3)))" && tar -cjf a.tar.bz2 a.mat
      - petscarrow info a.tar.bz2
      - mpicc $PREFIX/share/petscarrow/examples/product.c $(pkg-config --cflags --libs petscarrow) -o product
      - sh conf/mpiexec.sh -n 2 ./product $PREFIX/share/petscarrow/sample.mtx -mat_type arrow -mat_arrow_view | grep mpiaijarrow
      - python tests/python/checks.py products propagation eigenpairs beyond_our_solver with_petsc4py
      - python tests/python/singular.py triplets
      - sh conf/mpiexec.sh -n 3 python tests/python/checks.py distributed
    files:
      source: [conf/mpiexec.sh, tests/python/]
    requirements:
      run: ["${{ compiler('c') }}", pkg-config, petsc4py, pytest]

about:
  summary: Fast sparse times dense products, feature propagation and eigenvectors of graphs, on PETSc
  license: BSD-2-Clause
  license_file: LICENSE
