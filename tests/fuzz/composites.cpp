// Random calls that add and remove composite terms, and that set and read their multipliers.
#include "subject.hpp"
#include <algorithm>

namespace {

// One of the terms, the place of an image after them, or an index that is too large.
size_t random_index(Subject &s) { return s.dice.size(s.dice.below(s.composite_sizes.size() + 1)); }

// Enough for the multipliers of that term. An image has two for each of at most n pixels.
size_t room_for(const Subject &s, size_t index) {
  return index < s.composite_sizes.size() ? s.composite_sizes[index] : 2 * s.n;
}

regopt_error add_composite(Subject &s) {
  Dice &dice = s.dice;
  Subject &term = s.terms.emplace_back(dice, s.depth, random_map_size(s));
  term.whole = &s;
  set_regularizer(term);
  while (dice.chance(0.2)) dice.chance(0.3) ? set_problem(term) : set_scope(term);
  const regopt_solver *handle = dice.is_wild() ? s.handle : dice.or_null(term.handle);
  const regopt_error code = add_composite_map(s, term.n, handle);
  regopt_destroy(term.handle);
  term.is_destroyed = true;
  term.is_composite = code == REGOPT_OK;
  if (term.is_composite) s.composite_sizes.push_back(term.n);
  return code;
}

regopt_error clear_composites(Subject &s) {
  const regopt_error code = regopt_clear_composites(s.handle);
  if (code != REGOPT_OK) return code;
  for (Subject &term : s.terms) term.is_composite = false;
  s.composite_sizes.clear();
  return code;
}

regopt_error set_multipliers(Subject &s) {
  const size_t index = random_index(s);
  const Vector y = s.dice.vector(s.dice.chance(0.8) ? room_for(s, index) : 0, -2, 2);
  trace("  term %zu\n", index);
  trace("  y", y.data(), y.size());
  const regopt_error code = regopt_set_composite_multipliers(s.handle, index, data_or_null(y));
  if (code != REGOPT_OK || index >= s.composite_sizes.size()) return code;
  Vector read(room_for(s, index), NAN);
  require(regopt_get_composite_multipliers(s.handle, index, read.data()) == REGOPT_OK &&
              read == (y.empty() ? Vector(read.size()) : y),
          "multipliers are read as they were set");
  return code;
}

} // namespace

regopt_error set_composites(Subject &s) {
  if (s.dice.chance(0.7)) return add_composite(s);
  return s.dice.chance(0.7) ? set_multipliers(s) : clear_composites(s);
}

regopt_error get_composite_multipliers(Subject &s) {
  const size_t index = random_index(s);
  Vector y(room_for(s, index));
  const regopt_error code = regopt_get_composite_multipliers(s.handle, index, s.dice.or_null(y.data()));
  require(code != REGOPT_OK || index <= s.composite_sizes.size(), "only a term has multipliers");
  require(std::all_of(y.begin(), y.end(), [](double entry) { return std::isfinite(entry); }),
          "multipliers are finite");
  return code;
}
