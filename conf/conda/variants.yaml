# On conda-forge itself, its own pinnings replace all but `scalar`
c_compiler: [gcc]
c_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
python: ["3.13"]
mpi: [openmpi]
scalar: [real]
