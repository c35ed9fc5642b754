// Truncated power series in eps, four orders to a pack, each with an estimate of its error.
//
// Beside its value, a number carries two complex shadows in plain doubles. They go through the same
// linear maps as the value, and each sum adds noise to them, of a random phase and of the size of the
// worst rounding error of that sum. So they grow and cancel as the real errors do, where an interval
// would only grow. They are kept in units of the rounding error.
#pragma once

#include <array>
#include <cstddef>
#include <random>
#include <vector>

#include "limbs.h"

namespace loopcore::LOOPCORE_ISA {

constexpr int SHADOWS = 2;

template <int N>
struct Pack {
    Lanes re[N], im[N];
    Lanes size;
    Lanes shadow_re[SHADOWS], shadow_im[SHADOWS];

    // The root mean square of the shadows.
    double error(int lane) const {
        double norm = 0;
        for (int k = 0; k < SHADOWS; ++k) norm = std::hypot(norm, std::hypot(shadow_re[k][lane], shadow_im[k][lane]));
        return norm / std::sqrt(SHADOWS);
    }

    Scalar<N> scalar(int lane) const {
        Scalar<N> result;
        for (int k = 0; k < N; ++k) result.re[k] = re[k][lane], result.im[k] = im[k][lane];
        settle<N>(result.re), settle<N>(result.im);
        for (int k = 0; k < SHADOWS; ++k) result.weight += std::abs(shadow_re[k][lane]) + std::abs(shadow_im[k][lane]);
        result.weight = std::max(result.weight / (2 * SHADOWS), size[lane]);
        return result;
    }
};

// The same sequence in every job, so that results repeat.
class Noise {
   public:
    template <int N>
    LOOPCORE_INLINE void add(Pack<N>& pack, Lanes amplitude) {
        state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
        LOOPCORE_UNROLL
        for (int k = 0; k < SHADOWS; ++k) {
            const Phase& phase = phases_[(state_ >> (56 - 8 * k)) % PHASES];
            pack.shadow_re[k] = multiply_add(amplitude, phase.re, pack.shadow_re[k]);
            pack.shadow_im[k] = multiply_add(amplitude, phase.im, pack.shadow_im[k]);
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
                    double angle = random() * (0x1p-31 * 3.141592653589793);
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
};

template <int N>
using Terms = std::vector<Term<N>>;

// One pack of a linear combination of series. With Real, all imaginary parts are known to be zero.
template <int N, bool Real>
class Sum {
   public:
    LOOPCORE_INLINE explicit Sum(int pack) : pack_(pack) {}

    LOOPCORE_INLINE void add(const Scalar<N>& c, const Pack<N>* series, int shift = 0) {
        Pack<N> moved;
        const Pack<N>* source = series + pack_;
        if (shift != 0) {
            int from = pack_ - shift / LANES;
            if (from < 0) return;
            move_lanes(moved, series + from, from > 0, shift % LANES);
            source = &moved;
        }
        add_pack(c, *source);
    }

    LOOPCORE_INLINE void add(const Terms<N>& terms, std::ptrdiff_t advance) {
        for (const Term<N>& term : terms) add(term.coefficient, term.source + advance, term.shift);
    }

    LOOPCORE_INLINE void store(Pack<N>* series, Noise& noise, double underflow) {
        normalize<N>(total_.re);
        if constexpr (!Real) normalize<N>(total_.im);
        noise.add(total_, total_.size + underflow);
        total_.size = magnitude(total_.re[0]) + magnitude(total_.im[0]);
        series[pack_] = total_;
    }

   private:
    static LOOPCORE_INLINE void move_lanes(Pack<N>& result, const Pack<N>* pack, bool has_lower, int by) {
        constexpr int count = sizeof(Pack<N>) / sizeof(Lanes);
        Lanes* out = reinterpret_cast<Lanes*>(&result);
        const Lanes* in = reinterpret_cast<const Lanes*>(pack);
        if (by == 1 && !has_lower) {  // nearly always
            LOOPCORE_UNROLL
            for (int i = 0; i < count; ++i) out[i] = Lanes{0, in[i][0], in[i][1], in[i][2]};
            return;
        }
        for (int i = 0; i < count; ++i) {
            Lanes low = has_lower ? in[i - count] : Lanes{}, high = in[i];
            for (int step = 0; step < by; ++step) high = Lanes{low[3], high[0], high[1], high[2]}, low = Lanes{0, low[0], low[1], low[2]};
            out[i] = high;
        }
    }

    LOOPCORE_INLINE void add_pack(const Scalar<N>& c, const Pack<N>& x) {
        Lanes factor[N];
        total_.size = multiply_add(spread(c.weight), x.size, total_.size);
        LOOPCORE_UNROLL
        for (int k = 0; k < N; ++k) factor[k] = spread(c.re[k]);
        accumulate<N>(total_.re, factor, x.re);
        if constexpr (!Real) accumulate<N>(total_.im, factor, x.im);
        LOOPCORE_UNROLL
        for (int k = 0; k < SHADOWS; ++k) {
            total_.shadow_re[k] = multiply_add(factor[0], x.shadow_re[k], total_.shadow_re[k]);
            total_.shadow_im[k] = multiply_add(factor[0], x.shadow_im[k], total_.shadow_im[k]);
        }
        if (Real || c.real()) return;
        LOOPCORE_UNROLL
        for (int k = 0; k < N; ++k) factor[k] = spread(c.im[k]);
        accumulate<N>(total_.im, factor, x.re);
        LOOPCORE_UNROLL
        for (int k = 0; k < SHADOWS; ++k) {
            total_.shadow_re[k] = multiply_add(-factor[0], x.shadow_im[k], total_.shadow_re[k]);
            total_.shadow_im[k] = multiply_add(factor[0], x.shadow_re[k], total_.shadow_im[k]);
        }
        LOOPCORE_UNROLL
        for (int k = 0; k < N; ++k) factor[k] = -factor[k];
        accumulate<N>(total_.re, factor, x.im);
    }

    Pack<N> total_ = {};
    int pack_;
};

// Linear algebra on series of one length.
template <int N>
class Algebra {
   public:
    explicit Algebra(int depth) : depth(depth), packs((depth + LANES - 1) / LANES) {}

    // out = the sum of the terms, their sources moved on by `advance`
    template <bool Real>
    __attribute__((noinline)) void combine(Pack<N>* out, const Terms<N>& terms, std::ptrdiff_t advance) {
        for (int pack = packs - 1; pack >= 0; --pack) {  // downwards, so that `out` may be a source
            Sum<N, Real> sum(pack);
            sum.add(terms, advance);
            sum.store(out, noise, underflow);
        }
    }

    template <bool Real>
    __attribute__((noinline)) void multiply(Pack<N>* out, const Scalar<N>& c, const Pack<N>* series) {
        for (int pack = 0; pack < packs; ++pack) {
            Sum<N, Real> sum(pack);
            sum.add(c, series);
            sum.store(out, noise, underflow);
        }
    }

    // Appends the terms of left * right.
    void append_product(Terms<N>& terms, const Pack<N>* left, const Pack<N>* right) const {
        for (int order = 0; order < depth; ++order) {
            Scalar<N> c = left[order / LANES].scalar(order % LANES);
            if (c.weight != 0) terms.push_back({c, right, order});
        }
    }

    // Adds an error of `factor` rounding units times the size of `like`.
    void blur(Pack<N>* series, const Pack<N>* like, double factor) {
        for (int pack = 0; pack < packs; ++pack) noise.add(series[pack], like[pack].size * factor);
    }

    void clear(Pack<N>* series, std::ptrdiff_t count = 1) const { std::fill_n(series, count * packs, Pack<N>{}); }

    const int depth, packs;
    const double unit = std::ldexp(1.0, -precision(N));
    double underflow = 0;  // what a sum may lose below the range of doubles, in rounding units
    Noise noise;
};

}  // namespace loopcore::LOOPCORE_ISA
