// Linear combinations of series in eps: the kernel's inner loop.
#pragma once

#include <cstring>

#include "series.h"

namespace loopcore::LOOPCORE_ISA {

// The lanes of `high` moved up, with the top ones of `low` below them.
template <int By>
LOOPCORE_INLINE Lanes raised(Lanes low, Lanes high) {
#ifdef __AVX2__
  Lanes middle = _mm256_permute2f128_pd(low, high, 0x21);
  return By == 1 ? _mm256_shuffle_pd(middle, high, 5) : By == 2 ? middle : _mm256_shuffle_pd(low, middle, 5);
#else
  Lanes result;
  for (int lane = 0; lane < LANES; ++lane) result[lane] = lane < By ? low[LANES + lane - By] : high[lane - By];
  return result;
#endif
}

// One pack of a sum, from the first M limbs of its terms. With Real, all imaginary parts are zero. A term in the
// tail of a series has no shadows: see docs/method.md.
template <int N, int M, bool Real, bool InTail = false>
class Sum {
 public:
  LOOPCORE_INLINE void add(const Term<N>& c, const Pack<N>* series, int pack) {
    int shift = c.shift;
    auto unmoved = [](const Lanes& x) { return x; };
    if constexpr (M <= 2) {  // worth their code only where a term costs a few cycles
      if (__builtin_expect(shift == 0, 1)) return add(c, series[pack], unmoved);
      if (pack == 0 && shift == 1) return add(c, *series, [](const Lanes& x) { return raised<1>(Lanes{}, x); });
      if (pack == 0 && shift == 2) return add(c, *series, [](const Lanes& x) { return raised<2>(Lanes{}, x); });
      if (pack == 0 && shift == 3) return add(c, *series, [](const Lanes& x) { return raised<3>(Lanes{}, x); });
    }
    Pack<N> moved;
    if (const Pack<N>* x = shifted(series, pack, shift, moved)) add(c, *x, unmoved);
  }

  // Makes a new sum that of these terms.
  LOOPCORE_INLINE void set(const Term<N>* begin, const Term<N>* end, std::ptrdiff_t advance, int pack) {
    if constexpr (M >= DIGIT_LIMBS) return add_as_digits(begin, end, advance, pack);
    if (M <= 3 && pack == 0 && begin != end && begin->shift == 1) {  // such terms come first, and share their shift
      for (; begin != end && begin->shift == 1; ++begin) add_shifted<0>(*begin, begin->source[advance]);
      auto raise = [](Lanes& x) { x = raised<1>(Lanes{}, x); };
      UNROLLED_FOR (int k = 0; k < M; ++k) raise(re_[k]), Real ? void() : raise(im_[k]);
      UNROLLED_FOR (int k = 0; k < SHADOWS * !InTail; ++k) raise(shadow_re_[k]), raise(shadow_im_[k]);
      raise(size_);
    }
    for (; begin != end; ++begin) add(*begin, begin->source + advance, pack);
  }

  void add_as_digits(const Term<N>* begin, const Term<N>* end, std::ptrdiff_t advance, int pack) {
    Pack<N> moved;
    Lanes bound = {}, re[DIGITS<M>] = {}, im[DIGITS<M>] = {};
    for (const Term<N>* term = begin; term != end; ++term) {
      const Pack<N>* x = shifted(term->source + advance, pack, term->shift, moved);
      if (!x) continue;
      bound += (Real ? span<M>(x->re) : span<M>(x->re) + span<M>(x->im)) * term->digits().scale;
      add_errors(*term, *x, [](const Lanes& lanes) { return lanes; });
    }
    const Lanes scale = scale_above(bound), inverse = 1 / scale;
    for (const Term<N>* term = begin; term != end; ++term) {
      const Pack<N>* x = shifted(term->source + advance, pack, term->shift, moved);
      if (!x) continue;
      const Digits<N>& c = term->digits();
      auto add_product = c.is_short ? accumulate_digits<M, 1, double> : accumulate_digits<M, DIGITS<M>, double>;
      Lanes factor = smaller(inverse * c.scale, spread(0x1p1022)), digits[DIGITS<M>];  // where x is 0 too
      cut_into_digits<M>(digits, x->re, factor);
      add_product(re, c.re, digits);
      if constexpr (Real) continue;
      if (!term->coefficient.real()) add_product(im, c.im, digits);
      cut_into_digits<M>(digits, x->im, factor);
      add_product(im, c.re, digits);
      if (!term->coefficient.real()) add_product(re, c.minus_im, digits);
    }
    join_digits<M>(re_, re, scale);
    if constexpr (!Real) join_digits<M>(im_, im, scale);
  }

