// regopt for C++17: an owning solver, lambdas as callbacks, and exceptions for errors.
// The rules of regopt.h apply. Licence: MIT OR Apache-2.0.

#ifndef REGOPT_HPP
#define REGOPT_HPP

#include "regopt.h"

#include <algorithm>
#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace regopt {

/// A call failed. what() is the message of regopt_last_error.
class Error : public std::runtime_error {
public:
  Error(regopt_error code, const std::string &message) : std::runtime_error(message), code_(code) {}
  regopt_error code() const noexcept { return code_; }

private:
  regopt_error code_;
};

/// What a callback throws for "not defined at this x". Any other exception ends the call that is
/// under way, and reaches its caller.
struct Reject {};

namespace detail {

// Some of Eigen's expressions, such as a row of a matrix, have data() and size() but leave gaps.
template <class Range>
auto has_gaps(const Range &range, int) -> decltype(range.outerStride(), true) {
  return (range.innerSize() > 1 && range.innerStride() != 1) ||
         (range.outerSize() > 1 && range.outerStride() != range.innerSize());
}
template <class Range> bool has_gaps(const Range &, long) { return false; }

} // namespace detail

/// A view of contiguous doubles. Anything with std::data and std::size converts to it, and so does
/// a brace list of numbers if the view is only read.
template <class T> class Span {
public:
  Span() = default;
  Span(T *data, size_t size) : data_(data), size_(size) {}
  // Without this, {0, 2} would be a null pointer and a size. The numbers are copied, since a list
  // ends with its statement, and a named view would outlive it.
  Span(std::initializer_list<double> list) : copy_(std::make_shared<std::vector<double>>(list)) {
    static_assert(std::is_const_v<T>, "a result cannot be written to a brace list");
    data_ = copy_->data();
    size_ = copy_->size();
  }
  template <class Range,
            class = std::enable_if_t<
                !std::is_same_v<std::decay_t<Range>, Span> &&
                std::is_convertible_v<decltype(std::data(std::declval<Range &>())), T *>>>
  Span(Range &&range) : Span(std::data(range), static_cast<size_t>(std::size(range))) {
    if (detail::has_gaps(range, 0))
      throw Error(REGOPT_ERROR_INVALID_ARGUMENT, "the range is not contiguous");
  }

  T *data() const { return data_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T *begin() const { return data_; }
  T *end() const { return data_ + size_; }
  T &operator[](size_t i) const { return data_[i]; }

private:
  T *data_ = nullptr;
  size_t size_ = 0;
  std::shared_ptr<std::vector<double>> copy_;
};

using In = Span<const double>;
using Out = Span<double>;

/// The order of the entries of a matrix.
class Storage {
public:
  /// Entry (i, j) is at i n + j.
  static Storage by_rows() { return {}; }
  /// Entry (i, j) is at i + j m.
  static Storage by_columns() {
    Storage storage;
    storage.by_columns_ = true;
    return storage;
  }
  /// Entry k is in rows[k] and columns[k]. Any order will do, and entries at one place are summed.
  static Storage sparse(std::vector<size_t> rows, std::vector<size_t> columns) {
    if (rows.size() != columns.size())
      throw Error(REGOPT_ERROR_INVALID_SIZE, "the pattern has " + std::to_string(rows.size()) +
                                                 " row indices, but " +
                                                 std::to_string(columns.size()) + " column indices");
    // The C interface would take an empty pattern for a dense matrix.
    if (rows.empty()) throw Error(REGOPT_ERROR_INVALID_ARGUMENT, "the pattern has no entries");
    Storage storage;
    storage.rows_ = std::move(rows), storage.columns_ = std::move(columns);
    return storage;
  }

private:
  friend class Solver;
  Storage() = default;

  // A product that overflows does no harm, since the library refuses those sizes.
  size_t count(size_t m, size_t n) const { return rows_.empty() ? m * n : rows_.size(); }
  const size_t *rows() const { return rows_.empty() ? nullptr : rows_.data(); }
  const size_t *columns() const { return rows_.empty() ? nullptr : columns_.data(); }

  bool by_columns_ = false;
  std::vector<size_t> rows_, columns_;
};

namespace detail {

// Lets std::function hold a callable that can only be moved.
template <class F> auto shared(F function) {
  return [function = std::make_shared<F>(std::move(function))](auto... arguments) {
    (*function)(arguments...);
  };
}

// Eigen's matrices are known by their members, so that this header needs none of Eigen's.
template <class M> using Plain = typename M::PlainObject;
template <class M, class = void> inline constexpr bool is_sparse = false;
template <class M>
inline constexpr bool is_sparse<M, decltype(void(std::declval<M &>().innerIndexPtr()))> = true;

template <class M> Storage storage_of(const M &matrix) {
  static_assert(std::is_same_v<typename M::Scalar, double>, "the matrix must hold doubles");
  if constexpr (is_sparse<M>) {
    std::vector<size_t> rows, columns;
    for (typename M::Index k = 0; k < matrix.outerSize(); k++)
      for (typename M::InnerIterator entry(matrix, k); entry; ++entry) {
        rows.push_back(static_cast<size_t>(entry.row()));
        columns.push_back(static_cast<size_t>(entry.col()));
      }
    return Storage::sparse(std::move(rows), std::move(columns));
  } else {
    return M::IsRowMajor ? Storage::by_rows() : Storage::by_columns();
  }
}

// Writes `matrix` in the storage of `shape`, to entries that are zero. A sparse one may lack some.
template <class M> void write_entries(const M &shape, const M &matrix, double *entries) {
  if (matrix.rows() != shape.rows() || matrix.cols() != shape.cols())
    throw Error(REGOPT_ERROR_INVALID_SIZE, "the callback has changed the size of its matrix");
  if constexpr (is_sparse<M>) {
    for (typename M::Index k = 0; k < shape.outerSize(); k++) {
      typename M::InnerIterator place(shape, k);
      for (typename M::InnerIterator entry(matrix, k); entry; ++entry) {
        for (; place && place.index() < entry.index(); ++place) entries++;
        if (place && place.index() == entry.index()) *entries = entry.value();
        else if (entry.value() != 0)
          throw Error(REGOPT_ERROR_INVALID_ARGUMENT,
                      "the callback has set row " + std::to_string(entry.row()) + ", column " +
                          std::to_string(entry.col()) + ", which is not in the pattern");
      }
      for (; place; ++place) entries++;
    }
  } else {
    std::copy_n(matrix.data(), matrix.size(), entries);
  }
}

// Turns fill(In x, M &matrix) into a callback that writes entries.
template <class M, class F> auto filling(M zeros, F fill) {
  if constexpr (is_sparse<M>) zeros.makeCompressed(), zeros.coeffs().setZero();
  else zeros.setZero();
  return [zeros = std::move(zeros), fill = std::move(fill), matrix = M()](In x, Out out) mutable {
    matrix = zeros;
    fill(x, matrix);
    write_entries(zeros, matrix, out.data());
  };
}

} // namespace detail

/// A map from the variables to m numbers, with its Jacobian J. It can serve as a residual, as the
/// constraints, or in an exact penalty or a composite term. Its copies share its callbacks. Each
/// `value` is (In x, Out c).
class Map {
public:
  /// jacobian(In x, Out entries) writes J in the order of `storage`. The entries come as zeros.
  template <class V, class J> static Map with_matrix(size_t m, Storage storage, V value, J jacobian) {
    Map map(m, std::move(storage));
    map.value_ = detail::shared(std::move(value));
    map.jacobian_ = detail::shared(std::move(jacobian));
    return map;
  }

  /// J has the type, the size and the pattern of `shape`, a dense or sparse matrix of Eigen's.
  /// jacobian(In x, Matrix &J) gets such a matrix of zeros.
  template <class M, class V, class J, class P = detail::Plain<M>>
  static Map with_matrix(const M &shape, V value, J jacobian) {
    const P plain = shape;
    Map map = with_matrix(static_cast<size_t>(plain.rows()), detail::storage_of(plain),
                          std::move(value), detail::filling(plain, std::move(jacobian)));
    map.n_ = static_cast<size_t>(plain.cols());
    return map;
  }

  /// jprod(In x, In v, Out out) writes J v, and jtprod writes J' v.
  template <class V, class J, class T> static Map with_products(size_t m, V value, J jprod, T jtprod) {
    Map map(m, Storage::by_rows());
    map.value_ = detail::shared(std::move(value));
    map.jprod_ = detail::shared(std::move(jprod));
    map.jtprod_ = detail::shared(std::move(jtprod));
    return map;
  }

  /// J comes from differences. With a sparse pattern, columns that share no row move together.
  template <class V> static Map by_differences(size_t m, Storage storage, V value) {
    Map map(m, std::move(storage));
    map.value_ = detail::shared(std::move(value));
    return map;
  }
  template <class V> static Map by_differences(size_t m, V value) {
    return by_differences(m, Storage::by_rows(), std::move(value));
  }

  /// A x - offset, for the matrix A with these entries. Both are copied. An empty offset is zero.
  static Map affine(size_t m, Storage storage, In entries, In offset = {}) {
    Map map(m, std::move(storage));
    map.matrix_ = copied(entries), map.offset_ = copied(offset);
    return map;
  }

  /// The same for a dense or sparse matrix of Eigen's.
  template <class M, class P = detail::Plain<M>> static Map affine(const M &matrix, In offset = {}) {
    const P &plain = matrix;
    Map map(static_cast<size_t>(plain.rows()), detail::storage_of(plain));
    if constexpr (detail::is_sparse<P>) map.matrix_.resize(static_cast<size_t>(plain.nonZeros()));
    else map.matrix_.resize(static_cast<size_t>(plain.size()));
    detail::write_entries(plain, plain, map.matrix_.data());
    map.n_ = static_cast<size_t>(plain.cols()), map.offset_ = copied(offset);
    return map;
  }

private:
  friend class Solver;
  Map(size_t m, Storage storage) : m_(m), storage_(std::move(storage)) {}

  static std::vector<double> copied(In range) {
    if (!range.data() && !range.empty())
      throw Error(REGOPT_ERROR_NULL_POINTER, "the range has entries, but its pointer is null");
    return {range.begin(), range.end()};
  }

  size_t m_;
  // Known only from a matrix of Eigen's.
  std::optional<size_t> n_;
  Storage storage_;
  std::function<void(In, Out)> value_, jacobian_;
  std::function<void(In, In, Out)> jprod_, jtprod_;
  std::vector<double> matrix_, offset_;
};

/// Owns a handle and its callbacks. Where bounds are passed, an empty range such as {} is no bound.
class Solver {
public:
  explicit Solver(size_t n) : state_(std::make_shared<State>()) {
    state_->n = n;
    if (regopt_error code = regopt_create(n, &state_->handle))
      throw Error(code, regopt_last_error(nullptr));
  }
  Solver(Solver &&) noexcept = default;
  Solver &operator=(Solver other) noexcept {
    state_.swap(other.state_);
    return *this;
  }
  ~Solver() {
    if (state_) regopt_destroy(std::exchange(state_->handle, nullptr));
  }

  /// Null after a move.
  regopt_solver *handle() const noexcept { return state_ ? state_->handle : nullptr; }

  /// Calls any function of regopt.h on the handle, as in call(regopt_set_l1, 0.1), and throws its
  /// error.
  template <class Function, class... Arguments>
  void call(Function function, Arguments... arguments) const {
    // The copy keeps the callbacks alive if one of them destroys this solver.
    const std::shared_ptr<State> state = live();
    const Caller caller(*state);
    const regopt_error code = function(state->handle, arguments...);
    if (*state->thrown) std::rethrow_exception(std::exchange(*state->thrown, nullptr));
    if (code != REGOPT_OK)
      throw Error(code, state->handle ? regopt_last_error(state->handle)
                                      : "a callback destroyed the solver");
    state->term_sizes.follow(function, arguments...);
  }

  /// double value(In x), and gradient(In x, Out g).
  template <class F, class G> void set_objective(F value, G gradient) {
    auto c = bind(std::move(value), std::move(gradient));
    using C = decltype(c.get());
    const auto to_gradient = [](size_t n, const double *x, double *g, void *data) {
      return C(data)->template run<1>(In(x, n), Out(g, n));
    };
    install(OBJECTIVE, c, regopt_set_objective, to_value<C>, +to_gradient);
  }

  /// double value_gradient(In x, Out g).
  template <class F> void set_objective(F value_gradient) {
    auto c = bind(std::move(value_gradient));
    using C = decltype(c.get());
    const auto to_both = [](size_t n, const double *x, double *f, double *g, void *data) {
      return C(data)->evaluate(f, In(x, n), Out(g, n));
    };
    install(OBJECTIVE, c, regopt_set_objective_combined, +to_both);
  }

  /// double value(In x). The gradient comes from differences.
  template <class F> void set_objective_by_differences(F value) {
    auto c = bind(std::move(value));
    install(OBJECTIVE, c, regopt_set_objective_by_differences, to_value<decltype(c.get())>);
  }

  /// hessian(In x, Out entries) writes all n^2 entries, or those of a pattern that has one triangle.
  /// They come as zeros. This replaces Hessian products, and they replace it.
  template <class F> void set_hessian_matrix(const Storage &storage, F hessian) {
    auto c = bind(counted(storage.count(size(), size()), std::move(hessian)));
    using C = decltype(c.get());
    const auto to_hessian = [](size_t n, const double *x, double *entries, void *data) {
      return C(data)->template run<0>(In(x, n), entries);
    };
    install(HESSIAN, c, regopt_set_hessian_matrix, +to_hessian, storage.rows_.size(), storage.rows(),
            storage.columns());
  }

  /// hessian(In x, Matrix &H), for a `shape` as in Map::with_matrix. A sparse one has one triangle.
  template <class M, class F, class P = detail::Plain<M>>
  void set_hessian_matrix(const M &shape, F hessian) {
    const P plain = shape;
    check_extent("rows", static_cast<size_t>(plain.rows()));
    check_extent("columns", static_cast<size_t>(plain.cols()));
    set_hessian_matrix(detail::storage_of(plain), detail::filling(plain, std::move(hessian)));
  }

  /// Removes the Hessian, whether it is a matrix or products.
  void clear_hessian() { install(HESSIAN, nullptr, regopt_set_hessian_product, nullptr); }

  /// product(In x, In v, Out out).
  template <class F> void set_hessian_product(F product) {
    auto c = bind(std::move(product));
    using C = decltype(c.get());
    const auto to_product = [](size_t n, const double *x, const double *v, double *out,
                               void *data) {
      return C(data)->template run<0>(In(x, n), In(v, n), Out(out, n));
    };
    install(HESSIAN, c, regopt_set_hessian_product, +to_product);
  }

  /// f = |r(x)|^2 / 2.
  void set_residual(const Map &r) { install_map(RESIDUAL, r, regopt_set_residual_map); }

  /// residual(In x, Out r), and the two products as (In x, In v, Out out).
  template <class R, class J, class T> void set_residual(size_t m, R residual, J jprod, T jtprod) {
    auto c = bind(std::move(residual), std::move(jprod), std::move(jtprod));
    using C = decltype(c.get());
    install(RESIDUAL, c, regopt_set_residual, m, to_residual<C>, to_jprod<C>, to_jtprod<C>);
  }

  /// Removes the residual, which set_objective leaves in place for methods "lm" and "lmtr".
  void clear_residual() {
    install(RESIDUAL, nullptr, regopt_set_residual, size_t{0}, nullptr, nullptr, nullptr);
  }

  /// lower <= c(x) <= upper.
  void set_constraints(const Map &c, In lower, In upper) {
    install_map(CONSTRAINTS, c, regopt_set_constraints_map, side(lower, c.m_), side(upper, c.m_));
  }

  void clear_constraints() {
    install(CONSTRAINTS, nullptr, regopt_set_constraints, size_t{0}, nullptr, nullptr, nullptr,
            nullptr, nullptr);
  }

  /// h = lambda |c(x)|_2.
  void set_exact_penalty(double lambda, const Map &c) {
    install_map(PROX, c, [lambda](regopt_solver *handle, const regopt_map *map) {
      return regopt_set_exact_penalty_map(handle, lambda, map);
    });
    state_->callbacks[PROX_JACOBIAN] = nullptr;
  }

  /// The callbacks are as in set_residual.
  template <class R, class J, class T>
  void set_constraints(size_t m, R constraints, J jprod, T jtprod, In lower, In upper) {
    auto c = bind(std::move(constraints), std::move(jprod), std::move(jtprod));
    using C = decltype(c.get());
    install(CONSTRAINTS, c, regopt_set_constraints, m, to_residual<C>, to_jprod<C>, to_jtprod<C>,
            side(lower, m), side(upper, m));
  }

  /// double value(In x), and prox(In q, double nu, In lower, In upper, Out z). The box is empty
  /// unless `kind` is REGOPT_PROX_BOXED.
  template <class F, class P> void set_prox(F value, P prox, int32_t kind) {
    auto c = bind(std::move(value), std::move(prox));
    using C = decltype(c.get());
    const auto to_prox = [](size_t n, const double *q, double nu, const double *lower,
                            const double *upper, double *z, void *data) {
      return C(data)->template run<1>(In(q, n), nu, In(lower, lower ? n : 0),
                                      In(upper, upper ? n : 0), Out(z, n));
    };
    install(PROX, c, regopt_set_prox, to_value<C>, +to_prox, kind);
    state_->callbacks[PROX_JACOBIAN] = nullptr;
  }

  /// product(In q, double nu, In lower, In upper, In z, In v, Out out) writes P v, where P is the
  /// derivative in q of the prox of set_prox, and z is its result. The next h that is set has none.
  template <class F> void set_prox_jacobian(F product) {
    auto c = bind(std::move(product));
    using C = decltype(c.get());
    const auto to_product = [](size_t n, const double *q, double nu, const double *lower,
                               const double *upper, const double *z, const double *v, double *out,
                               void *data) {
      return C(data)->template run<0>(In(q, n), nu, In(lower, lower ? n : 0),
                                      In(upper, upper ? n : 0), In(z, n), In(v, n), Out(out, n));
    };
    install(PROX_JACOBIAN, c, regopt_set_prox_jacobian, +to_product);
  }

  void clear_prox_jacobian() { install(PROX_JACOBIAN, nullptr, regopt_set_prox_jacobian, nullptr); }

  /// h = lambda sum weights[j] times the j-th largest |x_i|.
  void set_sorted_l1(double lambda, In weights) {
    call(regopt_set_sorted_l1, lambda, weights.size(), sized(weights, weights.size()));
  }

  /// Adds the regularizer of `term` to h, on the variables at `indices`. This solver shares the
  /// term's callbacks and throws their exceptions, so `term` may then be changed or destroyed.
  void add_block(const Solver &term, const std::vector<size_t> &indices) {
    Shared shared = term.callbacks_of_h();
    call(regopt_add_block, term.handle(), indices.size(), indices.data());
    state_->of_blocks.merge(shared);
  }

  /// Removes all the blocks, and lets go of their callbacks.
  void clear_blocks() {
    call(regopt_clear_blocks);
    state_->of_blocks.clear();
  }

  /// Adds g(c(x)) to the objective, where g is the regularizer of `term`, which must be convex and have
  /// a variable for each value of c. Its callbacks are shared as in add_block. f need not be set.
  void add_composite(const Solver &term, const Map &c) {
    Shared shared = term.callbacks_of_h();
    const auto [fields, callbacks] = describe(c);
    shared.emplace(callbacks.get(), callbacks);
    state_->term_sizes.added.reserve(state_->term_sizes.added.size() + 1);
    call(regopt_add_composite, term.handle(), &fields);
    state_->of_composites.merge(shared);
  }

  /// Removes all the terms of add_composite, and lets go of their callbacks.
  void clear_composites() {
    call(regopt_clear_composites);
    state_->of_composites.clear();
  }

  /// h = lambda times the total variation of an image that is stored by columns.
  void set_total_variation_2d(double lambda, size_t rows, size_t columns, bool isotropic = true) {
    call(regopt_set_total_variation_2d, lambda, rows, columns, int32_t{isotropic});
  }

  /// The y of composite term `index`: -y is a subgradient of g at c(x). The total variation of an image
  /// is the last term. This and the next method cannot serve terms that were set through handle().
  std::vector<double> get_composite_multipliers(size_t index) const {
    std::vector<double> y(multiplier_count(index));
    call(regopt_get_composite_multipliers, index, y.data());
    return y;
  }

  /// Sets those that solves start from. An empty range stands for zeros.
  void set_composite_multipliers(size_t index, In y) {
    call(regopt_set_composite_multipliers, index, side(y, multiplier_count(index)));
  }

  /// bool should_stop(In x).
  template <class F> void set_iteration_callback(F should_stop) {
    auto c = bind(std::move(should_stop));
    using C = decltype(c.get());
    const auto to_observer = [](const regopt_solver *, size_t n, const double *x,
                                void *data) -> int32_t {
      bool stop = false;
      return C(data)->evaluate(&stop, In(x, n)) || stop;
    };
    install(ITERATION, c, regopt_set_iteration_callback, +to_observer);
  }

  /// log(const char *line).
  template <class F> void set_log_callback(F log) {
    auto c = bind(std::move(log));
    using C = decltype(c.get());
    const auto to_log = [](const char *line, void *data) { return C(data)->template run<0>(line); };
    install(LOG, c, regopt_set_log_callback, +to_log);
  }

  void set_bounds(In lower, In upper) {
    call(regopt_set_bounds, side(lower, size()), side(upper, size()));
  }

  /// The typical magnitudes of the variables. An empty list lets the solver find them.
  void set_scale(In typical) { call(regopt_set_scale, side(typical, size())); }

  void set_real(const char *name, double value) { call(regopt_set_real, name, value); }
  void set_int(const char *name, int64_t value) { call(regopt_set_int, name, value); }
  void set_string(const char *name, const std::string &value) {
    call(regopt_set_string, name, value.c_str());
  }

  double get_real(const char *name) const { return get<double>(regopt_get_real, name); }
  int64_t get_int(const char *name) const { return get<int64_t>(regopt_get_int, name); }
  std::string get_string(const char *name) const {
    char text[32];
    call(regopt_get_string, name, text, sizeof text);
    return text;
  }

  /// The number of variables.
  size_t size() const { return live()->n; }

  /// x is the start, and then the last accepted point, after an exception too.
  regopt_status solve(Out x) { return get<regopt_status>(regopt_solve, sized(x, size())); }

private:
  enum Slot { OBJECTIVE, HESSIAN, RESIDUAL, CONSTRAINTS, PROX, PROX_JACOBIAN, ITERATION, LOG, SLOTS };

  // Callbacks by their address.
  using Shared = std::map<const void *, std::shared_ptr<void>>;

  // The library does not tell how many multipliers a term has, so this follows the calls that decide it.
  struct TermSizes {
    std::vector<size_t> added;
    size_t image = 0;

    template <class F, class... A>
    void follow([[maybe_unused]] F function, [[maybe_unused]] A... arguments) {
      if constexpr (std::is_same_v<F, decltype(&regopt_add_composite)>) {
        if (function == regopt_add_composite) add(arguments...);
      } else if constexpr (std::is_same_v<F, decltype(&regopt_clear_composites)>) {
        if (function == regopt_clear_composites) added.clear();
      } else if constexpr (std::is_same_v<F, decltype(&regopt_set_total_variation_2d)>) {
        if (function == regopt_set_total_variation_2d) set_image(arguments...);
      }
    }
    void add(const regopt_solver *, const regopt_map *map) { added.push_back(map->m); }
    void set_image(double, size_t rows, size_t columns, int32_t) { image = 2 * rows * columns; }
  };

  struct State {
    regopt_solver *handle = nullptr;
    size_t n = 0;
    // Callbacks own this too, since those of a term outlive the solver that they were set on.
    std::shared_ptr<std::exception_ptr> thrown = std::make_shared<std::exception_ptr>();
    std::shared_ptr<void> callbacks[SLOTS];
    Shared of_blocks, of_composites;
    TermSizes term_sizes;

    bool shares(const void *data) const { return of_blocks.count(data) || of_composites.count(data); }
  };

  // Marks the solver whose call is under way on this thread. One term can be a part of several
  // solvers, with the same `data`, so its callbacks have no other way to tell which one calls.
  class Caller {
  public:
    explicit Caller(const State &state) : outer_(std::exchange(innermost(), &state)) {}
    Caller(const Caller &) = delete;
    ~Caller() { innermost() = outer_; }

    static const State *&innermost() {
      static thread_local const State *state = nullptr;
      return state;
    }

  private:
    const State *outer_;
  };

  // The `data` of the callbacks that one setter takes. No exception leaves its methods.
  template <class... F> struct Callbacks {
    std::shared_ptr<std::exception_ptr> thrown_by_own_solver;
    std::tuple<F...> functions;

    template <size_t I, class... A> int32_t run(A... arguments) noexcept {
      return guard([&] { std::get<I>(functions)(arguments...); });
    }
    template <class T, class... A> int32_t evaluate(T *result, A... arguments) noexcept {
      return guard([&] { *result = std::get<0>(functions)(arguments...); });
    }
    template <class Work> int32_t guard(Work work) noexcept {
      const State *caller = Caller::innermost();
      std::exception_ptr &thrown =
          caller && caller->shares(this) ? *caller->thrown : *thrown_by_own_solver;
      if (thrown) return -1;
      try {
        work();
        return 0;
      } catch (const Reject &) {
        return REGOPT_REJECT;
      } catch (...) {
        thrown = std::current_exception();
        return -1;
      }
    }
  };

  template <class C> static int32_t to_value(size_t n, const double *x, double *value, void *data) {
    return C(data)->evaluate(value, In(x, n));
  }
  template <class C>
  static int32_t to_residual(size_t n, size_t m, const double *x, double *r, void *data) {
    return C(data)->template run<0>(In(x, n), Out(r, m));
  }
  template <class C>
  static int32_t to_jprod(size_t n, size_t m, const double *x, const double *v, double *out,
                          void *data) {
    return C(data)->template run<1>(In(x, n), In(v, n), Out(out, m));
  }
  template <class C>
  static int32_t to_jtprod(size_t n, size_t m, const double *x, const double *v, double *out,
                           void *data) {
    return C(data)->template run<2>(In(x, n), In(v, m), Out(out, n));
  }

  template <class C>
  static int32_t to_jacobian(size_t n, size_t, const double *x, double *entries, void *data) {
    return C(data)->template run<3>(In(x, n), entries);
  }

  // The library does not tell a callback how many entries its matrix has.
  template <class F> struct Counted {
    size_t count;
    F write;
    void operator()(In x, double *entries) { write(x, Out(entries, count)); }
  };
  template <class F> static Counted<F> counted(size_t count, F write) {
    return {count, std::move(write)};
  }

  template <class... F> std::shared_ptr<Callbacks<F...>> bind(F... functions) const {
    return std::make_shared<Callbacks<F...>>(
        Callbacks<F...>{live()->thrown, std::tuple<F...>(std::move(functions)...)});
  }

  // The old callbacks are freed only once the setter has worked.
  template <class Setter, class... A>
  void install(Slot slot, std::shared_ptr<void> c, Setter setter, A... arguments) {
    call(setter, arguments..., c.get());
    state_->callbacks[slot] = std::move(c);
  }

  // A solver that takes this one as a term gathers these first, since nothing may fail once the library
  // has their addresses.
  Shared callbacks_of_h() const {
    Shared shared;
    for (Slot slot : {PROX, PROX_JACOBIAN})
      if (const std::shared_ptr<void> &c = live()->callbacks[slot]) shared.emplace(c.get(), c);
    return shared;
  }

  template <class Setter, class... A>
  void install_map(Slot slot, const Map &map, Setter setter, A... arguments) {
    const auto [fields, callbacks] = describe(map);
    call(setter, &fields, arguments...);
    state_->callbacks[slot] = callbacks;
  }

  // The C form of `map`, which points into it, and the owner of that form's `data`.
  std::pair<regopt_map, std::shared_ptr<void>> describe(const Map &map) const {
    if (map.n_) check_extent("columns", *map.n_);
    const Storage &storage = map.storage_;
    const size_t count = storage.count(map.m_, size());
    auto c = bind(map.value_, map.jprod_, map.jtprod_, counted(count, map.jacobian_));
    using C = decltype(c.get());
    regopt_map fields{};
    fields.m = map.m_, fields.by_columns = storage.by_columns_, fields.data = c.get();
    fields.nonzeros = storage.rows_.size();
    fields.rows = storage.rows(), fields.columns = storage.columns();
    if (map.value_) fields.value = to_residual<C>;
    if (map.jacobian_) fields.jacobian = to_jacobian<C>;
    else if (map.jprod_) fields.jprod = to_jprod<C>, fields.jtprod = to_jtprod<C>;
    else if (map.value_) fields.differences = 1;
    else fields.matrix = sized(In(map.matrix_), count), fields.offset = side(map.offset_, map.m_);
    return {fields, std::move(c)};
  }

  size_t multiplier_count(size_t index) const {
    const TermSizes &sizes = live()->term_sizes;
    if (index < sizes.added.size()) return sizes.added[index];
    // Without an array this fails, and the library says which terms there are.
    if (index > sizes.added.size() || sizes.image == 0)
      call(regopt_get_composite_multipliers, index, nullptr);
    return sizes.image;
  }

  void check_extent(const char *what, size_t extent) const {
    if (extent == size()) return;
    throw Error(REGOPT_ERROR_INVALID_SIZE, "the matrix has " + std::to_string(extent) + " " + what +
                                               ", not " + std::to_string(size()));
  }

  template <class T, class Function, class Argument>
  T get(Function function, Argument argument) const {
    T value{};
    call(function, argument, &value);
    return value;
  }

  const std::shared_ptr<State> &live() const {
    if (!state_) throw Error(REGOPT_ERROR_NULL_POINTER, "the solver was moved from");
    return state_;
  }

  template <class T> static T *sized(Span<T> range, size_t size) {
    if (!range.data() && !range.empty())
      throw Error(REGOPT_ERROR_NULL_POINTER, "the range has entries, but its pointer is null");
    if (range.size() == size) return range.data();
    throw Error(REGOPT_ERROR_INVALID_SIZE, "the range has " + std::to_string(range.size()) +
                                               " entries, not " + std::to_string(size));
  }
  static const double *side(In range, size_t size) {
    return range.empty() ? nullptr : sized(range, size);
  }

  std::shared_ptr<State> state_;
};

} // namespace regopt

#endif // REGOPT_HPP
