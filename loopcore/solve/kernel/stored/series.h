// Truncated power series in eps, four orders to a pack, each with an estimate of its error.
//
// Beside its value, a number carries two complex shadows in plain doubles. They go through the same
// linear maps as the value, and each sum adds noise to them, of a random phase and of the size of the
// worst rounding error of that sum. So they grow and cancel as the real errors do, where an interval
// would only grow.
#pragma once

#include <random>

#include "scalar.h"
#include "pool.h"

namespace loopcore::LOOPCORE_ISA {

constexpr int SHADOWS = 2;

// The shadow of one rounding error. It is less for wider numbers than double-doubles, whose shadows would overflow.
template <int N>
constexpr double SHADOW_UNIT = 1 / power_of_two(std::max(precision(N) - precision(2), 0));

template <int N>
struct Pack {
  Lanes re[N], im[N];
  Lanes size;
  Lanes shadow_re[SHADOWS], shadow_im[SHADOWS];

  // The root mean square of the shadows, in their own unit.
  double error(int lane) const {
    double scale = 0, norm = 0;
    for (int k = 0; k < SHADOWS; ++k) scale += std::abs(shadow_re[k][lane]) + std::abs(shadow_im[k][lane]);
    for (int k = 0; k < SHADOWS && scale != 0; ++k)
      norm += std::norm(Complex(shadow_re[k][lane] / scale, shadow_im[k][lane] / scale));
    return scale * std::sqrt(norm / SHADOWS);
  }

  bool has(int lane) const { return size[lane] != 0 || shadow_re[0][lane] != 0; }

  LOOPCORE_INLINE Scalar<N> scalar(int lane) const {
    Scalar<N> result;
    for (int k = 0; k < N; ++k) result.re[k] = re[k][lane], result.im[k] = im[k][lane];
    settle<N>(result.re), settle<N>(result.im);
    for (int k = 0; k < SHADOWS; ++k) result.weight += std::abs(shadow_re[k][lane]) + std::abs(shadow_im[k][lane]);
    result.weight = std::max(result.weight / (2 * SHADOWS * SHADOW_UNIT<N>), size[lane]);
    return result;
  }
};

// The same sequence in every job, so that results repeat.
class Noise {
 public:
  LOOPCORE_INLINE void add(Lanes* shadow_re, Lanes* shadow_im, Lanes amplitude) {
    state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
    UNROLLED_FOR (int k = 0; k < SHADOWS; ++k) {
      const Phase& phase = phases_[(state_ >> (56 - 8 * k)) % PHASES];
      shadow_re[k] = multiply_add(amplitude, phase.re, shadow_re[k]);
      shadow_im[k] = multiply_add(amplitude, phase.im, shadow_im[k]);
    }
  }

 private:
  static constexpr int PHASES = 64;
  struct Phase {
    Lanes re, im;
  };
  static const Phase* table() {
    static const auto phases = [] {
      std::array<Phase, PHASES> result;
      std::mt19937 random;
      for (int i = 0; i < PHASES; i += 2) {
        for (int lane = 0; lane < LANES; ++lane) {
          double angle = random() * (0x1p-31 * PI);
          result[i].re[lane] = std::cos(angle), result[i].im[lane] = std::sin(angle);
        }
        result[i + 1] = {-result[i].re, -result[i].im};
      }
      return result;
    }();
    return phases.data();
  }
  const Phase* phases_ = table();
  unsigned long long state_ = 1;
};

// coefficient * eps^shift * source
template <int N>
struct Term {
  Scalar<N> coefficient;
  const Pack<N>* source;
  int shift;
  bool is_plain;          // its coefficient is one double, as most are; not set for double-doubles
  double single_weight;   // the rounding error of its product in plain doubles, as a shadow, for a source of size 1
  mutable Digits<N> cut;  // of the coefficient, once a wide sum has needed them

  Term() {}
  LOOPCORE_INLINE Term(const Scalar<N>& coefficient, const Pack<N>* source, int shift)
      : coefficient(coefficient), source(source), shift(shift), is_plain(N > 2 && coefficient.is_plain()),
        single_weight(weight_with<1>(coefficient)) {}

  const Digits<N>& digits() const {
    if (cut.scale == 0) cut.set(coefficient.re, coefficient.im);
    return cut;
  }

  template <int M>
  LOOPCORE_INLINE static double weight_with(const Scalar<N>& c) {
    constexpr double coarser = power_of_two(precision(N) - precision(M)) * SHADOW_UNIT<N>;
    return M < N ? multiply_add(c.size(), coarser, c.weight * SHADOW_UNIT<N>) : c.weight * SHADOW_UNIT<N>;
  }
};

// out = the sum of the terms. If `next` is set, it becomes that sum times a factor that a list of lines shares.
template <int N>
struct Line {
  const Term<N>*begin, *end;
  Pack<N>*out, *next = nullptr;
};

template <int N>
struct Terms : Vector<Term<N>> {
  // Builds the term in its place: a copy would wait for the stores that made it.
  LOOPCORE_INLINE void add(const Scalar<N>& coefficient, const Pack<N>* source, int shift) {
    if (this->size() == this->capacity()) grow();
    if (this->size() == this->capacity()) __builtin_unreachable();  // so that the rest is short enough to inline
    new (&this->emplace_back()) Term<N>(coefficient, source, shift);
  }
  LOOPCORE_NOINLINE void grow() { this->reserve(2 * this->size() + 16); }
};

}  // namespace loopcore::LOOPCORE_ISA
