// Numbers as unevaluated sums of N doubles: double-double at N = 2. Built on the error-free sum of
// Knuth and product of Dekker. T is one double, or four that share their instructions.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>
#ifdef __AVX2__
#include <immintrin.h>
#endif

#define LOOPCORE_INLINE inline __attribute__((always_inline))
#define LOOPCORE_UNROLL _Pragma("GCC unroll 16")

namespace loopcore::LOOPCORE_ISA {

constexpr int LANES = 4;
using Lanes = double __attribute__((vector_size(8 * LANES)));

// Bits that N limbs hold after the roundings of a long sum.
constexpr int precision(int limbs) { return limbs == 1 ? 52 : limbs <= 8 ? 50 * limbs + 5 : 48 * limbs + 21; }

constexpr double power_of_two(int exponent) {
    double result = 1;
    while (exponent--) result *= 2;
    return result;
}

// As ldexp(1, exponent) and ilogb(x), for the normal range and without a call.
inline double two_to(int exponent) {
    if (exponent < -1022 || exponent > 1023) return std::ldexp(1.0, exponent);
    std::uint64_t bits = std::uint64_t(exponent + 1023) << 52;
    double x;
    return std::memcpy(&x, &bits, sizeof x), x;
}
inline int binary_exponent(double x) {
    std::uint64_t bits;
    return std::memcpy(&bits, &x, sizeof x), int(bits >> 52 & 0x7ff) - 1023;
}

LOOPCORE_INLINE Lanes spread(double x) { return Lanes{x, x, x, x}; }

LOOPCORE_INLINE Lanes magnitude(Lanes x) {
    using Bits = long long __attribute__((vector_size(8 * LANES)));
    return (Lanes)((Bits)x & ~(Bits)spread(-0.0));
}

#if defined(__FMA__) || defined(__aarch64__)
LOOPCORE_INLINE double multiply_add(double a, double b, double c) { return __builtin_fma(a, b, c); }
LOOPCORE_INLINE Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
#ifdef __AVX2__
    return _mm256_fmadd_pd(a, b, c);
#else
    for (int i = 0; i < LANES; ++i) c[i] = __builtin_fma(a[i], b[i], c[i]);
    return c;
#endif
}
template <class T>
LOOPCORE_INLINE T product_error(T a, T b, T product) {
    return multiply_add(a, b, -product);
}
#else
template <class T>
LOOPCORE_INLINE T multiply_add(T a, T b, T c) {
    return a * b + c;
}
template <class T>
LOOPCORE_INLINE T product_error(T a, T b, T product) {
    constexpr double split = 0x1p27 + 1;
    T a_high = a * split - (a * split - a), b_high = b * split - (b * split - b);
    T a_low = a - a_high, b_low = b - b_high;
    return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low;
}
#endif

// a becomes the rounded sum, and b what the rounding lost.
template <class T>
LOOPCORE_INLINE void two_sum(T& a, T& b) {
    T sum = a + b, part = sum - a;
    b = (a - (sum - part)) + (b - part);
    a = sum;
}

// total += a * b. Limb k of the total gathers what is of relative size 2^(-53 k).
template <int N, class T>
LOOPCORE_INLINE void accumulate_inline(T* __restrict total, const T* a, const T* b) {
    if constexpr (N == 1) return void(*total = multiply_add(*a, *b, *total));
    T last = a[0] * b[N - 1];
    LOOPCORE_UNROLL
    for (int i = 1; i < N; ++i) last = multiply_add(a[i], b[N - 1 - i], last);
    LOOPCORE_UNROLL
    for (int level = N - 2; level >= 0; --level) {
        LOOPCORE_UNROLL
        for (int i = 0; i <= level; ++i) {
            T product = a[i] * b[level - i], error = product_error(a[i], b[level - i], product);
            LOOPCORE_UNROLL
            for (int k = level; k < N - 1; ++k) two_sum(total[k], product);
            LOOPCORE_UNROLL
            for (int k = level + 1; k < N - 1; ++k) two_sum(total[k], error);
            last += product + error;
        }
    }
    total[N - 1] += last;
}

// The same, a level at a time, where the unrolled code would not fit in the cache.
template <int N, class T>
LOOPCORE_INLINE void accumulate_looped(T* __restrict total, const T* a, const T* b) {
    T carried[N * N];
    int count = 0;
    for (int level = 0; level < N - 1; ++level) {
        T sum = total[level];
        for (int i = 0; i < count; ++i) two_sum(sum, carried[i]);
        for (int i = 0; i <= level; ++i) {
            T product = a[i] * b[level - i];
            carried[count++] = product_error(a[i], b[level - i], product);
            two_sum(sum, product);
            carried[count++] = product;
        }
        total[level] = sum;
    }
    T last = total[N - 1];
    for (int i = 0; i < count; ++i) last += carried[i];
    for (int i = 0; i < N; ++i) last = multiply_add(a[i], b[N - 1 - i], last);
    total[N - 1] = last;
}

