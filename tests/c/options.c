/* Options, and the names of codes. */
#include "fixtures.h"
#include <stdio.h>

TEST(options_are_set_read_and_reset) {
  regopt_solver *s = new_base();
  const int64_t memory = int_of(s, "memory");
  char text[32];
  OK(regopt_set_real(s, "radius", 0.125));
  OK(regopt_set_int(s, "memory", 100));
  OK(regopt_set_int(s, "max_iter", -5));
  OK(regopt_set_string(s, "method", "r2dh"));
  OK(regopt_set_string(s, "preset", "paper"));
  CHECK(real_of(s, "radius") == 0.125 && int_of(s, "memory") == 100 && int_of(s, "max_iter") == -1);
  OK(regopt_get_string(s, "method", text, 5));
  CHECK(strcmp(text, "r2dh") == 0);
  FAILS(s, regopt_get_string(s, "method", text, 4), INVALID_ARGUMENT, "4 bytes");

  OK(regopt_reset_option(s, "method"));
  OK(regopt_get_string(s, "method", text, sizeof text));
  CHECK(strcmp(text, "tr") == 0 && real_of(s, "radius") == 0.125);
  OK(regopt_reset_option(s, NULL));
  CHECK(int_of(s, "memory") == memory);
  regopt_destroy(s);
}

TEST(a_bad_option_gets_its_range_or_the_nearest_name) {
  regopt_solver *s = new_base();
  double real, x[] = {0, 0};
  regopt_status status;
  FAILS(s, regopt_set_int(s, "max_itre", 1), UNKNOWN_NAME, "\"max_iter\"");
  FAILS(s, regopt_get_real(s, "objectiv", &real), UNKNOWN_NAME, "\"objective\"");
  FAILS(s, regopt_reset_option(s, "radios"), UNKNOWN_NAME, "\"radius\"");
  FAILS(s, regopt_set_real(s, "memory", 5), UNKNOWN_NAME, "regopt_set_int");
  FAILS(s, regopt_set_real(s, "eta1", 2), OUT_OF_RANGE, "\"eta1\" must be in (0, 1)");
  FAILS(s, regopt_set_real(s, "atol", NAN), OUT_OF_RANGE, "\"atol\"");
  FAILS(s, regopt_set_string(s, "method", "newton"), OUT_OF_RANGE, "tr, trdh, r2");
  CHECK(real_of(s, "atol") == 1e-7);

  OK(regopt_set_real(s, "eta1", 0.5));
  OK(regopt_set_real(s, "eta2", 0.25));
  FAILS(s, regopt_solve(s, x, &status), OUT_OF_RANGE, "\"eta2\"");
  OK(regopt_reset_option(s, "eta2"));
  SOLVES(s, 2, 0);
  CHECK(*regopt_last_error(s) == '\0');
  regopt_destroy(s);
}

TEST(a_long_name_that_is_not_text_is_cut_off) {
  regopt_solver *s = new_base();
  char name[5000] = "";
  memset(name, 0xff, sizeof name - 1);
  FAILS(s, regopt_set_int(s, name, 1), UNKNOWN_NAME, "unknown");
  CHECK(strlen(regopt_last_error(s)) < sizeof name - 1);
  regopt_destroy(s);
}

TEST(codes_and_the_version_have_names) {
  const char *const statuses[] = {"unknown", "first_order", "max_iter",  "max_eval",  "max_time",
                                  "user",    "small_step",  "unbounded", "infeasible"};
  const char *const errors[] = {
      "ok",           "null_pointer", "invalid_argument", "invalid_size", "invalid_bounds",
      "unknown_name", "out_of_range", "missing_callback", "unsupported",  "not_finite",
      "invalid_prox", "aborted",      "out_of_memory",    "busy",         "other_rank",
      "check_failed", "internal"};
  for (int i = 0; i < (int)COUNT(statuses); i++)
    CHECK(strcmp(regopt_status_name(i), statuses[i]) == 0);
  for (int i = 0; i < (int)COUNT(errors); i++) CHECK(strcmp(regopt_error_name(-i), errors[i]) == 0);
  CHECK(strcmp(regopt_status_name(9999), "unknown") == 0);
  CHECK(strcmp(regopt_error_name(INT32_MIN), "unknown") == 0);

  char version[40];
  snprintf(version, sizeof version, "%d.%d.%d", REGOPT_VERSION_MAJOR, REGOPT_VERSION_MINOR,
           REGOPT_VERSION_PATCH);
  CHECK(strcmp(regopt_version(), version) == 0);
}
