#include "callbacks.hpp"
#include "subject.hpp"
#include <algorithm>
#include <cstring>

namespace {

Subject &enter(const char *name, void *data) {
  Subject &s = *static_cast<Subject *>(data);
  trace("  callback %s\n", name);
  require(!s.is_destroyed, "no callback runs after regopt_destroy");
  require(!s.in_callback, "callbacks of one handle do not nest");
  return s;
}

void require_finite(size_t n, const double *x, const char *promise) {
  require(std::all_of(x, x + n, [](double entry) { return std::isfinite(entry); }), promise);
}

Subject &enter_at(const char *name, size_t n, const double *x, void *data) {
  Subject &s = enter(name, data);
  trace("    x", x, n);
  require(n == s.n, "callbacks get the handle's n");
  require_finite(n, x, "callbacks see only finite points");
  for (size_t i = 0; i < n && s.is_solving; i++)
    require(s.lower[i] <= x[i] && x[i] <= s.upper[i],
            "callbacks see only points within the bounds");
  return s;
}

// The callbacks of h see the selected variables only. Those of a term run for the whole.
Subject &enter_selected(const char *name, size_t n, const double *x, void *data) {
  const Subject &term = *static_cast<Subject *>(data);
  require(!term.whole || !term.places.empty() || term.is_composite,
          "a term that was refused or removed is not called");
  Subject &s = enter(name, term.whole ? term.whole : data);
  trace("    x", x, n);
  require(n == term.selected.size(), "the callbacks of h get the number of selected variables");
  require_finite(n, x, "the callbacks of h see only finite points");
  return s;
}

void reenter(Subject &s) {
  s.in_callback = true;
  if (s.dice.chance(0.05)) {
    trace("  destroy\n");
    regopt_destroy(s.handle);
    s.is_destroyed = true;
  } else if (s.depth == 0 && s.dice.chance(0.03)) {
    random_sequence(s.dice, s.depth + 1);
  } else {
    random_call(s);
  }
  s.in_callback = false;
}

// Ends a callback that has written `count` values to `out`.
int32_t leave(Subject &s, double *out, size_t count) {
  int32_t code = 0;
  if (s.dice.chance(s.reentry_rate)) reenter(s);
  if (s.dice.chance(s.fault_rate)) {
    if (count > 0 && s.dice.chance(0.7)) {
      const double value = s.dice.chance(0.7) ? s.dice.wild() : s.dice.real(-3, 3);
      out[s.dice.below(count)] = value;
    } else {
      code = s.dice.pick({REGOPT_REJECT, REGOPT_REJECT, REGOPT_REJECT, -1, 2, INT32_MIN});
    }
  }
  trace(code ? "    failed" : "    gave", out, count);
  return code;
}

double objective(const Subject &s, const double *x, double *g) {
  double sum = 0;
  for (size_t i = 0; i < s.n; i++) {
    const double offset = x[i] - s.center[i], cube = s.quartic * x[i] * x[i] * x[i];
    sum += s.curvature[i] * offset * offset / 2 + cube * x[i];
    if (g) g[i] = s.curvature[i] * offset + 4 * cube;
  }
  return sum;
}

// Residual j is x_i + x_i^2 / 4 - center_i, for i = j mod n.
double slope(double x) { return 1 + x / 2; }

// Writes the matrix that has `entry(i, j)` in row i and column j.
template <class Entry> int32_t write_matrix(const Matrix &matrix, double *entries, Entry entry) {
  for (size_t k = 0; k < matrix.shares.size(); k++) {
    require(entries[k] == 0, "the entries of a matrix come as zeros");
    entries[k] = matrix.shares[k] * entry(matrix.rows[k], matrix.columns[k]);
  }
  return leave(matrix.subject, entries, matrix.shares.size());
}

Matrix &matrix_of(void *data) { return *static_cast<Matrix *>(data); }

int32_t l1_norm(const char *name, size_t n, const double *x, double *value, void *data) {
  Subject &s = enter_selected(name, n, x, data);
  const Subject &term = *static_cast<Subject *>(data);
  *value = 0;
  for (size_t i = 0; i < n; i++) {
    *value += std::fabs(x[i]);
    if (term.is_composite) continue;
    const size_t variable = term.whole ? term.places[term.selected[i]] : term.selected[i];
    require(!s.is_solving || (s.lower[variable] <= x[i] && x[i] <= s.upper[variable]),
            "the value of h is asked only within the bounds");
  }
  return leave(s, value, 1);
}

} // namespace

int32_t f_value(size_t n, const double *x, double *value, void *data) {
  Subject &s = enter_at("value", n, x, data);
  *value = objective(s, x, nullptr);
  return leave(s, value, 1);
}

int32_t f_gradient(size_t n, const double *x, double *g, void *data) {
  Subject &s = enter_at("gradient", n, x, data);
  objective(s, x, g);
  return leave(s, g, n);
}

int32_t f_combined(size_t n, const double *x, double *value, double *g, void *data) {
  Subject &s = enter_at("combined", n, x, data);
  *value = objective(s, x, g);
  return s.dice.chance(0.5) ? leave(s, value, 1) : leave(s, g, n);
}

