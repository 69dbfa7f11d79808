/*
 * regopt on MPI: each rank of a communicator owns a slice of the variables. docs/mpi.md has the
 * rules. This header is all there is: the library itself does not link MPI. Licence: MIT OR
 * Apache-2.0.
 *
 * The communicator is neither copied nor freed. It must stay valid during each solve, but the
 * variable that held it need not. Only collectives are used, from the thread that calls
 * regopt_solve, so they cannot match the caller's messages, and callbacks may use the same
 * communicator. Solves that run at the same time need a communicator each, and
 * MPI_THREAD_MULTIPLE. Option "threads" above 1 needs at least MPI_THREAD_FUNNELED.
 */

#ifndef REGOPT_MPI_H
#define REGOPT_MPI_H

#include <limits.h>
#include <math.h>
#include <mpi.h>
#include <string.h>

#include "regopt.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The `data` of regopt_mpi_reduce: the communicator's integer handle, so nothing is allocated. */
static inline void *regopt_mpi_data(MPI_Comm comm) { return (void *)(intptr_t)MPI_Comm_c2f(comm); }

/**
 * The regopt_reduce_fn that regopt_mpi_attach sets. Every rank gets the same bits, and in a maximum
 * NaN counts as infinity. Call it from your own to count or time it.
 */
static inline int32_t regopt_mpi_reduce(size_t count, double *values, int32_t operation,
                                        void *data) {
  const uint64_t sign = UINT64_C(1) << 63, infinity = UINT64_C(0x7FF) << 52;
  MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)(intptr_t)data);
  int rank;
  if (count > (size_t)INT_MAX || MPI_Comm_rank(comm, &rank) != MPI_SUCCESS) return -1;
  if (operation != REGOPT_REDUCE_MAX) {
    /* MPI_Allreduce may add in another order on each rank, so one rank adds for all. */
    const int added = MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values, rank == 0 ? values : NULL,
                                 (int)count, MPI_DOUBLE, MPI_SUM, 0, comm);
    const int shared = MPI_Bcast(values, (int)count, MPI_DOUBLE, 0, comm);
    return added == MPI_SUCCESS && shared == MPI_SUCCESS ? 0 : -1;
  }
  /* A maximum depends on the order only with NaN, or zeros of both signs. These are found by their
   * bits, since -ffast-math lets the compiler assume that neither exists. */
  for (size_t i = 0; i < count; i++) {
    uint64_t bits;
    memcpy(&bits, values + i, sizeof bits);
    bits = (bits & ~sign) > infinity ? infinity : bits == sign ? 0 : bits;
    memcpy(values + i, &bits, sizeof bits);
  }
  const int code = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_MAX, comm);
  return code == MPI_SUCCESS ? 0 : -1;
}

/** This process's rank in `comm`, or -1 unless MPI is running and `comm` is an intracommunicator.
 */
static inline int regopt_mpi_rank(MPI_Comm comm) {
  int started = 0, ended = 0, is_inter = 0, rank = -1;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (!started || ended || comm == MPI_COMM_NULL) return -1;
  if (MPI_Comm_test_inter(comm, &is_inter) != MPI_SUCCESS || is_inter) return -1;
  return MPI_Comm_rank(comm, &rank) == MPI_SUCCESS ? rank : -1;
}

/**
 * Makes `solver` this rank's part of a solve over `comm`. It does not communicate. Call it before
 * the other setters, so that one that fails on this rank makes the solve fail on all.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT where regopt_mpi_rank gives -1.
 */
static inline regopt_error regopt_mpi_attach(regopt_solver *solver, MPI_Comm comm) {
  const int rank = regopt_mpi_rank(comm);
  return regopt_set_reduction(solver, regopt_mpi_reduce, rank,
                              rank < 0 ? NULL : regopt_mpi_data(comm));
}

/**
 * Creates a handle for this rank's `n` variables, which may be 0, and attaches it. All ranks of
 * `comm` call it together, and either all get a handle or all get NULL. Free it with
 * regopt_destroy. Errors: those of regopt_create_for_rank and regopt_mpi_attach, and
 * REGOPT_ERROR_OTHER_RANK.
 */
static inline regopt_error regopt_mpi_create(size_t n, MPI_Comm comm, regopt_solver **out) {
  regopt_solver *solver = NULL;
  if (out) *out = NULL;
  if (regopt_mpi_rank(comm) < 0) return REGOPT_ERROR_INVALID_ARGUMENT;
  regopt_error error = out ? regopt_create_for_rank(n, &solver) : REGOPT_ERROR_NULL_POINTER;
  if (error == REGOPT_OK) error = regopt_mpi_attach(solver, comm);
  double failed = error != REGOPT_OK;
  if (regopt_mpi_reduce(1, &failed, REGOPT_REDUCE_MAX, regopt_mpi_data(comm)))
    error = REGOPT_ERROR_ABORTED;
  if (error == REGOPT_OK && failed > 0) error = REGOPT_ERROR_OTHER_RANK;
  if (error == REGOPT_OK) *out = solver;
  else regopt_destroy(solver);
  return error;
}

#ifdef __cplusplus
}
#endif

#endif /* REGOPT_MPI_H */
