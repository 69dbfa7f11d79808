/*
 * regopt on MPI: each rank of a communicator owns a slice of the variables. docs/mpi.md has the
 * rules. This header is all there is: the library itself does not link MPI. Licence: MIT OR
 * Apache-2.0.
 *
 * The communicator is neither copied nor freed. It must stay valid during each solve, but the
 * variable that held it need not. Only collectives are used, from the thread that calls
 * regopt_solve, so they cannot match the caller's messages, and callbacks may use the same
 * communicator.
 */

#ifndef REGOPT_MPI_H
#define REGOPT_MPI_H

#include <limits.h>
#include <math.h>
#include <mpi.h>

#include "regopt.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The `data` of regopt_mpi_reduce: the communicator's integer handle, so nothing is allocated. */
static inline void *regopt_mpi_data(MPI_Comm comm) { return (void *)(intptr_t)MPI_Comm_c2f(comm); }

/** The regopt_reduce_fn that regopt_mpi_attach sets. Call it from your own to count or time it. */
static inline int32_t regopt_mpi_reduce(size_t count, double *values, int32_t operation,
                                        void *data) {
  const int is_max = operation == REGOPT_REDUCE_MAX;
  if (count > (size_t)INT_MAX) return -1;
  /* With NaN, or zeros of both signs, MPI_MAX depends on the order, which differs between ranks. */
  for (size_t i = 0; is_max && i < count; i++)
    values[i] = values[i] <= HUGE_VAL ? values[i] + 0.0 : HUGE_VAL;
  const int code =
      MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, is_max ? MPI_MAX : MPI_SUM,
                    MPI_Comm_f2c((MPI_Fint)(intptr_t)data));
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
