// A handle under test, and what the fuzzer must remember to judge its behaviour.
#pragma once

#include "dice.hpp"
#include <list>
#include <regopt.h>

// Ends the process, and names the promise that the library broke.
[[noreturn]] void broken(const char *promise);
inline void require(bool holds, const char *promise) {
  if (!holds) broken(promise);
}

// Writes to the trace of a replay.
[[gnu::format(printf, 1, 2)]] void trace(const char *format, ...);
void trace(const char *name, const double *entries, size_t n);

// Forgets what has been printed.
void discard_output();

struct Subject;

// The order in which a callback writes a Jacobian or a Hessian. Entry k is `shares[k]` of the matrix
// in `rows[k]` and `columns[k]`.
struct Matrix {
  Subject &subject;
  std::vector<size_t> rows, columns;
  Vector shares;
};

struct Subject {
  // `depth` counts the handles from whose callbacks this one is used.
  Subject(Dice &dice, int depth, size_t n);
  Subject(const Subject &) = delete;
  ~Subject();

  Dice &dice;
  const int depth;
  regopt_solver *handle = nullptr;
  size_t n, constraints = 0;
  Vector lower, upper, x;
  std::vector<size_t> selected;
  // All that were ever set. A list keeps them in place for their callbacks.
  std::list<Matrix> matrices;
  // All that were ever offered as blocks or as the g of a composite term, for the same reason.
  std::list<Subject> terms;
  // For a term, the subject that it was made for, and its variables there while it is a block.
  Subject *whole = nullptr;
  std::vector<size_t> places;
  // For a term, whether it is now the g of a composite term.
  bool is_composite = false;
  // The m of each composite term that was added.
  std::vector<size_t> composite_sizes;

  // f is sum curvature_i (x_i - center_i)^2 / 2 + quartic x_i^4.
  Vector curvature, center;
  double quartic;
  // How often callbacks give wrong answers, and call the library.
  double fault_rate, reentry_rate;

  bool has_log = false, is_solving = false, in_callback = false, is_destroyed = false;
};

// Makes one random call, and checks what comes of it.
void random_call(Subject &subject);
// Creates a handle, makes random calls and destroys it.
void random_sequence(Dice &dice, int depth);

// Each of these passes random arguments to one of a family of functions.
regopt_error set_objective(Subject &subject);
regopt_error set_problem(Subject &subject);
regopt_error set_regularizer(Subject &subject);
regopt_error set_scope(Subject &subject);
regopt_error set_blocks(Subject &subject);
regopt_error set_composites(Subject &subject);
regopt_error get_composite_multipliers(Subject &subject);
regopt_error add_composite_map(Subject &subject, size_t m, const regopt_solver *term);
regopt_error set_residual_map(Subject &subject);
regopt_error set_constraints_map(Subject &subject);
regopt_error set_exact_penalty_map(Subject &subject, double lambda);
regopt_error set_hessian_matrix(Subject &subject);
regopt_error set_option(Subject &subject);
regopt_error get_value(Subject &subject);
// A number of values for a map.
size_t random_map_size(Subject &subject);
// Keeps solves short.
void limit_iterations(Subject &subject);

// The length of an array for `count` entries. The library must refuse a larger count unread.
inline size_t readable(size_t count) { return count > REGOPT_MAX_VARIABLES ? 1 : count; }

struct Box {
  Box(Dice &dice, size_t n);
  // Empty sides are passed as NULL.
  Vector lower, upper;
};
template <class T> const T *data_or_null(const std::vector<T> &entries) {
  return entries.empty() ? nullptr : entries.data();
}
