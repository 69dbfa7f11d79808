// Chooses the calls of a sequence, and holds their results against the header's contract.
#include "subject.hpp"
#include <cstring>
#include <numeric>

Subject::Subject(Dice &source, int nesting, size_t size) : dice(source), depth(nesting), n(size) {
  const regopt_error code = (n == 0 ? regopt_create_for_rank : regopt_create)(n, &handle);
  require(code == REGOPT_OK, "a small handle can be created");
  lower.assign(n, -INFINITY);
  upper.assign(n, INFINITY);
  x.assign(n, 0);
  selected.resize(n);
  std::iota(selected.begin(), selected.end(), 0);
  curvature = dice.vector(n, dice.pick({0.1, 0.1, -2.0}), 5);
  center = dice.vector(n, -4, 4);
  quartic = dice.pick({0.0, 0.1});
  fault_rate = dice.pick({0.0, 0.0, 0.01, 0.1});
  reentry_rate = dice.pick({0.0, 0.0, 0.03});
  trace("create %zu, at depth %d\n", n, depth);
}

Subject::~Subject() {
  if (!is_destroyed) regopt_destroy(handle);
}

namespace {

int64_t get_int(const Subject &s, const char *name) {
  int64_t value = 0;
  require(regopt_get_int(s.handle, name, &value) == REGOPT_OK, "the getters always work");
  return value;
}

void check_limit(const Subject &s, const char *count, const char *option) {
  const int64_t limit = get_int(s, option);
  require(limit < 0 || get_int(s, count) <= limit, "limits are never exceeded");
}

regopt_error solve(Subject &s) {
  const Vector start = s.dice.chance(0.4) ? s.x : s.dice.vector(s.n, -4, 4);
  Vector x = start;
  trace("  start", x.data(), s.n);
  regopt_status status = -1, *status_out = s.dice.or_null(&status);
  const bool may_print = !s.has_log && get_int(s, "verbose") > 0, was_solving = s.is_solving;
  s.is_solving = true;
  const regopt_error code = regopt_solve(s.handle, s.dice.or_null(x.data()), status_out);
  s.is_solving = was_solving;
  trace(regopt_status_name(status), x.data(), s.n);
  if (may_print) discard_output();

  require(status_out || code != REGOPT_OK, "a solve needs a place for its status");
  require(!status_out || (status == REGOPT_STATUS_UNKNOWN) == (code != REGOPT_OK),
          "the status is unknown exactly after an error");
  require(status <= REGOPT_STATUS_INFEASIBLE, "statuses are documented");
  const bool may_have_no_point = code != REGOPT_OK || get_int(s, "objective_evals") == 0;
  if (may_have_no_point && (s.n == 0 || !std::memcmp(x.data(), start.data(), s.n * sizeof x[0])))
    return code;
  for (size_t i = 0; i < s.n; i++)
    require(std::isfinite(x[i]) && s.lower[i] <= x[i] && x[i] <= s.upper[i],
            "x stays finite and feasible");
  s.x = x;
  if (s.is_destroyed) return code;
  check_limit(s, "iterations", "max_iter");
  check_limit(s, "objective_evals", "max_eval");
  double objective = NAN;
  regopt_get_real(s.handle, "objective", &objective);
  require(status != REGOPT_STATUS_FIRST_ORDER || std::isfinite(objective),
          "a solution has a finite objective");
  return code;
}

regopt_error prox(Subject &s) {
  Dice &dice = s.dice;
  Vector q = dice.vector(s.n, -4, 4), z(s.n);
  const Vector center = dice.vector(s.n, 0, 0.01), d = dice.vector(s.n, -0.2, 3);
  const Box box(dice, s.n);
  const double nu = dice.real(0.01, 3), radius = dice.real(0, 2);
  const double *in = dice.or_null(q.data()), *lower = data_or_null(box.lower),
               *upper = data_or_null(box.upper);
  double *out = dice.or_null(dice.chance(0.3) ? q.data() : z.data());
  const size_t choice = dice.below(3);
  trace("  variant %zu, nu %.17g, radius %.17g\n", choice, nu, radius);
  trace("  q", q.data(), s.n);
  trace("  center", center.data(), s.n);
  trace("  d", d.data(), s.n);
  const regopt_error code =
      choice == 0   ? regopt_prox(s.handle, in, nu, lower, upper, out)
      : choice == 1 ? regopt_prox_diagonal(s.handle, center.data(), in, d.data(), lower, upper, out)
                    : regopt_prox_ball(s.handle, in, nu, center.data(), radius, lower, upper, out);
  if (code != REGOPT_OK) return code;
  trace("  z", out, s.n);
  for (size_t i = 0; i < s.n; i++)
    require(std::isfinite(out[i]) && (!lower || lower[i] <= out[i]) &&
                (!upper || out[i] <= upper[i]),
            "a prox is finite and in its box");
  return code;
}

regopt_error check(Subject &s) {
  const Vector x = s.dice.vector(s.n, -4, 4);
  double error = 0, *error_out = s.dice.or_null(&error);
  size_t index = 0, *index_out = s.dice.or_null(&index);
  const bool of_prox = s.dice.chance(0.3), was_solving = s.is_solving;
  trace(of_prox ? "  of the prox at" : "  of derivatives at", x.data(), s.n);
  // Like a solve, the check of derivatives stays within the bounds.
  s.is_solving = was_solving || !of_prox;
  const regopt_error code = (of_prox ? regopt_check_prox : regopt_check_derivatives)(
      s.handle, s.dice.or_null(x.data()), error_out, index_out);
  s.is_solving = was_solving;
  require(index == 0 || index < s.n, "a check names a variable");
  require(code != REGOPT_OK || error <= 1e-4, "a check passes only with a small error");
  return code;
}

regopt_error bound(Subject &s) {
  const Vector c = s.dice.vector(11, 0, 1);
  double successful = 0, unsuccessful = 0;
  return regopt_complexity_bound(s.handle, c[0], c[1], c[2], c[3], c[4], c[5], c[6], 1 + c[7], c[8],
                                 c[9], 1 + c[10], s.dice.or_null(&successful), &unsuccessful);
}

struct Call {
  const char *name;
  regopt_error (*make)(Subject &);
  bool works_in_callback;
};

void make(Subject &s, const Call &call) {
  trace("%s\n", call.name);
  const regopt_error code = call.make(s);
  trace("  -> %s %s\n", regopt_error_name(code),
        code && !s.is_destroyed ? regopt_last_error(s.handle) : "");
  require(code != REGOPT_ERROR_INTERNAL, "no call gives REGOPT_ERROR_INTERNAL");
  require(code <= REGOPT_OK && code > REGOPT_ERROR_INTERNAL, "codes are documented");
  if (s.is_destroyed)
    return require(code == REGOPT_ERROR_ABORTED, "regopt_destroy aborts the call");
  require(code == REGOPT_OK || *regopt_last_error(s.handle), "an error has a message");
  if (s.in_callback)
    require(call.works_in_callback || code == REGOPT_ERROR_BUSY,
            "a callback's setters and solves are busy");
  else
    require(code != REGOPT_ERROR_BUSY, "a handle is busy only in its callbacks");
}

const Call OBJECTIVE{"set_objective", set_objective, false},
    PROBLEM{"set_problem", set_problem, false},
    REGULARIZER{"set_regularizer", set_regularizer, false}, OPTION{"set_option", set_option, false},
    SOLVE{"solve", solve, false}, PROX{"prox", prox, false}, CHECK{"check", check, false},
    BLOCKS{"set_blocks", set_blocks, false}, COMPOSITES{"set_composites", set_composites, false},
    GET{"get", get_value, true}, BOUND{"bound", bound, true};

} // namespace

void random_call(Subject &s) {
  const Call rare = s.dice.pick({OBJECTIVE, PROX, PROX, CHECK, GET, BOUND, BLOCKS, COMPOSITES});
  make(s, s.dice.pick({PROBLEM, PROBLEM, REGULARIZER, OPTION, OPTION, OPTION, SOLVE, SOLVE, SOLVE,
                       rare, rare}));
}

void random_sequence(Dice &dice, int depth) {
  Subject subject(dice, depth, dice.chance(0.1) ? dice.below(40) : 1 + dice.below(6));
  limit_iterations(subject);
  if (dice.chance(0.9)) make(subject, OBJECTIVE);
  if (dice.chance(0.7)) make(subject, REGULARIZER);
  if (dice.chance(0.2))
    for (size_t blocks = 1 + dice.below(3); blocks > 0; blocks--) make(subject, BLOCKS);
  if (dice.chance(0.2))
    for (size_t terms = 1 + dice.below(3); terms > 0; terms--) make(subject, COMPOSITES);
  for (size_t calls = dice.below(30); calls > 0 && !subject.is_destroyed; calls--)
    random_call(subject);
}
