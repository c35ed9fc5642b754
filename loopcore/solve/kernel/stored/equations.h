// A program at given inputs: its registers, and its rows as polynomials in s with numbers in them.
#pragma once

#include <memory>

#include "algebra.h"

namespace loopcore::LOOPCORE_ISA {

// Scratch memory that a thread keeps between jobs, since fresh pages cost as much as the arithmetic.
struct Workspace {
  static constexpr std::size_t KEPT_BYTES = 24 << 20;  // also of each table of quotients
  static inline thread_local std::unique_ptr<Lanes[]> memory;
  static inline thread_local std::size_t bytes = 0;

  template <class T>
  static T* get(std::size_t count) {
    if (count * sizeof(T) > bytes) release(), memory.reset(new Lanes[count * sizeof(T) / sizeof(Lanes)]);
    bytes = std::max(bytes, count * sizeof(T));
    return reinterpret_cast<T*>(memory.get());
  }
  static void release() { memory.reset(), bytes = 0; }
  ~Workspace() {
    if (bytes > KEPT_BYTES) release();
  }
};

// How many terms of a series are summed, and how many of those with all limbs.
struct Extent {
  int count, wide;
};

// The factors of a power series at t, where coefficient n is at first + n * stride. Its accuracy counts from n = top.
template <int N>
struct Weights {
  Terms<N> terms, rest;  // the second is what the mean of the partial sums makes of the first term that is cut off
  std::ptrdiff_t stride;
  double ratio;
  bool real;

  Weights(Scalar<N> power, const Scalar<N>& t, int top, const Accuracy& accuracy, const Pack<N>* first,
          std::ptrdiff_t stride)
      : stride(stride), ratio(std::hypot(t.re[0], t.im[0])), real(t.real()) {
    if (t.size() == 0) {
      terms.add(power, first, 0);
      return;
    }
    int n = 0, last = top + accuracy.terms, plain = last + 1 - std::max<int>(accuracy.shares.size() - 1, 0);
    terms.reserve(last + 1), rest.reserve(accuracy.shares.size());
    for (; n < plain; ++n, power = (power * t).taken_as_exact()) terms.add(power, first + n * stride, 0);
    Complex left = 1, late(power.re[0], power.im[0]);
    for (Complex share : accuracy.shares) {
      if (share != 0.0) rest.add(share * late, first + n * stride, 0), real &= share.imag() == 0;
      if (n <= last) terms.add((left -= share) * late, first + n * stride, 0);
      ++n, late *= Complex(t.re[0], t.im[0]);
    }
  }
};

// polynomial(s) * eps^shift * (d/ds)^order state
struct Entry {
  int state, order, shift;
  int first, length;  // of the polynomial, among the coefficients of its equations
};

template <int N>
class Equations : public Algebra<N> {
 public:
  Equations(const Program& program, const Job& job)
      : Algebra<N>(program.depth, job.is_check), program(program), job(job) {
    registers_.resize(std::size_t(program.registers) * this->packs);
    parts_.resize(2 * this->packs);
    load_inputs();
    run_operations();
    this->underflow = 0x1p-1020 / this->unit;
    std::size_t terms = 0;
    for (const Row& row : program.equations) terms += row.size();
    coefficients_.reserve(2 * terms), rows.reserve(program.equations.size());
    for (const Row& row : program.equations) rows.push_back(entries(row));
    for (const auto& [state, power, region, index] : program.boundary) real &= is_real(at(index));
    for (const Row& row : program.outputs) outputs.push_back(entries(row));
    for (int order : program.orders) first_signal.push_back(signals), signals += order + 1;
    first_signal.push_back(signals);
    values.resize(rows.size() * this->packs);
    target = at(program.target)->scalar(0);
  }

  Pack<N>* at(int index) { return &registers_[std::size_t(index) * this->packs]; }
  Pack<N>* value(int state) { return &values[std::size_t(state) * this->packs]; }

  Scalar<N> point(Complex offset) const { return (target + offset).taken_as_exact(); }

  bool is_real(const Pack<N>* series, std::size_t count = 1) const {
    for (std::size_t pack = 0; pack < count * this->packs; ++pack)
      for (const Lanes& limb : series[pack].im)
        if (any(limb != 0)) return false;
    return true;
  }

  std::size_t coefficient_count() const { return coefficients_.size(); }

  // Calls use(q, c) for each term c (s - centre)^q of the polynomial.
  template <class Use>
  LOOPCORE_INLINE void recentre(const Entry& entry, const Scalar<N>& centre, Use use) {
    const Scalar<N>* polynomial = &coefficients_[entry.first];
    if (entry.length == 1) return use(0, *polynomial);
    std::copy_n(polynomial, entry.length, shifted_.data());
    for (int q = 0, count = entry.length; q < count; ++q) {
      for (int p = count - 2; p >= q; --p) shifted_[p].add_product(shifted_[p + 1], centre);
      if (shifted_[q].weight != 0) use(q, shifted_[q]);
    }
  }

  // Of a series whose accuracy counts from its term `top`.
  Extent planned(const Accuracy& accuracy, int top, int count) const {
    int wide = 0;
    while (wide < count && accuracy.at(wide) + accuracy.gain * top + job.rounding_guard > precision(N / 2)) ++wide;
    return {count, wide};
  }

