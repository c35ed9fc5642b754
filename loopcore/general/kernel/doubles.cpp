// Sums of products in a few doubles, where nearly all the time goes. Every operation must be rounded as written.
//
// Each level of a sum starts from an offset above all that will be added to it. So three operations find what an
// addition loses, where Knuth's two-sum takes six, and hand it to the next level. See S. M. Rump, Ultimately fast
// accurate summation. This file is built for AVX2, so it must use no template that other files share.
#include "doubles.h"

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace loopcore::general {
namespace {

#define ALWAYS inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

ALWAYS Lanes fused(Lanes a, Lanes b, Lanes c) {
#ifdef __AVX2__
  return _mm256_fmadd_pd(a, b, c);
#else
  for (int lane = 0; lane < kLanes; ++lane) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
  return c;
#endif
}

ALWAYS Lanes absolute(Lanes x) {
  using Bits = long long __attribute__((vector_size(sizeof(Lanes))));
  return (Lanes)((Bits)x & 0x7fffffffffffffff);
}

// Adds x to the sum, and leaves in x what was lost. The sum must be the larger, or a multiple of the last bit of x.
ALWAYS void add_keeping_rest(Lanes& sum, Lanes& x) {
  Lanes rounded = sum + x;
  x -= rounded - sum, sum = rounded;
}

// The real or the imaginary part of a sum.
template <int N>
struct Part {
  Lanes level[N];

  // Adds a b. The doubles of each factor are two apart, and a has the first M of them.
  template <int M, bool kNegative>
  ALWAYS void add(const Lanes* a, const Lanes* b) {
    auto left = [&](int i) { return kNegative ? -a[2 * i] : a[2 * i]; };
    if constexpr (N == 1) return void(level[0] = fused(left(0), b[0], level[0]));
    Lanes last;  // what goes to the last level
    UNROLL for (int k = N - 2; k >= 0; --k) {
      UNROLL for (int i = 0; i < M; ++i) {
        if (i > k) break;
        Lanes x = left(i), y = b[2 * (k - i)];
        if (k == N - 2) {
          Lanes rounded = fused(x, y, level[k]), rest = fused(x, y, level[k] - rounded);
          last = i ? last + rest : rest, level[k] = rounded;
          continue;
        }
        Lanes product = x * y, error = fused(x, y, -product);
        UNROLL for (int j = k; j < N - 1; ++j) add_keeping_rest(level[j], product);
        UNROLL for (int j = k + 1; j < N - 1; ++j) add_keeping_rest(level[j], error);
        last += product + error;
      }
    }
    UNROLL for (int i = 0; i < M; ++i) last = fused(left(i), b[2 * (N - 1 - i)], last);
    level[N - 1] += last;
  }

  ALWAYS void write(const Lanes* offset, Lanes* to) {
    UNROLL for (int k = 0; k < N - 1; ++k) level[k] -= offset[k];
    UNROLL for (int k = 0; k < N - 1; ++k) add_keeping_rest(level[k], level[k + 1]);
    UNROLL for (int k = 0; k < N; ++k) to[2 * k] = level[k];
  }
};

template <int N>
ALWAYS void sum(const Instruction& step, const Pair* pairs, Lanes* const* at) {
  const Pair *first = pairs + step.begin, *general = first + step.wholes, *end = pairs + step.end;
  Lanes bound{}, offset[N];
  Part<N> re, im;
  if constexpr (N > 1) {
    for (const Pair* pair = first; pair < end; ++pair) bound = fused(at[pair->left][0], at[pair->right][0], bound);
    double count = end - first;
    offset[0] = bound + bound;
    UNROLL for (int k = 1; k < N - 1; ++k) offset[k] = offset[k - 1] * ((6 * k * k * count + 4) * 0x1p-53);
  }
  offset[N - 1] = Lanes{};
  UNROLL for (int k = 0; k < N; ++k) re.level[k] = im.level[k] = offset[k];
  for (const Pair* pair = first; pair < general; ++pair) {
    const Lanes *a = at[pair->left] + 1, *b = at[pair->right] + 1;
    re.template add<1, false>(a, b), im.template add<1, false>(a, b + 1);
  }
  for (const Pair* pair = general; pair < end; ++pair) {
    const Lanes *a = at[pair->left] + 1, *b = at[pair->right] + 1;
    re.template add<N, false>(a, b), im.template add<N, false>(a, b + 1);
    re.template add<N, true>(a + 1, b + 1), im.template add<N, false>(a + 1, b);
  }
  Lanes* to = at[step.destination];
  re.write(offset, to + 1), im.write(offset, to + 2);
  // Where a sum has cancelled, its later doubles may be larger than the first one suggests.
  Lanes size{};
  UNROLL for (int k = N < 2 ? 0 : N - 2; k >= 0; --k) {
    Lanes own = absolute(re.level[k]) + absolute(im.level[k]);
    size = k >= N - 2 ? own : fused(size, Lanes{} + 0x1p46, own);
  }
  to[0] = size;
}

template <int N>
void run(const Instruction* first, const Instruction* last, const Pair* pairs, Lanes* const* at);

// x becomes -1/x, by Newton's iteration y += y (1 + x y).
template <int N>
void invert(Lanes* x) {
  constexpr Instruction kIteration[] = {{3, 0, 2, false, 1}, {2, 2, 4, false, 1}};
  constexpr Pair kPairs[] = {{0, 0}, {1, 2}, {0, 2}, {3, 2}};
  Lanes one[lanes_in(N)] = {Lanes{} + 1, Lanes{} + 1}, y[lanes_in(N)] = {}, residual[lanes_in(N)], re{}, im{};
  for (int k = N - 1; k >= 0; --k) re += x[1 + 2 * k], im += x[2 + 2 * k];
  Lanes scale = 1 / (absolute(re) + absolute(im));
  re *= scale, im *= scale, scale /= re * re + im * im;
  y[1] = -re * scale, y[2] = im * scale, y[0] = absolute(y[1]) + absolute(y[2]);
  Lanes* at[] = {one, x, y, residual};
  for (int good = 1; good < N; good *= 2) run<N>(kIteration, kIteration + 2, kPairs, at);
  for (int k = 0; k < lanes_in(N); ++k) x[k] = y[k];
}

template <int N>
void run(const Instruction* first, const Instruction* last, const Pair* pairs, Lanes* const* at) {
  for (const Instruction* step = first; step < last; ++step) {
    sum<N>(*step, pairs, at);
    if (step->inverts) invert<N>(at[step->destination]);
  }
}

}  // namespace

const Runner kRunners[kMostDoubles] = {run<1>, run<2>, run<3>, run<4>, run<5>, run<6>, run<7>, run<8>};

}  // namespace loopcore::general
