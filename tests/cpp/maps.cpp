// Tests the maps and the Hessian matrices of regopt.hpp.
#include "checks.hpp"

#include <Eigen/SparseCore>

using Eigen::MatrixXd, regopt::Map, regopt::Storage;
using Sparse = Eigen::SparseMatrix<double>;

// c = A x - b, which vanishes at (1, 2).
static const MatrixXd A = (MatrixXd(3, 2) << 2, 1, 0, 3, 1, 0).finished();
static const Vector b = {4, 6, 1};

static void value(In x, Out c) {
  assert(x.size() == 2 && c.size() == 3);
  c[0] = 2 * x[0] + x[1] - 4, c[1] = 3 * x[1] - 6, c[2] = x[0] - 1;
}
static void jprod(In, In v, Out out) { out[0] = 2 * v[0] + v[1], out[1] = 3 * v[1], out[2] = v[0]; }
static void jtprod(In, In v, Out out) { out[0] = 2 * v[0] + v[2], out[1] = v[0] + 3 * v[1]; }

static auto writing(Vector entries) {
  return [entries](In, Out out) {
    assert(out.size() == entries.size());
    std::copy(entries.begin(), entries.end(), out.begin());
  };
}

static double norm(In x, Out g) { return g[0] = x[0], g[1] = x[1], (x[0] * x[0] + x[1] * x[1]) / 2; }

// With h = |x|_1 the residual's answer solves A'A (x - (1, 2)) = -(1, 1), so it depends on J.
static bool fits(Solver &solver) { return solves(solver, 1 - 8.0 / 46, 2 - 3.0 / 46); }

static Solver fitting(const Map &map) {
  Solver solver(2);
  solver.set_residual(map);
  solver.call(regopt_set_l1, 1.0);
  return solver;
}

static void check_roles(const Map &map, bool can_be_penalty = true) {
  Solver fit = fitting(map), other(2);
  assert(fits(fit));
  // The shortest x with 2 x0 + x1 >= 4.
  other.set_objective(norm);
  other.set_real("atol", 1e-7), other.set_real("rtol", 0);
  other.set_constraints(map, {0, -9, -9}, {});
  assert(solves(other, 1.6, 0.8));
  other.clear_constraints();
  if (can_be_penalty) other.set_exact_penalty(10, map), assert(solves(other, 1, 2));
  else assert(fails(REGOPT_ERROR_UNSUPPORTED, "differences", [&] { other.set_exact_penalty(1, map); }));
}

static void every_form_serves_in_every_role() {
  const std::pair<Storage, Vector> matrices[] = {
      {Storage::by_rows(), {2, 1, 0, 3, 1, 0}},
      {Storage::by_columns(), {2, 0, 1, 1, 3, 0}},
      {Storage::sparse({2, 0, 1, 0, 1}, {0, 1, 1, 0, 1}), {1, 1, 4, 2, -1}}};
  for (const auto &[storage, entries] : matrices) {
    check_roles(Map::with_matrix(3, storage, value, writing(entries)));
    check_roles(Map::affine(3, storage, entries, b));
    check_roles(Map::by_differences(3, storage, value), false);
  }
  check_roles(Map::by_differences(3, value), false);
  check_roles(Map::with_products(3, value, jprod, jtprod));
}

template <class Matrix> static void check_eigen(const Matrix &matrix) {
  check_roles(Map::affine(matrix, b));
  check_roles(Map::with_matrix(matrix, value, [&](In, Matrix &J) {
    assert(J.rows() == 3 && J.sum() == 0);
    J = matrix;
  }));
}

static void eigens_matrices_bring_their_storage() {
  Sparse uncompressed(3, 2);
  uncompressed.reserve(Eigen::Vector2i(3, 3));
  uncompressed.insert(2, 0) = 1, uncompressed.insert(0, 0) = 2;
  uncompressed.insert(1, 1) = 3, uncompressed.insert(0, 1) = 1;
  check_eigen(A);
  check_eigen(Eigen::Matrix<double, 3, 2, Eigen::RowMajor>(A));
  check_eigen(uncompressed);
  check_eigen(Eigen::SparseMatrix<double, Eigen::RowMajor>(uncompressed));

  MatrixXd larger = MatrixXd::Ones(4, 4);
  larger.topLeftCorner(2, 3) = A.transpose();
  check_roles(Map::affine(larger.topLeftCorner(2, 3).transpose(), b));
}

static void a_sparse_matrix_may_lack_entries_but_not_gain_any() {
  const Sparse full = MatrixXd::Ones(3, 2).sparseView(), exact = A.sparseView();
  Solver solver = fitting(Map::with_matrix(full, value, [&](In, Sparse &J) { J = exact; }));
  assert(fits(solver));
  solver.set_residual(Map::with_matrix(exact, value, [&](In, Sparse &J) { J = full; }));
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "row 1, column 0", [&] { fits(solver); }));
  solver.set_residual(Map::with_matrix(exact, value, [](In, Sparse &J) { J.resize(2, 2); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "changed the size", [&] { fits(solver); }));
}

