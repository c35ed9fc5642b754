// One complex number of N limbs.
#pragma once

#include "engine.h"
#include "numbers/digits.h"

namespace loopcore::LOOPCORE_ISA {

// A complex coefficient. `weight` bounds its size plus its error in units of the rounding error.
template <int N>
struct Scalar {
  double re[N] = {}, im[N] = {};
  double weight = 0;

  Scalar() = default;
  Scalar(double real, double imaginary = 0) : re{real}, im{imaginary} { weight = size(); }
  Scalar(Complex z) : Scalar(z.real(), z.imag()) {}

  bool real() const { return im[0] == 0; }
  bool is_plain() const {
    return real() && std::all_of(re + 1, re + N, [](double limb) { return limb == 0; });
  }
  double size() const { return std::abs(re[0]) + std::abs(im[0]); }

  bool is_significant() const {
    constexpr double margin = power_of_two(precision(N) - CLEAR_BITS);
    return size() * margin > weight;
  }

  bool is_small_integer() const {
    return is_plain() && re[0] == std::rint(re[0]) && weight < INT32_MAX && weight <= two_to(SIGNIFICANT) * size();
  }

  // Exact when the factor is a power of two.
  Scalar scaled(double factor) const {
    Scalar result = *this;
    for (int k = 0; k < N; ++k) result.re[k] *= factor, result.im[k] *= factor;
    result.weight *= std::abs(factor);
    return result;
  }

  // Forgets the errors, for a number whose errors are counted elsewhere.
  Scalar taken_as_exact() const {
    Scalar result = *this;
    result.weight = size();
    return result;
  }

  LOOPCORE_INLINE Scalar& add_product(const Scalar& a, const Scalar& b) {
    if constexpr (N == 1) {
      double real = multiply_add(-a.im[0], b.im[0], multiply_add(a.re[0], b.re[0], re[0]));
      im[0] = multiply_add(a.im[0], b.re[0], multiply_add(a.re[0], b.im[0], im[0])), re[0] = real;
      return weight += a.weight * b.weight, *this;
    }
    if constexpr (N == 2) {
      weight += a.weight * b.weight;
      accumulate<2>(re, a.re, b.re);
      if (!a.real() || !b.real()) add_imaginary(a, b);
      return settle<2>(re), *this;
    }
    return add_any_product(a, b);
  }

  LOOPCORE_INLINE Scalar operator*(const Scalar& other) const { return Scalar().add_product(*this, other); }
  LOOPCORE_INLINE Scalar operator+(const Scalar& other) const { return Scalar(*this).add_product(1, other); }

  // Newton's iteration, which doubles the limbs that hold.
  LOOPCORE_NOINLINE __attribute__((flatten)) Scalar inverse() const {
    double a = re[0] / size(), b = im[0] / size(), norm = (a * a + b * b) * size();
    Scalar x(a / norm, -b / norm), minus = scaled(-1);
    for (int good = 1; good < N + (N > 3); good *= 2) x = Scalar(x).add_product(x, Scalar(1).add_product(minus, x));
    return x.taken_as_exact();
  }

 private:
  void add_imaginary(const Scalar& a, const Scalar& b) {
    const double minus[] = {-a.im[0], -a.im[1]};
    if (!a.real() && !b.real()) accumulate<2>(re, minus, b.im);
    if (!a.real()) accumulate<2>(im, a.im, b.re);
    if (!b.real()) accumulate<2>(im, a.re, b.im);
    settle<2>(im);
  }

  LOOPCORE_NOINLINE Scalar& add_any_product(const Scalar& a, const Scalar& b) {
    weight += a.weight * b.weight;
    if (a.is_plain() || b.is_plain()) {
      const Scalar &plain = a.is_plain() ? a : b, &other = a.is_plain() ? b : a;
      add_real<1>(re, plain.re, other.re);
      if (!other.real()) add_real<1>(im, plain.re, other.im);
      return *this;
    }
    if constexpr (N < DIGIT_LIMBS)
      if (a.real() && b.real()) return add_real<N>(re, a.re, b.re), *this;
    Lanes total[N], left[N], right[N], product[N] = {};
    for (int k = 0; k < N; ++k) total[k] = Lanes{re[k], im[k]}, left[k] = a.left(k), right[k] = b.right(k);
    if constexpr (N < DIGIT_LIMBS) {
      accumulate<N>(total, left, right);
      for (int k = 0; k < N; ++k) product[k] = total[k];
    } else {
      multiply_as_digits<N>(product, left, right), add_limbs<N>(total, product);
    }
    for (int k = 0; k < N; ++k) product[k] = Lanes{product[k][2], product[k][3]};
    if (!a.real()) add_limbs<N>(total, product);
    for (int k = 0; k < N; ++k) re[k] = total[k][0], im[k] = total[k][1];
    settle<N>(re), settle<N>(im);
    return *this;
  }

  template <int M>
  static LOOPCORE_NOINLINE void add_real(double* total, const double* a, const double* b) {
    accumulate<N, M>(total, a, b), settle<N>(total);
  }

  // The factors of the four real products, side by side.
  Lanes left(int k) const { return Lanes{re[k], re[k], -im[k], im[k]}; }
  Lanes right(int k) const { return Lanes{re[k], im[k], im[k], re[k]}; }
};

// 1/n for n > 0. Each thread keeps those that it has needed.
template <int N>
Scalar<N> reciprocal_of(int n) {
  static thread_local std::vector<Scalar<N>> known;
  while (int(known.size()) < n) known.push_back(Scalar<N>(known.size() + 1).inverse());
  return known[n - 1];
}

}  // namespace loopcore::LOOPCORE_ISA
