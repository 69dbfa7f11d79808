/* A callback for a matrix gives an entry that is not finite, refuses, or aborts. */
#include "forms.h"

static const struct {
  double entry;
  int32_t code;
  regopt_error error;
  const char *words;
} FAULTS[] = {
    {NAN, 0, REGOPT_ERROR_NOT_FINITE, "NaN in row "},
    {INFINITY, 0, REGOPT_ERROR_NOT_FINITE, "inf in row "},
    {0, REGOPT_REJECT, REGOPT_ERROR_NOT_FINITE, "refused"},
    {0, 7, REGOPT_ERROR_ABORTED, "7"},
};

/* The solve fails with a message that names the matrix. The next one works, as the fault is over. */
static void check_failure(regopt_solver *s, size_t fault, const char *matrix, int is_start) {
  double x[VARIABLES] = {0};
  regopt_status status;
  check_code(HERE, regopt_solve(s, x, &status), FAULTS[fault].error, s, FAULTS[fault].words);
  check(HERE, strstr(regopt_last_error(s), matrix) != NULL, regopt_last_error(s));
  CHECK(status == REGOPT_STATUS_UNKNOWN && isfinite(x[0] + x[1] + x[2]));
  if (is_start) NEAR(x, 0, 0, 0, 0);
}

static record spoiled(size_t fault, int call) {
  return (record){.bad_call = call, .bad_entry = FAULTS[fault].entry, .bad_code = FAULTS[fault].code};
}

static void spoil_jacobian(role as, storage how, size_t fault, int call) {
  set_case("role %d, storage %d, fault %zu, call %d", as, how, fault, call);
  record calls = spoiled(fault, call);
  const regopt_map map = map_in((form){MATRIX, how}, &calls);
  regopt_solver *s = new_for(as);
  OK(set_map(s, as, &map));
  if (call == 1 || FAULTS[fault].error == REGOPT_ERROR_ABORTED) {
    check_failure(s, fault, "Jacobian", call == 1);
    if (!FAULTS[fault].code) CHECK(strstr(regopt_last_error(s), "row 2, column 1"));
  }
  SOLVES(s, ANSWER);
  CHECK(calls.matrices > call);
  regopt_destroy(s);
}

TEST(a_bad_jacobian_is_an_error_at_the_start_and_rejects_a_later_step) {
  for (role as = 0; as < ROLES; as++)
    for (size_t fault = 0; fault < COUNT(FAULTS); fault++)
      for (int call = 1; call <= 2; call++)
        for (storage how = BY_ROWS; how <= SHUFFLED; how++)
          if (as == AS_RESIDUAL || (size_t)how == fault) spoil_jacobian(as, how, fault, call);
}

/* It is evaluated only at accepted points, so there is no step left to reject. */
TEST(a_bad_hessian_is_an_error_at_any_point) {
  for (hessian_storage how = DENSE; how < HESSIAN_STORAGES; how++)
    for (size_t fault = 0; fault < COUNT(FAULTS); fault++)
      for (int call = 1; call <= 2; call++) {
        set_case("storage %d, fault %zu, call %d", how, fault, call);
        record calls = spoiled(fault, call);
        regopt_solver *s = new_quartic();
        OK(set_hessian(s, how, &calls));
        check_failure(s, fault, "Hessian", call == 1);
        SOLVES(s, ANSWER);
        regopt_destroy(s);
      }
}