int32_t f_hessian(size_t n, const double *x, const double *v, double *out, void *data) {
  Subject &s = enter_at("hessian", n, x, data);
  for (size_t i = 0; i < n; i++) out[i] = (s.curvature[i] + 12 * s.quartic * x[i] * x[i]) * v[i];
  return leave(s, out, n);
}

int32_t residual(size_t n, size_t m, const double *x, double *r, void *data) {
  Subject &s = enter_at("residual", n, x, data);
  for (size_t j = 0; j < m; j++) r[j] = n ? x[j % n] * (1 + x[j % n] / 4) - s.center[j % n] : 0;
  return leave(s, r, m);
}

int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  Subject &s = enter_at("jprod", n, x, data);
  for (size_t j = 0; j < m; j++) out[j] = n ? slope(x[j % n]) * v[j % n] : 0;
  return leave(s, out, m);
}

int32_t jtprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  Subject &s = enter_at("jtprod", n, x, data);
  std::fill_n(out, n, 0.0);
  for (size_t j = 0; j < m && n; j++) out[j % n] += slope(x[j % n]) * v[j];
  return leave(s, out, n);
}

int32_t map_value(size_t n, size_t m, const double *x, double *r, void *data) {
  return residual(n, m, x, r, &matrix_of(data).subject);
}

int32_t map_jprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  return jprod(n, m, x, v, out, &matrix_of(data).subject);
}

int32_t map_jtprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  return jtprod(n, m, x, v, out, &matrix_of(data).subject);
}

int32_t map_jacobian(size_t n, size_t, const double *x, double *entries, void *data) {
  enter_at("jacobian", n, x, &matrix_of(data).subject);
  return write_matrix(matrix_of(data), entries,
                      [&](size_t i, size_t j) { return j == i % n ? slope(x[j]) : 0; });
}

int32_t hessian_matrix(size_t n, const double *x, double *entries, void *data) {
  const Subject &s = enter_at("hessian matrix", n, x, &matrix_of(data).subject);
  return write_matrix(matrix_of(data), entries, [&](size_t i, size_t j) {
    return i == j ? s.curvature[i] + 12 * s.quartic * x[i] * x[i] : 0;
  });
}

int32_t h_value(size_t n, const double *x, double *value, void *data) {
  return l1_norm("h", n, x, value, data);
}

int32_t h_prox(size_t n, const double *q, double nu, const double *lower, const double *upper,
               double *z, void *data) {
  Subject &s = enter_selected("prox", n, q, data);
  trace("    nu", &nu, 1);
  require(nu > 0 && std::isfinite(nu), "the prox gets a positive, finite nu");
  require(!lower == !upper, "the prox gets both sides of a box, or neither");
  for (size_t i = 0; i < n; i++) {
    z[i] = std::copysign(std::max(std::fabs(q[i]) - nu, 0.0), q[i]);
    if (!lower) continue;
    require(lower[i] <= upper[i], "the prox gets a box that is not empty");
    z[i] = std::clamp(z[i], lower[i], upper[i]);
  }
  return leave(s, z, n);
}

int32_t h_jacobian(size_t n, const double *q, double nu, const double *lower, const double *upper,
                   const double *z, const double *v, double *out, void *data) {
  Subject &s = enter_selected("prox Jacobian", n, q, data);
  require_finite(n, z, "the Jacobian gets a finite result of the prox");
  require(nu > 0 && std::isfinite(nu), "the Jacobian gets a positive, finite nu");
  require(!lower == !upper, "the Jacobian gets both sides of a box, or neither");
  for (size_t i = 0; i < n; i++) {
    require(!lower || (lower[i] <= z[i] && z[i] <= upper[i]), "the Jacobian gets a z in its box");
    const bool is_inside = !lower || (lower[i] < z[i] && z[i] < upper[i]);
    out[i] = std::fabs(q[i]) > nu && is_inside ? v[i] : 0;
  }
  return leave(s, out, n);
}

int32_t model_value(size_t n, const double *x, const double *z, double *value, void *data) {
  require_finite(n, x, "the model of h gets a finite iterate");
  return l1_norm("model", n, z, value, data);
}

int32_t model_prox(size_t n, const double *x, const double *q, double nu, const double *lower,
                   const double *upper, double *z, void *data) {
  require_finite(n, x, "the prox of the model gets a finite iterate");
  return h_prox(n, q, nu, lower, upper, z, data);
}

int32_t observe(const regopt_solver *solver, size_t n, const double *x, void *data) {
  Subject &s = enter_at("iteration", n, x, data);
  require(solver == s.handle, "the iteration callback gets its handle");
  return leave(s, nullptr, 0);
}

int32_t log_line(const char *line, void *data) {
  Subject &s = enter("log", data);
  require(!std::strchr(line, '\n'), "a log line has no newline");
  return leave(s, nullptr, 0);
}

// The only rank leaves the values as they are.
int32_t reduce(size_t, double *, int32_t operation, void *data) {
  Subject &s = *static_cast<Subject *>(data);
  require(operation == REGOPT_REDUCE_SUM || operation == REGOPT_REDUCE_MAX,
          "reductions are documented");
  return s.is_destroyed ? 0 : leave(enter("reduce", data), nullptr, 0);
}
