// The solution near infinity: a sum over regions k of u^(-k eps) times a series in 1/u, with u = s - centre.
#pragma once

#include "elimination.h"
#include "far_equations.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class FarSeries : FarEquations<N> {
  using Base = FarEquations<N>;
  using Base::eq_, Base::program_, Base::states_, Base::centre_, Base::start_, Base::exponent_, Base::top_,
      Base::lookahead_, Base::lowest_given_, Base::margin_, Base::orders_, Base::stride_, Base::origin_, Base::splits_,
      Base::known_, Base::leading_, Base::slot, typename Base::Split;

 public:
  FarSeries(Equations<N>& equations, const Scalar<N>& start) : Base(equations, start) {}

  // Sets the states' values at the start of the path.
  void evaluate() {
    Scalar<N> t = start_.scaled(two_to(-exponent_)), top_power = 1;
    for (int n = 0; n < top_; ++n) top_power = (top_power * t).taken_as_exact();
    Weights<N> powers(top_power, t.inverse(), top_, eq_.job.far, origin_, stride_);
    Extent extent = eq_.planned(eq_.job.far, top_, top_ + terms_ + 1);
    for (region_ = 0; region_ < regions_; ++region_) {
      active_.assign(stride_, false);
      for (Terms<N>& terms : overlaps_) terms.clear();
      for (const Given& one : program_.boundary) given(one.state, one.power) = zero_.data();
      for (const Given& one : program_.boundary)
        if (one.region == region_) given(one.state, one.power) = eq_.at(one.value);
      for (const Block& block : program_.blocks) {
        if (!activate(block)) continue;
        expand(block);
        for (int state = block.begin; state < block.end; ++state)
          eq_.sum_series(sum(region_, state), powers, slot(state, 0, top_) - origin_, extent, eq_.real, rest_);
      }
    }
    Terms<N> product;
    for (int k = 0; k < regions_; ++k) eq_.append_product(product, eq_.at(program_.region_factors[k]), sum(k, 0));
    eq_.use(precision(N), false);
    for (int state = 0; state < states_; ++state) eq_.combine(eq_.value(state), product, state * eq_.packs);
  }

 private:
  Pack<N>* sum(int region, int state) { return &sums_[(std::size_t(region) * states_ + state) * eq_.packs]; }

  // The terms below the power 0 that have shadows.
  int head() const {
    int head = std::max(eq_.job.far.shadowed, -lowest_given_);
    for (const Split& parts : splits_) head = std::max(head, -parts.open_power);
    return head;
  }

  // Whether the block is not zero in this region.
  bool activate(const Block& block) {
    bool found = false, has_zeros = false;
    for (const auto& [state, power, region, value] : program_.boundary)
      found |= region == region_ && state >= block.begin && state < block.end;
    for (int state = block.begin; state < block.end; ++state)
      for (const Entry& entry : eq_.rows[state])
        if (entry.state < block.begin) (active_[eq_.first_signal[entry.state] * eq_.packs] ? found : has_zeros) = true;
    if (!found) return false;
    int first = eq_.first_signal[block.begin], count = eq_.first_signal[block.end] - first;
    std::fill_n(&active_[first * eq_.packs], count * eq_.packs, true);
    for (int power = top_ + margin_; power >= block.top - orders_; --power)
      eq_.clear(slot(block.begin, 0, power), count);
    auto is_active = [&](const Term<N>& term) {
      return active_[unsigned(term.source - slot(0, 0, top_ + margin_)) % unsigned(stride_)];
    };
    for (int state = block.begin; state < block.end; ++state) {
      Split& parts = splits_[state];
      Term<N>*begin = known_.data() + parts.first_known, *end = known_.data() + parts.known_end;
      parts.active_end = (has_zeros ? std::partition(begin, end, is_active) : end) - known_.data();
      parts.quotients = parts.slope ? quotients_.table(parts.slope, parts.rate - region_ * parts.slope) : nullptr;
    }
    return true;
  }

  void expand(const Block& block) {
    int last = -terms_ - block.far_lookahead;
    bool is_usual = N <= 4 && eq_.real && eq_.packs == 1;
    for (int state = block.begin; state < block.end; ++state) {
      const Split& parts = splits_[state];
      is_usual &= parts.slope != 0;
      for (int end : {block.top, last})  // so that its table reaches both
        if (is_usual && end != parts.open_power) quotients_.at(*parts.quotients, end - parts.open_power);
    }
    for (int power = block.top; power >= last; --power) {
      if (N > 2 || power == block.top) eq_.job.poll();
      double bits = eq_.job.far.at(-power - block.far_lookahead) + eq_.job.rounding_guard;
      bool in_tail = -power - block.far_lookahead > head_;
      in_tail ? eq_.use_tail(eq_.real) : eq_.use(bits, eq_.real);
      if constexpr (N <= 4) {
        if (is_usual && (N <= 3 || bits <= precision(3))) {
          in_tail                ? divide_all<1, true>(block, power)
          : bits <= precision(1) ? divide_all<1>(block, power)
          : bits <= precision(2) ? divide_all<std::min(N, 2)>(block, power)
                                 : divide_all<std::min(N, 3)>(block, power);
          continue;
        }
      }
      for (int from = block.begin, to; from < block.end; from = to) {
        to = splits_[from].group_end;
        if (is_given(from, power)) copy_given(from, to, power);
        else if (splits_[from].quotients) divide(from, power);
        else solve(from, to, power);
        for (int state = from; state < to; ++state) differentiate(state, power, 0);
      }
    }
  }

  // As the loop in `expand`, with no stop in memory between `divide` and `differentiate`.
  template <int M, bool InTail = false>
  LOOPCORE_NOINLINE void divide_all(const Block& block, int power) {
    const Term<N> slope{power * scale_, nullptr, 0}, drift{-region_ * scale_, nullptr, 1};
    const std::ptrdiff_t advance = -power * stride_;
    for (int state = block.begin; state < block.end; ++state) {
      const Split& parts = splits_[state];
      if (__builtin_expect(is_given(state, power), 0)) {
        copy_given(state, state + 1, power), differentiate(state, power, 0);
        continue;
      }
      check_divisor(parts, power);
      Sum<N, M, true, InTail> known, quotient, derivative;
      Pack<N> dividend, value;
      known.set(known_.data() + parts.first_known, known_.data() + parts.active_end, advance, 0);
      known.add_noise(eq_.noise, eq_.underflow), known.store(dividend);
      int length = parts.quotients->length;
      const Term<N>* inverse = parts.quotients->at(power - parts.open_power);
      quotient.template add_shifted<0>(inverse[0], dividend);
      if (length > 1) quotient.template add_shifted<1>(inverse[1], dividend);
      if (length > 2) quotient.template add_shifted<2>(inverse[2], dividend);
      if (length > 3) quotient.template add_shifted<3>(inverse[3], dividend);
      Pack<N>* out = slot(state, 0, power);
      quotient.add_noise(eq_.noise, eq_.underflow), quotient.store(value), quotient.store(*out);
      derivative.template add_shifted<0>(slope, value);
      if (region_) derivative.template add_shifted<1>(drift, value);
      derivative.store(out[stride_ + 1]);  // the quotient's noise stands for this rounding too
      if (program_.orders[state] > 1) differentiate(state, power, 1);
    }
  }

  // Its boundary value in this region: null if it has none in any.
  const Pack<N>*& given(int state, int power) { return given_[std::size_t(top_ - power) * states_ + state]; }
  bool is_given(int state, int power) { return power >= splits_[state].lowest_given && given(state, power); }

  void copy_given(int from, int to, int power) {
    Terms<N>& terms = overlaps_[top_ - power];
    if (terms.empty()) list_overlaps(terms, power);
    for (int state = from; state < to; ++state) {
      const Pack<N>* value = given(state, power);
      Pack<N>* out = slot(state, 0, power);
      std::copy_n(value ? value : zero_.data(), eq_.packs, out);
      eq_.combine(out, terms, out - slot(0, 0, power));
    }
  }

  // For the first state: a coefficient of s^(power - k eps) as one of u^(power - k eps), less what each higher power
  // of u has there. That is binomial(power + j - k eps, j) (-centre)^j.
  void list_overlaps(Terms<N>& terms, int power) {
    terms.add(two_to(exponent_ * power), slot(0, 0, power), 0);
    binomial_.assign(1, -1);
    for (int j = 1; power + j <= top_ && centre_.weight != 0; ++j) {
      if (region_ && j < eq_.depth) binomial_.emplace_back();
      Scalar<N> factor = centre_.scaled(-scale_) * reciprocal_of<N>(j);
      for (int shift = binomial_.size() - 1; shift >= 0; --shift) {
        Scalar<N>& c = binomial_[shift];
        c = (c * (power + j)).add_product(shift ? binomial_[shift - 1] : 0, -region_) * factor;
        if (c.weight != 0) terms.add(c, slot(0, 0, power + j), shift);
      }
    }
  }

  static void check_divisor(const Split& parts, int power) {
    if (power == parts.open_power) throw SingularMatrix("a boundary value is missing");
  }

  void sum_known(Pack<N>* out, const Split& parts, int power) {
    eq_.combine(out, known_.data() + parts.first_known, known_.data() + parts.active_end, -power * stride_);
  }

  void divide(int state, int power) {
    const Split& parts = splits_[state];
    check_divisor(parts, power);
    sum_known(quotients_.dividend(), parts, power);
    const Term<N>* inverse = quotients_.at(*parts.quotients, power - parts.open_power);
    eq_.combine(slot(state, 0, power), inverse, inverse + parts.quotients->length);
  }

  // A group whose leading terms are not one whole divisor.
  void solve(int from, int to, int power) {
    scratch_.resize(2 * states_ * eq_.packs);
    auto scratch = [&](int i) { return &scratch_[i * eq_.packs]; };
    system_.reset(to - from, [&](int i) -> typename Elimination<N>::Places {
      return {slot(from + i, 0, power), scratch(states_ + i)};
    });
    for (int row = 0; row < to - from; ++row) {
      const Split& parts = splits_[from + row];
      sum_known(scratch(row), parts, power), system_.known(row).add(1, scratch(row), 0);
      for (int i = parts.first_leading; i < parts.leading_end; ++i) {
        const auto& [state, shift, derivative, c] = leading_[i];
        system_.add(row, state - from, shift, derivative ? c * power : c);
        if (derivative && region_) system_.add(row, state - from, shift + 1, c * -region_);
      }
    }
    system_.factorize(), system_.solve();
  }

  void differentiate(int state, int power, int known_orders) {
    for (int order = known_orders; order < program_.orders[state]; ++order) {
      const Pack<N>* source = slot(state, order, power - order);
      const Term<N> slope[] = {{(power - order) * scale_, source, 0}, {-region_ * scale_, source, 1}};
      eq_.combine(slot(state, order + 1, power - order - 1), slope, slope + 1 + (region_ > 0));
    }
  }

  const int regions_ = program_.region_factors.size();
  const int terms_ = eq_.job.far.terms, head_ = head();
  int region_ = 0;
  const double scale_ = two_to(-exponent_);
  const double rest_ =
      std::max(1.0, 1 / (std::exp2(eq_.job.far.gain) - 1));  // the terms cut off, over the last one kept
  Vector<Pack<N>> sums_ = Vector<Pack<N>>(std::size_t(regions_) * states_ * eq_.packs),
                  zero_ = Vector<Pack<N>>(eq_.packs), scratch_;
  Quotients<N>& quotients_ = Quotients<N>::of_depth(eq_.depth);
  Vector<char> active_;                                                     // for each pack of each signal
  Vector<Terms<N>> overlaps_ = Vector<Terms<N>>(top_ + 1 - lowest_given_);  // of this region, by power
  Vector<const Pack<N>*> given_ = Vector<const Pack<N>*>(overlaps_.size() * states_);
  Vector<Scalar<N>> binomial_;
  Elimination<N> system_{eq_};
};

}  // namespace loopcore::LOOPCORE_ISA