static void a_bad_map_leaves_the_old_one_and_its_callbacks() {
  auto owner = std::make_shared<int>();
  Solver solver = fitting(Map::by_differences(
      3, [owner, only_moves = std::make_unique<int>()](In x, Out c) mutable { value(x, c); }));
  const auto refuses = [&](regopt_error code, const char *words, const Map &map) {
    return fails(code, words, [&] { solver.set_residual(map); });
  };
  const regopt_error size = REGOPT_ERROR_INVALID_SIZE, argument = REGOPT_ERROR_INVALID_ARGUMENT;
  assert(refuses(size, "3 columns, not 2", Map::affine(A.transpose())));
  assert(refuses(size, "5 entries, not 6", Map::affine(3, Storage::by_rows(), Vector(5))));
  assert(refuses(size, "2 entries, not 3", Map::affine(A, {1, 2})));
  assert(refuses(argument, "in row 3", Map::by_differences(3, Storage::sparse({3}, {0}), value)));
  assert(refuses(argument, "NaN", Map::affine(1, Storage::by_rows(), {0, NAN})));
  assert(fails(size, "2 row indices, but 1", [] { Storage::sparse({0, 1}, {0}); }));
  assert(fails(argument, "no entries", [] { Map::affine(Sparse(3, 2)); }));
  assert(fails(REGOPT_ERROR_NULL_POINTER, "null", [] { Map::affine(A, In(nullptr, 3)); }));
  assert(fails(size, "1 entries, not 3", [&] { solver.set_constraints(Map::affine(A), {0}, {}); }));
  assert(fits(solver) && owner.use_count() == 2);
  solver.set_residual(Map::affine(A, b));
  assert(owner.use_count() == 1);
}

// f = |c|^2 / 2, whose Hessian is A'A. One of Newton's steps finds its minimizer.
static double half_square(In x, Out g) {
  double c[3];
  value(x, c), jtprod(x, c, g);
  return (c[0] * c[0] + c[1] * c[1] + c[2] * c[2]) / 2;
}

static void a_hessian_is_dense_or_one_triangle() {
  const MatrixXd H = A.transpose() * A;
  const Sparse both = H.sparseView(), lower = both.triangularView<Eigen::Lower>();
  Solver solver(2);
  solver.set_objective(half_square);
  solver.set_int("max_iter", 1);
  const auto steps_to_the_answer = [&] {
    Vector x(2);
    solver.solve(x);
    return std::hypot(x[0] - 1, x[1] - 2) < 1e-9;
  };
  solver.set_hessian_matrix(Storage::by_rows(), writing({5, 2, 2, 10}));
  assert(steps_to_the_answer());
  solver.set_hessian_matrix(Storage::sparse({1, 0, 0}, {1, 1, 0}), writing({10, 2, 5}));
  assert(steps_to_the_answer());
  solver.set_hessian_matrix(MatrixXd(2, 2), [&](In, MatrixXd &out) { out += H; });
  assert(steps_to_the_answer());
  const auto copy = [&](In, Sparse &out) { out = lower; };
  solver.set_hessian_matrix(lower, copy);
  assert(fails(REGOPT_ERROR_INVALID_ARGUMENT, "one triangle",
               [&] { solver.set_hessian_matrix(both, copy); }));
  assert(fails(REGOPT_ERROR_INVALID_SIZE, "3 rows, not 2",
               [&] { solver.set_hessian_matrix(Sparse(A.sparseView()), copy); }));
  assert(steps_to_the_answer());
  solver.clear_hessian();
  assert(!steps_to_the_answer());
}

static void an_exception_reaches_the_caller_from_every_new_callback() {
  for (int thrower = 0; thrower < 6; thrower++) {
    bool is_armed = true;
    const auto trap = [&] { return is_armed ? throw thrower : void(); };
    const auto matrix = [&](In, MatrixXd &J) { trap(), J = A; };
    Solver solver(2);
    solver.set_objective(half_square);
    switch (thrower) {
    case 0: solver.set_residual(Map::with_matrix(A, value, matrix)); break;
    case 1: solver.set_constraints(Map::with_matrix(A, value, matrix), {}, {1, 1, 1}); break;
    case 2: solver.set_exact_penalty(1, Map::with_matrix(A, value, matrix)); break;
    case 3:
      solver.set_residual(Map::by_differences(3, [&](In x, Out c) { trap(), value(x, c); }));
      break;
    case 4:
      solver.set_hessian_matrix(Storage::by_rows(),
                                [&](In x, Out H) { trap(), writing({5, 2, 2, 10})(x, H); });
      break;
    default:
      solver.set_objective_by_differences([&](In x) { return trap(), half_square(x, Vector(2)); });
    }
    try {
      solves(solver, 1, 2);
    } catch (int caught) {
      is_armed = caught != thrower;
    }
    assert(!is_armed && solves(solver, 1, 2));
  }
}

int main() {
  every_form_serves_in_every_role();
  eigens_matrices_bring_their_storage();
  a_sparse_matrix_may_lack_entries_but_not_gain_any();
  a_bad_map_leaves_the_old_one_and_its_callbacks();
  a_hessian_is_dense_or_one_triangle();
  an_exception_reaches_the_caller_from_every_new_callback();
}