template <int N, class T>
__attribute__((noinline)) void accumulate_wide(T* __restrict total, const T* a, const T* b) {
    if constexpr (N <= 8)
        accumulate_inline<N>(total, a, b);
    else
        accumulate_looped<N>(total, a, b);
}

template <int N, class T>
LOOPCORE_INLINE void accumulate(T* total, const T* a, const T* b) {
    if constexpr (N <= 2 || (N == 3 && sizeof(T) > sizeof(double)))
        accumulate_inline<N>(total, a, b);
    else
        accumulate_wide<N>(total, a, b);
}

// Makes the limbs decrease again after a sum, unless several of them have cancelled.
template <int N, class T>
LOOPCORE_INLINE void normalize(T* x) {
    LOOPCORE_UNROLL
    for (int k = N - 2; k >= 0; --k) two_sum(x[k], x[k + 1]);
    LOOPCORE_UNROLL
    for (int k = 1; k < N - 1; ++k) two_sum(x[k], x[k + 1]);
}

// The same in every case, so that the first limb gives the sign and size.
template <int N>
LOOPCORE_INLINE void settle(double* x) {
    for (int pass = 0; pass < N; ++pass) {
        normalize<N>(x);
        double rest = 0;
        for (int k = 1; k < N; ++k) rest += std::abs(x[k]);
        if (N == 2 || rest <= 0x1p-50 * std::abs(x[0])) return;
    }
}

// A complex coefficient. `weight` bounds its size plus its error in units of the rounding error.
template <int N>
struct Scalar {
    double re[N] = {}, im[N] = {};
    double weight = 0;

    Scalar() = default;
    Scalar(double real, double imaginary = 0) : re{real}, im{imaginary} { weight = size(); }

    bool real() const { return im[0] == 0; }
    double size() const { return std::abs(re[0]) + std::abs(im[0]); }

    bool is_significant() const {
        constexpr double margin = power_of_two(precision(N) - 16);
        return size() * margin > weight;
    }

    bool is_small_integer() const {
        return real() && re[1] == 0 && re[0] == std::rint(re[0]) && weight < 0x1p20 && weight <= 16 * size();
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
        if constexpr (N > 2) return add_any_product(a, b);
        if (!a.real() || !b.real()) return add_any_product(a, b);
        weight += a.weight * b.weight;
        return accumulate<N>(re, a.re, b.re), settle<N>(re), *this;
    }

    LOOPCORE_INLINE Scalar operator*(const Scalar& other) const { return Scalar().add_product(*this, other); }
    LOOPCORE_INLINE Scalar operator+(const Scalar& other) const { return Scalar(*this).add_product(1, other); }

    // Newton's iteration, which doubles the limbs that hold.
    __attribute__((noinline)) Scalar inverse() const {
        double a = re[0] / size(), b = im[0] / size(), norm = (a * a + b * b) * size();
        Scalar x(a / norm, -b / norm), minus = scaled(-1);
        for (int good = 1; good < N + (N > 3); good *= 2) x = Scalar(x).add_product(x, Scalar(1).add_product(minus, x));
        return x.taken_as_exact();
    }

   private:
    __attribute__((noinline)) Scalar& add_any_product(const Scalar& a, const Scalar& b) {
        weight += a.weight * b.weight;
        if constexpr (N == 2) {  // the four real products, side by side
            Lanes total[2] = {{re[0], im[0]}, {re[1], im[1]}}, left[2], right[2];
            for (int k = 0; k < 2; ++k)
                left[k] = Lanes{a.re[k], a.re[k], -a.im[k], a.im[k]},
                right[k] = Lanes{b.re[k], b.im[k], b.im[k], b.re[k]};
            accumulate<2>(total, left, right);
            Lanes high = {total[0][2], total[0][3]}, low = {total[1][2], total[1][3]};
            two_sum(total[0], high);
            total[1] += low + high;
            two_sum(total[0], total[1]);
            for (int k = 0; k < 2; ++k) re[k] = total[k][0], im[k] = total[k][1];
            return *this;
        }
        accumulate<N>(re, a.re, b.re);
        if (a.real() && b.real()) return settle<N>(re), *this;
        if (!a.real()) accumulate<N>(im, a.im, b.re);
        if (!b.real()) accumulate<N>(im, a.re, b.im);
        if (!a.real() && !b.real()) accumulate<N>(re, a.scaled(-1).im, b.im);
        settle<N>(re), settle<N>(im);
        return *this;
    }
};

// 1/n for n > 0. Each thread keeps those that it has needed.
template <int N>
Scalar<N> reciprocal_of(int n) {
    static thread_local std::vector<Scalar<N>> known;
    while (int(known.size()) < n) known.push_back(Scalar<N>(known.size() + 1).inverse());
    return known[n - 1];
}

}  // namespace loopcore::LOOPCORE_ISA
