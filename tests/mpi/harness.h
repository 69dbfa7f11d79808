/* What the MPI test programs share: a named case, checks, and the methods to try. */
#ifndef HARNESS_H
#define HARNESS_H

#include <regopt_mpi.h>

extern int rank, ranks;

enum { METHOD_COUNT = 5 };
extern const char *const METHODS[METHOD_COUNT];

/* Each program defines this. It runs between MPI_Init and MPI_Finalize. */
void run_cases(void);

/* Names the case that later failures belong to. */
void begin_case(const char *format, ...);

/* A failure is printed and makes the program fail, but the other cases still run. */
#define EXPECT(condition, ...) ((condition) ? (void)0 : failure(#condition, __VA_ARGS__))
#define OK(call) EXPECT((call) == REGOPT_OK, "a call failed")
void failure(const char *condition, const char *format, ...);

/* Whether all ranks of `comm` pass the same number. */
int same_everywhere(double value, MPI_Comm comm);

double real_result(const regopt_solver *solver, const char *name);
int integer_result(const regopt_solver *solver, const char *name);

#endif
