# Defines sagald::mpi, for <sagald/mpi.hpp>, if an MPI is found. It is read in the source tree and when installed.
if(NOT TARGET MPI::MPI_CXX)
  find_package(MPI QUIET COMPONENTS CXX)
endif()
if(TARGET MPI::MPI_CXX AND NOT TARGET sagald::mpi)
  add_library(sagald::mpi INTERFACE IMPORTED ${sagald_mpi_scope})
  target_link_libraries(sagald::mpi INTERFACE sagald::sagald MPI::MPI_CXX)
endif()
