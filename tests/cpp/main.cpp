// Runs the test cases on every rank, and prints the largest error of each.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <iostream>

#include "support.hpp"

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  doctest::Context context(argc, argv);
  context.setOption("minimal", true);
  const int status = context.run();
  // A case that threw on this rank alone has left the others waiting.
  if (status != 0) MPI_Abort(MPI_COMM_WORLD, status);
  for (const auto& [name, error] : voxmech::largest_errors) {
    if (rank == 0) std::cout << name << ": " << error << '\n';
  }
  MPI_Finalize();
}
