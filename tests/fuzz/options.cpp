// Random calls of the setters and getters that go by name.
#include "subject.hpp"
#include <cstring>
#include <string>

namespace {

const char *or_wrong(Dice &dice, const char *name) {
  static const std::string endless(3000, '\xe9');
  if (!dice.is_wild()) return name;
  return dice.pick<const char *>(
      {nullptr, "", "%s%n", "\xff\xfe", "objective", "atol", "tr", endless.c_str()});
}

const char *shown(const char *text) { return text ? text : "NULL"; }

regopt_error set_real(Subject &s) {
  const char *name;
  double value;
  if (s.dice.chance(0.5)) {
    name = s.dice.pick({"atol", "rtol", "eta1", "eta2", "min_sigma", "theta", "growth_p",
                        "sub_atol", "sub_rtol", "neg_tol", "ctol", "al_progress", "al_tolerance",
                        "al_tolerance_factor"});
    value = s.dice.chance(0.2) ? 0 : std::pow(s.dice.real(0, 1), s.dice.is_wild() ? 1 : 7);
  } else {
    name = s.dice.pick({"radius", "max_radius", "alpha", "beta", "gamma", "sigma", "growth_mu",
                        "al_penalty", "al_penalty_factor", "al_max_multiplier"});
    value = s.dice.chance(0.2) ? s.dice.wild() : s.dice.real(1, 20);
  }
  if (s.dice.chance(0.02)) {
    // Other limits would make the run depend on the clock.
    name = "max_time";
    value = s.dice.pick<double>({0, -1, NAN, INFINITY, DBL_MAX});
  }
  name = or_wrong(s.dice, name);
  trace("  %s = %.17g\n", shown(name), value);
  double before = 0, after = 0;
  regopt_get_real(s.handle, name, &before);
  const regopt_error code = regopt_set_real(s.handle, name, value);
  regopt_get_real(s.handle, name, &after);
  require(code == REGOPT_OK || !std::memcmp(&before, &after, sizeof after),
          "a failed setter changes nothing");
  return code;
}

regopt_error set_int(Subject &s) {
  const char *name = s.dice.pick({"max_eval", "memory", "warm_start", "warm_start", "verbose",
                                  "nonmonotone", "norm_steps", "threads"});
  int64_t value = int64_t(s.dice.below(std::strcmp(name, "warm_start") ? 8 : 2));
  if (s.dice.is_wild()) value = s.dice.pick<int64_t>({INT64_MIN, -1, 0, 100, 257, INT64_MAX});
  name = or_wrong(s.dice, name);
  trace("  %s = %lld\n", shown(name), static_cast<long long>(value));
  return regopt_set_int(s.handle, name, value);
}

regopt_error set_choice(Subject &s, const char *name, std::initializer_list<const char *> values) {
  name = or_wrong(s.dice, name);
  const char *value = or_wrong(s.dice, s.dice.pick(values));
  trace("  %s = %s\n", shown(name), shown(value));
  return regopt_set_string(s.handle, name, value);
}

regopt_error reset(Subject &s) {
  const char *name =
      or_wrong(s.dice, s.dice.pick<const char *>({nullptr, "method", "hessian", "subsolver"}));
  trace("  reset %s\n", shown(name));
  const regopt_error code = regopt_reset_option(s.handle, name);
  if (code == REGOPT_OK) limit_iterations(s);
  return code;
}

} // namespace

void limit_iterations(Subject &s) {
  for (const char *name : {"max_iter", "sub_max_iter", "al_max_iter"}) {
    const int64_t limit = int64_t(s.dice.below(s.dice.chance(0.2) ? 3 : 25));
    trace("  %s = %d\n", name, int(limit));
    require(regopt_set_int(s.handle, name, limit) == REGOPT_OK, "the handle stays usable");
  }
}

regopt_error set_option(Subject &s) {
  switch (s.dice.below(16)) {
  case 0: return set_choice(s, "preset", {"default", "paper", "reference"});
  case 1:
  case 2:
  case 3: return set_choice(s, "method", {"tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr", "al"});
  case 4:
    return set_choice(s, "hessian",
                      {"auto", "bfgs", "lbfgs", "lsr1", "exact", "spectral", "psb", "andrei"});
  case 5:
    return set_choice(s, "subsolver",
                      {"auto", "factor", "cg", "newton", "gradient", "lbfgs", "r2", "r2dh", "trdh"});
  case 6: return set_choice(s, "region", {"linf", "l2"});
  case 7: return set_choice(s, "norm_method", {"auto", "bound", "lanczos", "power"});
  case 8: return set_choice(s, "al_method", {"tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr"});
  case 9: return reset(s);
  case 10:
  case 11: return set_int(s);
  default: return set_real(s);
  }
}

regopt_error get_value(Subject &s) {
  Dice &dice = s.dice;
  const char *name = or_wrong(
      dice, dice.pick({"objective", "radius", "iterations", "memory", "method", "hessian"}));
  double real;
  int64_t integer;
  std::vector<char> text(dice.below(12));
  Vector g(s.n), y(s.constraints);
  switch (dice.below(6)) {
  case 0: return regopt_get_real(s.handle, name, dice.or_null(&real));
  case 1: return regopt_get_int(s.handle, name, dice.or_null(&integer));
  case 2: return regopt_get_string(s.handle, name, dice.or_null(text.data()), text.size());
  case 3: return regopt_get_gradient(s.handle, dice.or_null(g.data()));
  case 4: return get_composite_multipliers(s);
  default: return regopt_get_multipliers(s.handle, dice.or_null(y.data()));
  }
}
