// Random calls of the functions that describe the problem.
#include "callbacks.hpp"
#include "subject.hpp"
#include <cmath>
#include <numeric>

Box::Box(Dice &dice, size_t n) {
  if (dice.chance(0.6)) lower = dice.vector(n, -3, 0.01);
  if (dice.chance(0.6)) upper = dice.vector(n, 0.01, 3);
  for (size_t i = 0; i < n; i++) {
    if (!lower.empty() && dice.chance(0.2)) lower[i] = -INFINITY;
    if (!upper.empty() && dice.chance(0.2)) upper[i] = INFINITY;
    if (!lower.empty() && !upper.empty() && dice.chance(0.05))
      lower[i] = upper[i] = dice.real(-2, 2);
  }
  trace("  lower", lower.data(), lower.size());
  trace("  upper", upper.data(), upper.size());
}

namespace {

// Three callbacks for m functions.
struct Functions {
  explicit Functions(Dice &dice)
      : m(dice.size(1 + dice.below(5))), value(dice.or_null(residual)),
        forward(dice.or_null(jprod)), backward(dice.or_null(jtprod)) {}
  size_t m;
  regopt_residual_fn value;
  regopt_jacobian_product_fn forward, backward;
};

regopt_error set_bounds(Subject &s) {
  const Box box(s.dice, s.n);
  const regopt_error code =
      regopt_set_bounds(s.handle, data_or_null(box.lower), data_or_null(box.upper));
  if (code == REGOPT_OK) {
    s.lower = box.lower.empty() ? Vector(s.n, -INFINITY) : box.lower;
    s.upper = box.upper.empty() ? Vector(s.n, INFINITY) : box.upper;
  }
  return code;
}

regopt_error set_constraints(Subject &s) {
  const Functions c(s.dice);
  const Box box(s.dice, readable(c.m));
  const regopt_error code =
      regopt_set_constraints(s.handle, c.m, c.value, c.forward, c.backward, data_or_null(box.lower),
                             data_or_null(box.upper), &s);
  if (code == REGOPT_OK) s.constraints = c.m;
  return code;
}

regopt_error set_selected(Subject &s) {
  std::vector<size_t> indices(s.n);
  std::iota(indices.begin(), indices.end(), 0);
  const bool all = s.n == 0 || s.dice.chance(0.3);
  size_t count = s.n;
  if (!all) {
    std::swap(indices[0], indices[s.dice.below(s.n)]);
    count = s.dice.size(s.dice.below(s.n + 1));
    indices.reserve(1);
    indices.resize(readable(count));
    for (size_t &index : indices) index = s.dice.size(index);
  }
  trace("  select %zu\n", count);
  const regopt_error code = regopt_set_selected(s.handle, count, all ? nullptr : indices.data());
  if (code == REGOPT_OK) s.selected = indices;
  return code;
}

regopt_error set_log(Subject &s) {
  const regopt_log_fn log = s.dice.or_null(log_line);
  const regopt_error code = regopt_set_log_callback(s.handle, log, &s);
  if (code == REGOPT_OK) s.has_log = log;
  return code;
}

regopt_error set_groups(Subject &s, double first, double second) {
  std::vector<size_t> labels(s.n);
  for (size_t &label : labels) label = s.dice.chance(0.1) ? SIZE_MAX : s.dice.size(s.dice.below(3));
  const size_t *group_of = s.dice.or_null(labels.data()), count = s.dice.size(3);
  const Vector weights = s.dice.vector(readable(count), 0, 2);
  const double *w = s.dice.or_null(weights.data());
  switch (s.dice.below(3)) {
  case 0: return regopt_set_group_l2(s.handle, first, group_of);
  case 1: return regopt_set_weighted_group_l2(s.handle, first, group_of, count, w);
  default: return regopt_set_sparse_group_l2(s.handle, second, first, group_of, count, w);
  }
}

regopt_error set_matrix(Subject &s, double lambda, double cap) {
  const size_t count = s.selected.size(), divisor = count % 3 == 0 ? 3 : 2 - count % 2;
  const size_t rows = s.dice.size(divisor), columns = s.dice.size(count / divisor);
  switch (s.dice.below(5)) {
  case 0: return regopt_set_nuclear_norm(s.handle, lambda, rows, columns);
  case 1: return regopt_set_rank(s.handle, lambda, columns, rows);
  case 2: return regopt_set_capped_nuclear_norm(s.handle, lambda, cap, rows, columns);
  default: return regopt_set_total_variation_2d(s.handle, lambda, rows, columns, s.dice.pick({0, 1, -1}));
  }
}

regopt_error set_sorted_l1(Subject &s, double lambda) {
  const size_t count = s.dice.size(s.selected.size());
  Vector weights = s.dice.vector(readable(count), 0, 2);
  if (!s.dice.is_wild())
    for (size_t j = weights.size(); j > 1; j--) weights[j - 2] += weights[j - 1];
  trace("  weights", weights.data(), weights.size());
  return regopt_set_sorted_l1(s.handle, lambda, count, s.dice.or_null(weights.data()));
}

regopt_error set_jacobian(Subject &s) {
  trace("  Jacobian\n");
  return regopt_set_prox_jacobian(s.handle, s.dice.or_null(h_jacobian), &s);
}

regopt_error set_weights(Subject &s) {
  return regopt_set_weights(s.handle, data_or_null(s.dice.vector(s.dice.below(2) * s.n, 0, 2)));
}

regopt_error set_own_prox(Subject &s) {
  const int32_t kind =
      s.dice.is_wild() ? s.dice.pick({-1, 4, INT32_MAX}) : int32_t(s.dice.below(4));
  const regopt_value_fn value = s.dice.or_null(h_value);
  trace("  kind %d\n", kind);
  if (s.dice.chance(0.7)) {
    const regopt_error code = regopt_set_prox(s.handle, value, s.dice.or_null(h_prox), kind, &s);
    return code == REGOPT_OK && s.dice.chance(0.5) ? set_jacobian(s) : code;
  }
  const regopt_model_value_fn model = s.dice.or_null(model_value);
  return regopt_set_prox_model(s.handle, value, model, s.dice.or_null(model_prox), kind, &s);
}

} // namespace