  // Sums a power series, its late terms with fewer limbs. Its last terms, times the factor, stand in its error for
  // those that were cut off.
  void sum_series(Pack<N>* out, const Weights<N>& weights, std::ptrdiff_t advance, Extent extent, bool all_real,
                  double factor = 1) {
    const Term<N>*first = weights.terms.data(), *end = first + extent.count;
    const Term<N>* middle = N == 1 ? first : first + std::min(extent.wide, extent.count);
    this->use(precision(N / 2), all_real &= weights.real);
    this->combine(middle == first ? out : parts_.data(), middle, end, advance);
    if (middle != first) {
      this->use(precision(N), all_real);
      this->combine(parts_.data() + this->packs, first, middle, advance);
      const Term<N> parts[] = {{1, parts_.data(), 0}, {1, parts_.data() + this->packs, 0}};
      this->combine(out, parts, parts + 2);
    }
    bool is_mean = !weights.rest.empty() && extent.count == int(weights.terms.size());
    this->use_tail(all_real), factor /= this->unit;
    for (int back = 1; back <= LAST_TERMS - is_mean && back < extent.count; ++back) {
      if (is_mean) this->combine(parts_.data(), weights.rest, advance - back * weights.stride), factor /= weights.ratio;
      is_mean ? this->blur(out, parts_.data(), factor)
              : this->blur(out, end[-back].source + advance, factor * end[-back].coefficient.size());
    }
  }

  const Program& program;
  const Job& job;
  Vector<Vector<Entry>> rows, outputs;
  Vector<int> first_signal;  // a state and its derivatives are neighbouring signals; the last is their count
  int signals = 0, degree = 0;
  bool real = true;        // of the coefficients and boundary values
  Vector<Pack<N>> values;  // of the states, at the current point of the path
  Scalar<N> target;

 private:
  void load_inputs() {
    const double *constant = job.constants.data(), *end = constant + job.constants.size();
    const Wide* input = job.inputs.data();
    for (int index : program.loaded) {
      for (int order = 0; order < this->depth; ++order) {
        Pack<N>& pack = at(index)[order / LANES];
        int lane = order % LANES;
        const Wide* z = constant == end ? input++ : nullptr;
        const double* re = z ? z->re : std::exchange(constant, constant + job.constant_limbs + 1);
        for (int k = 0; k < N; ++k) pack.re[k][lane] = re[k], pack.im[k][lane] = z ? z->im[k] : 0;
        pack.size[lane] = std::abs(re[0]) + std::abs(pack.im[0][lane]);
        Lanes error = {};
        if (z && z->error) error[lane] = z->error / this->unit, this->noise.add(pack.shadow_re, pack.shadow_im, error);
      }
    }
  }

  void run_operations() {
    bool all_real = true;
    for (int index : program.loaded) all_real &= is_real(at(index));
    if constexpr (N <= 3)
      if (this->packs == 1) return all_real ? run_short_operations<true>() : run_short_operations<false>();
    this->use(precision(N), all_real);
    Terms<N> terms;
    for (std::size_t i = 0; i < program.operations.size(); ++i) {
      auto [destination, left, right] = program.operations[i];
      this->append_product(terms, at(left), at(right));
      if (i + 1 < program.operations.size() && program.operations[i + 1][0] == destination) continue;
      this->combine(at(destination), terms);
      terms.clear();
    }
  }

  // The same, where a list of the terms would cost more than their sum.
  template <bool Real>
  void run_short_operations() {
    Pack<N>* registers = registers_.data();
    for (auto next = program.operations.begin(), end = program.operations.end(); next != end;) {
      Sum<N, N, Real> total;
      int destination = (*next)[0];
      for (; next != end && (*next)[0] == destination; ++next)
        total.add_product(registers[(*next)[1]], registers[(*next)[2]], this->depth);
      total.add_noise(this->noise, 0), total.store(registers[destination]);
    }
  }

  // Calls use(shift) for each power of eps that a register has.
  template <class Use>
  LOOPCORE_INLINE void for_orders(int index, Use use) {
    for (int shift = 0; shift < this->depth; ++shift)
      if (at(index)[shift / LANES].has(shift % LANES)) use(shift);
  }

  Vector<Entry> entries(const Row& row) {
    Vector<Entry> result;
    result.reserve(2 * row.size());
    places_.clear();
    for (const auto& term : row) {
      for_orders(term[3], [&](int shift) {
        auto entry = std::find_if(result.begin(), result.end(), [&](const Entry& other) {
          return other.state == term[0] && other.order == term[1] && other.shift == shift;
        });
        places_.push_back(entry - result.begin());
        if (entry == result.end()) return result.push_back({term[0], term[1], shift, 0, term[2] + 1});
        entry->length = std::max(entry->length, term[2] + 1);
      });
    }
    int count = coefficients_.size();
    for (Entry& entry : result) entry.first = count, count += entry.length, degree = std::max(degree, entry.length - 1);
    coefficients_.resize(count), shifted_.resize(degree + 1);
    const int* place = places_.data();
    for (const auto& term : row) {
      for_orders(term[3], [&](int shift) {
        Scalar<N>& c = coefficients_[result[*place++].first + term[2]];
        c = at(term[3])[shift / LANES].scalar(shift % LANES);
        c.weight += this->underflow / SHADOW_UNIT<N>;  // a large s may multiply what its limbs have lost
        real &= c.real();
      });
    }
    std::partition(result.begin(), result.end(), [](const Entry& entry) { return entry.shift == 1; });  // see Sum
    return result;
  }

  Vector<Pack<N>> registers_, parts_;
  Vector<Scalar<N>> coefficients_, shifted_;
  Vector<int> places_;  // among the entries of a row, of each of its coefficients
};

}  // namespace loopcore::LOOPCORE_ISA
