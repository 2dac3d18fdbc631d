"""The running process: MPI, errors and warnings across ranks, signals, threads and memory."""