regopt_error set_objective(Subject &s) {
  const Functions r(s.dice);
  const regopt_value_fn value = s.dice.or_null(f_value);
  switch (s.dice.below(6)) {
  case 0: return regopt_set_objective(s.handle, value, s.dice.or_null(f_gradient), &s);
  case 1: return regopt_set_objective_combined(s.handle, s.dice.or_null(f_combined), &s);
  case 2: return regopt_set_residual(s.handle, r.m, r.value, r.forward, r.backward, &s);
  case 3: return regopt_set_objective_by_differences(s.handle, value, &s);
  default: return set_residual_map(s);
  }
}

regopt_error set_problem(Subject &s) {
  Dice &dice = s.dice;
  const size_t choice = dice.below(14);
  trace("  part %zu\n", choice);
  switch (choice) {
  case 0: return regopt_set_hessian_product(s.handle, dice.or_null(f_hessian), &s);
  case 1: return set_constraints(s);
  case 2: return regopt_set_multipliers(s.handle, data_or_null(dice.vector(s.constraints, -2, 2)));
  case 3: return regopt_set_iteration_callback(s.handle, dice.or_null(observe), &s);
  case 4: return set_log(s);
  case 5: return set_selected(s);
  case 6: return set_weights(s);
  case 7: {
    const int32_t rank = dice.is_wild() ? dice.pick({-1, 1, INT32_MIN}) : 0;
    return regopt_set_reduction(s.handle, dice.chance(0.5) ? reduce : nullptr, rank, &s);
  }
  case 8: {
    Vector typical = dice.vector(dice.below(2) * s.n, -9, 9);
    if (!dice.is_wild())
      for (double &size : typical) size = std::pow(10.0, size);
    return regopt_set_scale(s.handle, data_or_null(typical));
  }
  case 9: return set_hessian_matrix(s);
  case 10: return set_constraints_map(s);
  default: return set_bounds(s);
  }
}

regopt_error set_scope(Subject &s) { return s.dice.chance(0.5) ? set_selected(s) : set_weights(s); }

regopt_error set_regularizer(Subject &s) {
  const double lambda = s.dice.real(0, 2), shape = s.dice.real(1, 4);
  const size_t choice = s.dice.below(31);
  trace("  h %zu, with %.17g and %.17g\n", choice, lambda, shape);
  switch (choice) {
  case 0: return regopt_clear_regularizer(s.handle);
  case 1: return regopt_set_l1(s.handle, lambda);
  case 2: return regopt_set_l0(s.handle, lambda);
  case 3: return regopt_set_lhalf(s.handle, lambda);
  case 4: return regopt_set_elastic_net(s.handle, lambda, shape);
  case 5: return regopt_set_mcp(s.handle, lambda, shape);
  case 6: return regopt_set_scad(s.handle, lambda, shape);
  case 7: return regopt_set_l0_ball(s.handle, s.dice.size(s.dice.below(s.n + 1)));
  case 8: return regopt_set_l2(s.handle, lambda);
  case 9: return regopt_set_total_variation(s.handle, lambda);
  case 10: {
    const Functions c(s.dice);
    return regopt_set_exact_penalty(s.handle, lambda, c.m, c.value, c.forward, c.backward, &s);
  }
  case 11:
  case 12: return set_groups(s, lambda, shape);
  case 13:
  case 14: return set_matrix(s, lambda, shape);
  case 15: return set_exact_penalty_map(s, lambda);
  case 16: return regopt_set_simplex(s.handle, lambda);
  case 17: return regopt_set_l1_ball(s.handle, lambda);
  case 18: return regopt_set_l2_ball(s.handle, lambda);
  case 19: return regopt_set_fused_lasso(s.handle, shape - 1, lambda);
  case 20: return set_sorted_l1(s, lambda);
  case 21: return set_jacobian(s);
  case 22: return regopt_set_huber(s.handle, lambda, shape - 1);
  case 23: return regopt_set_pinball(s.handle, lambda, s.dice.pick({0.0, 1.0, (shape - 1) / 3}));
  case 24: return regopt_set_hinge(s.handle, lambda);
  case 25: return set_matrix(s, lambda, shape);
  default: return set_own_prox(s);
  }
}
