// Random calls of the setters that take a map or a Hessian matrix.
#include "callbacks.hpp"
#include "subject.hpp"

namespace {

void add(Matrix &matrix, size_t row, size_t column, double share) {
  matrix.rows.push_back(row), matrix.columns.push_back(column), matrix.shares.push_back(share);
}

Matrix &dense(Subject &s, size_t m, bool by_columns) {
  Matrix &matrix = s.matrices.emplace_back(Matrix{s, {}, {}, {}});
  for (size_t k = 0; k < m * s.n; k++)
    add(matrix, by_columns ? k % m : k / s.n, by_columns ? k / m : k % s.n, 1);
  return matrix;
}

// Row i has its entry in column i mod n, perhaps in two parts. Zeros go anywhere, so a Hessian may get
// both triangles. Rarely an entry is left out, or an index is out of range.
Matrix &sparse(Subject &s, size_t m) {
  Dice &dice = s.dice;
  Matrix &matrix = s.matrices.emplace_back(Matrix{s, {}, {}, {}});
  const double zero_rate = dice.pick({0.0, 0.5});
  for (size_t i = m; i-- > 0 && s.n > 0;) {
    const size_t parts = dice.is_wild() ? 0 : 1 + dice.below(2);
    for (size_t part = 0; part < parts; part++) add(matrix, i, i % s.n, 1.0 / double(parts));
    if (!dice.chance(zero_rate)) continue;
    const size_t row = dice.size(dice.below(m));
    add(matrix, row, dice.size(dice.below(s.n)), 0);
  }
  if (matrix.rows.empty()) add(matrix, 0, 0, 1);
  for (size_t k = 0; k < matrix.rows.size(); k++)
    trace("  entry (%zu, %zu)\n", matrix.rows[k], matrix.columns[k]);
  return matrix;
}

// The number of entries, or else one that must be refused before the arrays are read.
size_t count_of(Dice &dice, const Matrix &matrix) {
  return dice.is_wild() ? dice.pick<size_t>({size_t(1) << 31, SIZE_MAX}) : matrix.rows.size();
}

// A map in any form. Sometimes it lacks a field, or has one of another form.
struct RandomMap {
  explicit RandomMap(Subject &s) : RandomMap(s, random_map_size(s)) {}
  RandomMap(Subject &s, size_t size) {
    Dice &dice = s.dice;
    map.m = dice.size(size);
    map.by_columns = dice.pick({0, 1, -1});
    const Form form = dice.pick({MATRIX, MATRIX, CONSTANT, DIFFERENCES, PRODUCTS});
    const bool is_sparse = form == PRODUCTS ? dice.is_wild() : dice.chance(0.5);
    trace("  form %d, m %zu, sparse %d, by columns %d\n", form, map.m, is_sparse, map.by_columns);
    const size_t m = readable(map.m);
    Matrix &matrix = is_sparse ? sparse(s, m) : dense(s, m, map.by_columns);
    map.data = &matrix;
    if (is_sparse) {
      // With neither array and no count it would be dense, so the count is never 0.
      map.nonzeros = count_of(dice, matrix);
      map.rows = dice.or_null(matrix.rows.data());
      map.columns = dice.or_null(matrix.columns.data());
    }
    entries = dice.vector(matrix.rows.size(), -2, 2), offset = dice.vector(m, -4, 4);
    add_fields(dice, form);
    if (dice.is_wild()) add_fields(dice, dice.pick({MATRIX, CONSTANT, DIFFERENCES, PRODUCTS}));
    pointer = dice.or_null(&map);
  }
  RandomMap(const RandomMap &) = delete;

  regopt_map map{};
  const regopt_map *pointer;

private:
  enum Form { MATRIX, CONSTANT, DIFFERENCES, PRODUCTS };

  void add_fields(Dice &dice, Form form) {
    if (form != CONSTANT) map.value = dice.or_null(map_value);
    switch (form) {
    case MATRIX: map.jacobian = dice.or_null(map_jacobian); break;
    case DIFFERENCES: map.differences = dice.pick({1, -1}); break;
    case PRODUCTS: map.jprod = dice.or_null(map_jprod), map.jtprod = dice.or_null(map_jtprod); break;
    case CONSTANT:
      trace("  matrix", entries.data(), entries.size());
      trace("  offset", offset.data(), offset.size());
      map.matrix = dice.or_null(entries.data());
      map.offset = dice.chance(0.8) ? offset.data() : nullptr;
    }
  }

  Vector entries, offset;
};

} // namespace

size_t random_map_size(Subject &s) { return 1 + s.dice.below(s.dice.chance(0.2) ? 2 * s.n : 5); }

regopt_error add_composite_map(Subject &s, size_t m, const regopt_solver *term) {
  return regopt_add_composite(s.handle, term, RandomMap(s, m).pointer);
}

regopt_error set_residual_map(Subject &s) {
  return regopt_set_residual_map(s.handle, RandomMap(s).pointer);
}

regopt_error set_exact_penalty_map(Subject &s, double lambda) {
  return regopt_set_exact_penalty_map(s.handle, lambda, RandomMap(s).pointer);
}

regopt_error set_constraints_map(Subject &s) {
  const RandomMap c(s);
  const Box box(s.dice, readable(c.map.m));
  const regopt_error code = regopt_set_constraints_map(s.handle, c.pointer, data_or_null(box.lower),
                                                       data_or_null(box.upper));
  if (code == REGOPT_OK) s.constraints = c.pointer ? c.map.m : 0;
  return code;
}

regopt_error set_hessian_matrix(Subject &s) {
  const regopt_hessian_fn hessian = s.dice.or_null(hessian_matrix);
  if (s.dice.chance(0.5))
    return regopt_set_hessian_matrix(s.handle, hessian, 0, nullptr, nullptr, &dense(s, s.n, true));
  Matrix &matrix = sparse(s, s.n);
  const size_t count = count_of(s.dice, matrix), *rows = s.dice.or_null(matrix.rows.data());
  const size_t *columns = s.dice.or_null(matrix.columns.data());
  return regopt_set_hessian_matrix(s.handle, hessian, count, rows, columns, &matrix);
}
