/* Registers tests and checks. A failed check is reported, and the test goes on. */
#ifndef HARNESS_H
#define HARNESS_H

#include <math.h>
#include <regopt.h>
#include <stdlib.h>
#include <string.h>

typedef struct test {
  const char *name;
  void (*run)(void);
  struct test *next;
} test;

void register_test(test *entry);

#define TEST(name)                                                 \
  static void name(void);                                          \
  __attribute__((constructor)) static void register_##name(void) { \
    static test entry = {#name, name, NULL};                       \
    register_test(&entry);                                         \
  }                                                                \
  static void name(void)

/* Names the case of a loop, for the reports of this test. */
__attribute__((format(printf, 1, 2))) void set_case(const char *format, ...);

typedef struct {
  const char *file;
  int line;
} place;

void check(place at, int holds, const char *text);
void check_near(place at, size_t n, const double *got, const double *expected, double tolerance);
void check_code(place at, regopt_error got, regopt_error expected, const regopt_solver *solver,
                const char *words);

#define HERE ((place){__FILE__, __LINE__})
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define VECTOR(...) ((double[]){__VA_ARGS__})

#define CHECK(condition) check(HERE, (condition) != 0, #condition)
#define OK(call) check_code(HERE, call, REGOPT_OK, NULL, NULL)
#define CODE(call, code) check_code(HERE, call, REGOPT_ERROR_##code, NULL, NULL)
/* The call gives this code, and a message that has these words. */
#define FAILS(solver, call, code, words) check_code(HERE, call, REGOPT_ERROR_##code, solver, words)
/* The array starts with the listed values. */
#define NEAR(got, tolerance, ...) \
  check_near(HERE, COUNT(VECTOR(__VA_ARGS__)), got, VECTOR(__VA_ARGS__), tolerance)

#endif