  template <int Shift>
  LOOPCORE_INLINE void add_shifted(const Term<N>& c, const Pack<N>& x) {
    add(c, x, [](const Lanes& lanes) { return Shift ? raised<Shift>(Lanes{}, lanes) : lanes; });
  }

  // Adds the product of two series of one pack.
  LOOPCORE_INLINE void add_product(const Pack<N>& left, const Pack<N>& right, int depth) {
    if (left.has(0)) add_shifted<0>({left.scalar(0), nullptr, 0}, right);
    if (depth > 1 && left.has(1)) add_shifted<1>({left.scalar(1), nullptr, 1}, right);
    if (depth > 2 && left.has(2)) add_shifted<2>({left.scalar(2), nullptr, 2}, right);
    if (depth > 3 && left.has(3)) add_shifted<3>({left.scalar(3), nullptr, 3}, right);
  }

  // Counts this sum's rounding error.
  LOOPCORE_INLINE void add_noise(Noise& noise, double underflow) {
    if constexpr (!InTail) noise.add(shadow_re_, shadow_im_, size_ + spread(underflow));
  }

  // Moves the sum itself by a multiple of its rounding error.
  LOOPCORE_INLINE void dither(Noise& noise, double factor) {
    Lanes re[SHADOWS] = {}, im[SHADOWS] = {};
    noise.add(re, im, size_ * factor);
    re_[M - 1] += re[0];
    if constexpr (!Real) im_[M - 1] += im_[0] != 0 ? im[0] : Lanes{};
  }

  LOOPCORE_INLINE void store(Pack<N>& out) {
    if constexpr (M < DIGIT_LIMBS) normalize<M>(re_);
    if constexpr (M < DIGIT_LIMBS && !Real) normalize<M>(im_);
    UNROLLED_FOR (int k = 0; k < N; ++k)
      out.re[k] = k < M ? re_[k % M] : Lanes{}, out.im[k] = k < M ? im_[k % M] : Lanes{};
    make_dense<M>(out.re);
    if constexpr (!Real) make_dense<M>(out.im);
    UNROLLED_FOR (int k = 0; k < SHADOWS; ++k) out.shadow_re[k] = shadow_re_[k], out.shadow_im[k] = shadow_im_[k];
    out.size = Real ? magnitude(out.re[0]) : magnitude(out.re[0]) + magnitude(out.im[0]);
  }

  // Multiplies by a real number that has no error of its own.
  LOOPCORE_INLINE void scale(const Scalar<N>& c) {
    Lanes factor[M], re[M], im[M];
    UNROLLED_FOR (int k = 0; k < M; ++k)
      factor[k] = spread(c.re[k]), re[k] = re_[k], im[k] = im_[k], re_[k] = im_[k] = Lanes{};
    accumulate<M>(re_, factor, re);
    if constexpr (!Real) accumulate<M>(im_, factor, im);
    UNROLLED_FOR (int k = 0; k < SHADOWS * !InTail; ++k) shadow_re_[k] *= factor[0], shadow_im_[k] *= factor[0];
  }

 private:
  // This pack of eps^shift times the series, or null for 0. It may be put in `moved`.
  LOOPCORE_INLINE static const Pack<N>* shifted(const Pack<N>* series, int pack, int shift, Pack<N>& moved) {
    pack -= shift / LANES;
    if (pack < 0) return nullptr;
    if (shift % LANES == 0) return series + pack;
    return move_lanes(moved, series + pack, pack > 0, shift % LANES), &moved;
  }

