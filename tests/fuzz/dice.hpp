// Seeded random arguments. A seed gives the same ones on every platform.
#pragma once

#include <cfloat>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <vector>

using Vector = std::vector<double>;

class Dice {
public:
  explicit Dice(uint64_t seed) : state(seed) { wildness = pick({0.0, 0.01, 0.05, 0.25}); }

  double uniform() {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return double(((state ^ (state >> 29)) * 0xbf58476d1ce4e5b9u) >> 11) * 0x1p-53;
  }
  size_t below(size_t end) { return size_t(uniform() * double(end)); }
  bool chance(double probability) { return uniform() < probability; }
  template <class T> T pick(std::initializer_list<T> all) { return all.begin()[below(all.size())]; }

  // Whether the next argument is to be a bad one.
  bool is_wild() { return chance(wildness); }
  double wild() {
    const double sign = pick({1.0, 1.0, -1.0});
    if (chance(0.4)) return sign * std::pow(10.0, 616 * uniform() - 308);
    return sign * pick<double>({0, 1, NAN, INFINITY, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, DBL_EPSILON});
  }
  double real(double low, double high) {
    return is_wild() ? wild() : low + (high - low) * uniform();
  }
  size_t size(size_t usual) {
    return is_wild() ? pick<size_t>({0, usual + 1, size_t(1) << 31, SIZE_MAX / 2 + 1, SIZE_MAX})
                     : usual;
  }
  Vector vector(size_t n, double low, double high) {
    Vector entries(n);
    for (double &entry : entries) entry = chance(0.1) ? 0 : real(low, high);
    return entries;
  }
  template <class T> T *or_null(T *pointer) { return is_wild() ? nullptr : pointer; }

private:
  uint64_t state;
  double wildness = 0;
};
