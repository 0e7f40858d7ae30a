// sagald::mpi must bring the headers of sagald, Eigen and MPI, and MPI's library.
#include <sagald/mpi.hpp>

int main() {
  try {
    const sagald::detail::shards::Communicator ranks(MPI_COMM_WORLD);
  } catch (const sagald::InvalidArgument&) {
    return 0;  // There was no MPI_Init.
  }
  return 1;
}