  static LOOPCORE_NOINLINE void move_lanes(Pack<N>& result, const Pack<N>* pack, bool has_lower, int by) {
    constexpr int count = sizeof(Pack<N>) / sizeof(Lanes);
    const Lanes* in = reinterpret_cast<const Lanes*>(pack);
    for (int i = 0; i < count; ++i) {
      Lanes low = has_lower ? in[i - count] : Lanes{}, high = in[i];
      reinterpret_cast<Lanes*>(&result)[i] = by == 1   ? raised<1>(low, high)
                                             : by == 2 ? raised<2>(low, high)
                                                       : raised<3>(low, high);
    }
  }

  template <class Load>
  LOOPCORE_INLINE void add(const Term<N>& term, const Pack<N>& x, Load load) {
    const Scalar<N>& c = term.coefficient;
    Lanes factor[M], re[M], im[M];
    UNROLLED_FOR (int k = 0; k < M; ++k) factor[k] = spread(c.re[k]), re[k] = load(x.re[k]), im[k] = load(x.im[k]);
    if (M > 2 && term.is_plain) {
      accumulate<M, 1>(re_, factor, re);
      if constexpr (!Real) accumulate<M, 1>(im_, factor, im);
    } else {
      accumulate<M>(re_, factor, re);
      if constexpr (!Real) accumulate<M>(im_, factor, im);
    }
    add_errors(term, x, load);
    if (Real || c.real()) return;
    UNROLLED_FOR (int k = 0; k < M; ++k) factor[k] = spread(c.im[k]), im[k] = -im[k];
    accumulate<M>(im_, factor, re);
    accumulate<M>(re_, factor, im);
  }

  template <class Load>
  LOOPCORE_INLINE void add_errors(const Term<N>& term, const Pack<N>& x, Load load) {
    if constexpr (InTail) return;
    const Scalar<N>& c = term.coefficient;
    double weight = M == 1 ? term.single_weight : term.template weight_with<M>(c);
    size_ = multiply_add(spread(weight), load(x.size), size_);
    UNROLLED_FOR (int k = 0; k < SHADOWS; ++k) {
      shadow_re_[k] = multiply_add(spread(c.re[0]), load(x.shadow_re[k]), shadow_re_[k]);
      shadow_im_[k] = multiply_add(spread(c.re[0]), load(x.shadow_im[k]), shadow_im_[k]);
    }
    if (Real || c.real()) return;
    UNROLLED_FOR (int k = 0; k < SHADOWS; ++k) {
      shadow_re_[k] = multiply_add(-spread(c.im[0]), load(x.shadow_im[k]), shadow_re_[k]);
      shadow_im_[k] = multiply_add(spread(c.im[0]), load(x.shadow_re[k]), shadow_im_[k]);
    }
  }

  Lanes re_[M] = {}, im_[M] = {}, size_ = {}, shadow_re_[SHADOWS] = {}, shadow_im_[SHADOWS] = {};
};

template <int N>
class Algebra {
 public:
  Algebra(int depth, bool is_check) : depth(depth), packs((depth + LANES - 1) / LANES), is_check(is_check) {
    use(precision(N), false);
  }

  // Later sums keep at least this many bits, if there are that many. Late terms of a series need few.
  void use(double bits, bool real) {
    static constexpr Routine routines[][2] = {{sum<1, false>, sum<1, true>},   {sum<2, false>, sum<2, true>},
                                              {sum<3, false>, sum<3, true>},   {sum<4, false>, sum<4, true>},
                                              {sum<5, false>, sum<5, true>},   {sum<6, false>, sum<6, true>},
                                              {sum<8, false>, sum<8, true>},   {sum<10, false>, sum<10, true>},
                                              {sum<13, false>, sum<13, true>}, {sum<16, false>, sum<16, true>}};
    constexpr int limbs[] = {1, 2, 3, 4, 5, 6, 8, 10, 13, 16};
    int choice = 0;
    while (limbs[choice] < N && bits > precision(limbs[choice])) ++choice;
    routine_ = routines[choice][real];
    // With as many limbs as the finer run, a check would round no worse, and might agree with it by chance.
    bool is_as_wide = limbs[choice] >= N || bits + CHECK_BITS <= precision(limbs[choice]);
    dither_ = is_check && is_as_wide ? two_to(SIGNIFICANT) * unit : 0;
  }

