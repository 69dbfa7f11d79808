// regopt for C++17: an owning solver, lambdas as callbacks, and exceptions for errors.
// The rules of regopt.h apply. Licence: MIT OR Apache-2.0.

#ifndef REGOPT_HPP
#define REGOPT_HPP

#include "regopt.h"

#include <exception>
#include <initializer_list>
#include <iterator>
#include <memory>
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
    const regopt_error code = function(state->handle, arguments...);
    if (state->thrown) std::rethrow_exception(std::exchange(state->thrown, nullptr));
    if (code != REGOPT_OK)
      throw Error(code, state->handle ? regopt_last_error(state->handle)
                                      : "a callback destroyed the solver");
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
  enum Slot { OBJECTIVE, HESSIAN, RESIDUAL, CONSTRAINTS, PROX, ITERATION, LOG, SLOTS };

  struct State {
    regopt_solver *handle = nullptr;
    size_t n = 0;
    std::exception_ptr thrown;
    std::shared_ptr<void> callbacks[SLOTS];
  };

  // The `data` of the callbacks that one setter takes. No exception leaves its methods.
  template <class... F> struct Callbacks {
    State *state;
    std::tuple<F...> functions;

    template <size_t I, class... A> int32_t run(A... arguments) noexcept {
      return guard([&] { std::get<I>(functions)(arguments...); });
    }
    template <class T, class... A> int32_t evaluate(T *result, A... arguments) noexcept {
      return guard([&] { *result = std::get<0>(functions)(arguments...); });
    }
    template <class Work> int32_t guard(Work work) noexcept {
      if (state->thrown) return -1;
      try {
        work();
        return 0;
      } catch (const Reject &) {
        return REGOPT_REJECT;
      } catch (...) {
        state->thrown = std::current_exception();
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

  template <class... F> std::shared_ptr<Callbacks<F...>> bind(F... functions) const {
    return std::make_shared<Callbacks<F...>>(
        Callbacks<F...>{live().get(), std::tuple<F...>(std::move(functions)...)});
  }

  // The old callbacks are freed only once the setter has worked.
  template <class Setter, class... A>
  void install(Slot slot, std::shared_ptr<void> c, Setter setter, A... arguments) {
    call(setter, arguments..., c.get());
    state_->callbacks[slot] = std::move(c);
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
