// Random calls that add and remove blocks.
#include "subject.hpp"
#include <algorithm>

namespace {

// The variables that no block has, in a random order.
std::vector<size_t> free_variables(Subject &s) {
  std::vector<bool> is_taken(s.n);
  for (const Subject &term : s.terms)
    for (size_t place : term.places) is_taken[place] = true;
  std::vector<size_t> free;
  for (size_t i = 0; i < s.n; i++)
    if (!is_taken[i]) free.insert(free.begin() + ptrdiff_t(s.dice.below(free.size() + 1)), i);
  return free;
}

// Most solves with blocks would be refused, if the solver's own regularizer stayed on all variables.
void make_room(Subject &s) {
  std::vector<size_t> free = free_variables(s);
  free.reserve(1);
  trace("  select the other %zu\n", free.size());
  if (regopt_set_selected(s.handle, free.size(), free.data()) == REGOPT_OK) s.selected = free;
}

regopt_error add_block(Subject &s) {
  Dice &dice = s.dice;
  std::vector<size_t> indices = free_variables(s);
  indices.resize(1 + dice.below(indices.size()));
  for (size_t &index : indices) index = dice.size(index);

  Subject &term = s.terms.emplace_back(dice, s.depth, indices.size());
  term.whole = &s;
  set_regularizer(term);
  while (dice.chance(0.3)) dice.chance(0.3) ? set_problem(term) : set_scope(term);
  const regopt_solver *handle = dice.is_wild() ? s.handle : dice.or_null(term.handle);
  const size_t count = dice.size(indices.size());
  indices.resize(std::max(indices.size(), readable(count)));
  for (size_t index : indices) trace("  index %zu\n", index);
  const regopt_error code = regopt_add_block(s.handle, handle, count, dice.or_null(indices.data()));
  regopt_destroy(term.handle);
  term.is_destroyed = true;
  if (code != REGOPT_OK) return code;
  term.places = indices;
  if (dice.chance(0.9)) make_room(s);
  return code;
}

} // namespace

regopt_error set_blocks(Subject &s) {
  if (s.dice.chance(0.85)) return add_block(s);
  const regopt_error code = regopt_clear_blocks(s.handle);
  if (code == REGOPT_OK)
    for (Subject &term : s.terms) term.places.clear();
  return code;
}