  void use_tail(bool real) { routine_ = real ? sum<1, true, true> : sum<1, false, true>; }

  // out = the sum of the terms, their sources moved on by `advance`. It may be one of the sources.
  void combine(Pack<N>* out, const Terms<N>& terms, std::ptrdiff_t advance = 0) {
    combine(out, terms.data(), terms.data() + terms.size(), advance);
  }
  void combine(Pack<N>* out, const Term<N>* begin, const Term<N>* end, std::ptrdiff_t advance = 0) {
    const Line<N> line{begin, end, out};
    routine_(*this, &line, &line + 1, advance, 0, nullptr);
  }

  // One after the other, with their results moved on too.
  void combine(const Line<N>* begin, const Line<N>* end, std::ptrdiff_t advance, const Scalar<N>* factor = nullptr) {
    routine_(*this, begin, end, advance, advance, factor);
  }

  // Appends the terms of left * right.
  void append_product(Terms<N>& terms, const Pack<N>* left, const Pack<N>* right) const {
    for (int order = 0; order < depth; ++order)
      if (const Pack<N>& pack = left[order / LANES]; pack.has(order % LANES))
        terms.add(pack.scalar(order % LANES), right, order);
  }

  // Adds an error of `factor` times the size of `like`, in the shadows' unit.
  void blur(Pack<N>* series, const Pack<N>* like, double factor) {
    for (int pack = 0; pack < packs; ++pack)
      noise.add(series[pack].shadow_re, series[pack].shadow_im, like[pack].size * factor);
  }

  void clear(Pack<N>* series, std::ptrdiff_t count = 1) const {
    std::memset(series, 0, count * packs * sizeof *series);
  }

  const int depth, packs;
  const bool is_check;
  const double unit = std::ldexp(1.0, -precision(N)) / SHADOW_UNIT<N>;  // the error that a shadow of 1 stands for
  double underflow = 0;  // what a sum may lose below the range of doubles, as a shadow
  Noise noise;

 private:
  using Routine = void (*)(Algebra&, const Line<N>*, const Line<N>*, std::ptrdiff_t, std::ptrdiff_t, const Scalar<N>*);

  template <int M, bool Real, bool InTail = false>
  static void sum(Algebra& self, const Line<N>* begin, const Line<N>* end, std::ptrdiff_t advance,
                  std::ptrdiff_t out_advance, const Scalar<N>* factor) {
    if constexpr (M > N) sum<N, Real>(self, begin, end, advance, out_advance, factor);
    else if (M <= 2 && N <= 4 && self.packs == 1)
      sum_lines<M, Real, InTail, (M <= 2 && N <= 4)>(self, begin, end, advance, out_advance, factor);
    else sum_lines<M, Real, InTail, false>(self, begin, end, advance, out_advance, factor);
  }

  template <int M, bool Real, bool InTail, bool OnePack>
  LOOPCORE_INLINE static void sum_lines(Algebra& self, const Line<N>* line, const Line<N>* end, std::ptrdiff_t advance,
                                        std::ptrdiff_t out_advance, const Scalar<N>* factor) {
    Noise noise = self.noise;
    Term<N> scaling(M >= DIGIT_LIMBS && factor ? *factor : 0, nullptr, 0);
    for (; line != end; ++line) {
      for (int pack = OnePack ? 0 : self.packs - 1; pack >= 0; --pack) {
        Sum<N, M, Real, InTail> total;
        total.set(line->begin, line->end, advance, pack);
        total.add_noise(noise, self.underflow);
        if (N > 1 && !InTail && __builtin_expect(self.dither_ != 0, 0)) total.dither(noise, self.dither_);
        total.store(line->out[out_advance + pack]);
        if (!line->next) continue;
        // That noise stands for the rounding of this product too, which is no larger.
        if constexpr (M < DIGIT_LIMBS) total.scale(*factor);
        else scaling.source = line->out, (total = {}).set(&scaling, &scaling + 1, out_advance, pack);
        total.store(line->next[out_advance + pack]);
      }
    }
    self.noise = noise;
  }

  Routine routine_;
  double dither_;
};

}  // namespace loopcore::LOOPCORE_ISA
