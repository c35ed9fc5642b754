// The solution around an ordinary point, as a Taylor series in t = (s - centre) / radius.
//
// A leap of k halvings has s - centre = d ((1 + t)^k - 1) instead, and ends at t = -1/2. Its signals are still
// derivatives by s, so the equations stay as they are, and each power of s - centre is a sum over k earlier terms.
#pragma once

#include "elimination.h"
#include "equations.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class TaylorSeries {
 public:
  explicit TaylorSeries(Equations<N>& equations) : eq_(equations), program_(equations.program), system_(equations) {
    is_kept_.resize(eq_.signals), series_.resize(eq_.signals);
    for (const Block& block : program_.blocks)
      for (int row = block.begin; row < block.end; ++row) mark_sources(eq_.rows[row], block.begin);
    for (const auto& row : eq_.outputs) mark_sources(row, eq_.rows.size());
    int terms = 0, halvings = 1;
    for (const Leg& leg : eq_.job.legs)
      terms = std::max(terms, leg.accuracy.terms), halvings = std::max(halvings, leg.halvings);
    for (const Block& block : program_.blocks) {
      int own = block.end - block.begin;
      for (int row = block.begin; halvings > 1 && row < block.end; ++row) own += degree_of(row);
      lookahead_ = std::max(lookahead_, block.lookahead), spares_ = std::max(spares_, own);
      shared_ = std::max(shared_, eq_.first_signal[block.end] - eq_.first_signal[block.begin]);
    }
    int margin = std::max(eq_.degree, halvings > 1 ? halvings : 0), count = eq_.outputs.size() + spares_ + shared_;
    int total = count + std::count(is_kept_.begin(), is_kept_.end(), true);
    stride_ = eq_.packs, length_ = ((margin + terms + lookahead_ + 1) | 1) * stride_;  // odd, to spread in the cache
    origin_ = Workspace::get<Pack<N>>(total * length_) + margin * stride_;
    for (int i = 0; i < total; ++i) eq_.clear(output(i, -margin), margin);
    // The series that only their own block reads take turns in one place, which stays in the cache.
    for (const Block& block : program_.blocks)
      for (int first = eq_.first_signal[block.begin], i = first; i < eq_.first_signal[block.end]; ++i)
        series_[i] = is_kept_[i] ? output(count++, 0) : spare(spares_ + i - first);
  }

  // Expands the states from their values at the leg's centre, and moves those values on to the next leg's.
  void advance(const Leg& leg) {
    leg_ = &leg, centre_ = eq_.point(leg.offset), radius_ = std::ldexp(1.0, leg.radius_exponent);
    real_ = eq_.real && centre_.real() && eq_.is_real(eq_.values.data(), eq_.rows.size());
    if (is_leap()) start_leap();
    integrals_.resize((is_at_centre() ? 0 : leg.accuracy.terms) + lookahead_);
    for (std::size_t n = 0; n < integrals_.size(); ++n)
      integrals_[n] = reciprocal_of<N>(n + 1).scaled(is_leap() ? 1 : radius_);
    Scalar<N> t = is_last() ? 0 : is_leap() ? -0.5 : local(leg_[1].offset);
    Weights<N> powers(1, t, 0, leg.accuracy, origin_, stride_);
    for (const Block& block : program_.blocks) {
      for (int state = block.begin; state < block.end; ++state)
        std::copy_n(eq_.value(state), eq_.packs, slot(state, 0));
      if (!needs_derivatives_ && leg.samples > 0 && is_at_centre()) continue;
      prepare(block.begin, block.end);
      Extent extent = recur(block);
      for (int state = block.begin; !is_last() && state < block.end; ++state)
        eq_.sum_series(eq_.value(state), powers, slot(state, 0) - origin_, extent, real_);
    }
    if (leg.samples != 0) expand_outputs();
  }

  // Sets one series in eps for each output.
  void read(const Scalar<N>& offset, Pack<N>* results) {
    Scalar<N> t = local(offset);
    Weights<N> powers(1, t, 0, leg_->accuracy, origin_, stride_);
    Extent extent = eq_.planned(leg_->accuracy, 0, powers.terms.size());
    for (std::size_t i = 0; i < eq_.outputs.size(); ++i)
      eq_.sum_series(results + i * eq_.packs, powers, output(i, 0) - origin_, extent, real_);
  }

  // The coefficient of t^n in an output.
  Pack<N>* output(int i, int n) const { return origin_ + n * stride_ + i * length_; }

 private:
  Pack<N>* slot(int state, int order) const { return series_[eq_.first_signal[state] + order]; }

  void mark_sources(const Vector<Entry>& row, int own_block) {
    for (const Entry& entry : row) {
      if (entry.state < own_block) is_kept_[eq_.first_signal[entry.state] + entry.order] = true;
      needs_derivatives_ |= own_block == int(eq_.rows.size()) && entry.order > 0;
    }
  }

  // Series that only the current block uses: first a correction for each row, then the quotients of a leap.
  Pack<N>* spare(int i) const { return output(eq_.outputs.size() + i, 0); }

  int degree_of(int row) const {
    int length = 1;
    for (const Entry& entry : eq_.rows[row]) length = std::max(length, entry.length);
    return length - 1;
  }

  bool is_leap() const { return leg_->halvings > 1; }
  bool is_last() const { return leg_ == &eq_.job.legs.back(); }
  bool is_at_centre() const { return leg_->length == 0 && is_last(); }

  void start_leap() {
    Scalar<N> way = Scalar<N>(leg_->offset) + -leg_[1].offset;
    Scalar<N> d = (way * Scalar<N>(1 - two_to(-leg_->halvings)).inverse()).taken_as_exact();
    real_ &= d.real();
    leap_powers_.assign(1, 1);
    for (int q = 0; q < eq_.degree; ++q) leap_powers_.push_back((leap_powers_.back() * d).taken_as_exact());
    slope_ = (d * leg_->halvings).taken_as_exact(), inverse_slope_ = slope_.inverse();
  }

  // Appends sign * ((1 + t)^power - 1) times the series.
  void append_binomial(Terms<N>& terms, int power, const Pack<N>* series, double sign = 1) const {
    for (int j = 1; j <= power; ++j) terms.add(sign = sign * (power + 1 - j) / j, series - j * stride_, 0);
  }

  Scalar<N> local(const Scalar<N>& offset) const {
    return (offset + -leg_->offset).scaled(1 / radius_).taken_as_exact();
  }

  // Calls use(q, c) for each term c t^q of the polynomial. In a leap it is c ((1 + t)^k - 1)^q.
  template <class Use>
  void recentre(const Entry& entry, Use use) {
    eq_.recentre(entry, centre_, [&](int q, const Scalar<N>& c) {
      use(q, q == 0 ? c : is_leap() ? c * leap_powers_[q] : c.scaled(two_to(q * leg_->radius_exponent)));
    });
  }

  void use_term(int n) { eq_.use(leg_->accuracy.at(n) + eq_.job.rounding_guard, real_); }

  void expand_outputs() {
    Terms<N> terms;
    bool is_read_at_centre = leg_->samples > 0 && leg_->length == 0;
    for (std::size_t i = 0; i < eq_.outputs.size(); ++i, terms.clear()) {
      eq_.job.poll();
      for (const Entry& entry : eq_.outputs[i])
        recentre(entry, [&](int q, const Scalar<N>& c) {
          terms.add(c, slot(entry.state, entry.order) - q * stride_, entry.shift);
        });
      for (int n = 0; n <= (is_read_at_centre ? 0 : leg_->accuracy.terms); ++n) {
        use_term(n);
        eq_.combine(output(i, n), terms, n * stride_);
      }
    }
  }

  // Order n of the block's equations gives order n of the first derivatives of its states.
  __attribute__((flatten)) void prepare(int begin, int end) {
    int size = end - begin;
    system_.reset(size, [&](int i) -> typename Elimination<N>::Places {
      return {slot(begin + i, 1), spare(i), is_leap() ? nullptr : slot(begin + i, 0) + stride_};
    });
    leap_sums_.clear();
    for (int i = 0; i < size; ++i) {
      int first = leap_sums_.size(), degree = is_leap() ? degree_of(begin + i) : 0;
      leap_sums_.resize(first + degree);
      for (int q = 0; q < degree; ++q)  // Horner's rule: quotient q has the row's terms above the power q
        append_binomial(q ? leap_sums_[first + q - 1] : system_.known(i), leg_->halvings, spare(size + first + q));
      for (const Entry& entry : eq_.rows[begin + i])
        recentre(entry, [&](int q, const Scalar<N>& c) {
          if (q > 0 && is_leap())
            return leap_sums_[first + q - 1].add(c.scaled(-1), slot(entry.state, entry.order), entry.shift);
          if (q == 0 && entry.order == 1 && entry.state >= begin)
            return system_.add(i, entry.state - begin, entry.shift, c);
          system_.known(i).add(c.scaled(-1), slot(entry.state, entry.order) - q * stride_, entry.shift);
        });
    }
    system_.factorize();
    if (is_leap()) prepare_leap(begin, size);
  }

  // What follows the solution of each order: the quotients, and each state's derivative by t over `slope_`.
  void prepare_leap(int begin, int size) {
    int quotients = leap_sums_.size();
    leap_sums_.resize(quotients + size), leap_lines_.clear();
    for (int i = 0; i < quotients + size; ++i) {
      Terms<N>& terms = leap_sums_[i];
      int state = begin + i - quotients;
      if (i >= quotients) terms.add(1, slot(state, 1), 0), append_binomial(terms, leg_->halvings - 1, slot(state, 1));
      Pack<N>* out = i < quotients ? spare(size + i) : slot(state, 0) + stride_;
      leap_lines_.push_back({terms.data(), terms.data() + terms.size(), out});
    }
  }

  // Drops limbs early, and stops early, where the terms fall faster than planned, as they do near a threshold.
  Extent recur(const Block& block) {
    const Accuracy& accuracy = leg_->accuracy;
    int count = (is_at_centre() ? 0 : accuracy.terms) + block.lookahead, n = 0, wide = 0;
    // A derivative multiplies term n by n. The first is what the recurrence finds, so it has its own rounding.
    double first_derivative = std::log2(count), needed = accuracy.bits + block.lookahead * first_derivative;
    double reach = is_leap() ? 0.5 : leg_->length / radius_, power = 1;
    int recent = 0, older = 0, oldest = 0;  // log2 of the largest of the last terms, each over its state's first
    scales_.clear();
    for (int state = block.begin; state < block.end; ++state)
      scales_.push_back(1 / (sum_of_lanes(sizes(slot(state, 0))) + 0x1p-1000));
    const int plain = count - std::max<int>(accuracy.shares.size() - 1, 0);
    for (; n < plain; ++n) {
      if (N > 2 || n == 0) eq_.job.poll();
      double bits = accuracy.at(n - block.lookahead), fallen = -std::max({recent, older, oldest}) - 1;
      if (!leg_->is_stiff() && n >= block.lookahead + LAST_TERMS) {
        if (n == (block.lookahead + LAST_TERMS) * leg_->halvings)  // no low power of s has terms beyond this
          needed -= std::clamp<double>(eq_.job.threshold_bits - fallen, 0, eq_.job.threshold_bits);
        if (needed < fallen) break;
        bits = std::min(bits, needed - first_derivative - fallen);
      }
      bits += eq_.job.rounding_guard;
      if (bits > precision(N / 2)) wide = n + 2;
      eq_.use(bits, real_);
      next_term(block, n);
      Lanes most = {};
      for (int state = block.begin; state < block.end; ++state)
        most = larger(sizes(slot(state, 0) + (n + 1) * stride_) * scales_[state - block.begin], most);
      oldest = older, older = recent, recent = binary_exponent(sum_of_lanes(most) * (power *= reach));
    }
    for (bool goes_on = n == plain; goes_on && n < count; ++n) {  // the mean makes more of these terms than they show
      if (n == plain) eq_.use(0, real_);
      if (n - block.lookahead >= accuracy.shadowed) eq_.use_tail(real_);
      next_term(block, n);
    }
    for (int state = block.begin; n < count && state < block.end; ++state)
      for (int order = 0; order <= program_.orders[state]; ++order) cut_off(state, order, n - order, count);
    return {std::min(n, accuracy.terms) + 1, wide};
  }

  Lanes sizes(const Pack<N>* series) const {
    Lanes total = series->size;
    for (int pack = 1; pack < eq_.packs; ++pack) total += series[pack].size;
    return total;
  }

  // The last two terms stand for the rest in the error.
  void cut_off(int state, int order, int last, int count) {
    for (int n = std::max(last - 1, 0); n <= last; ++n)
      eq_.blur(slot(state, order) + n * stride_, slot(state, order) + n * stride_, 2 / eq_.unit);
    if (!is_kept_[eq_.first_signal[state] + order]) return;
    for (int n = std::max(last + 1, 0); n <= count; ++n) eq_.clear(slot(state, order) + n * stride_);
  }

  void next_term(const Block& block, int n) {
    const Scalar<N>& integral = integrals_[n];
    system_.solve(n * stride_, &integral);
    if (n == 0) system_.count_matrix_errors(&integral);
    if (is_leap()) integrate_leap(block, n, (integral * slope_).taken_as_exact());
    if (eq_.first_signal[block.end] - eq_.first_signal[block.begin] == 2 * (block.end - block.begin)) return;
    for (int state = block.begin; state < block.end; ++state) {
      for (int order = 2, m = n; order <= program_.orders[state] && m > 0; ++order, --m) {
        Pack<N>* out = slot(state, order) + (m - 1) * stride_;
        slope_terms_.clear();
        slope_terms_.add(is_leap() ? (inverse_slope_ * m).taken_as_exact() : m / radius_,
                         slot(state, order - 1) + m * stride_, 0);
        append_binomial(slope_terms_, leg_->halvings - 1, out, -1);
        eq_.combine(out, slope_terms_);
      }
    }
  }

  // ds/dt is slope (1 + t)^(k - 1). Integrals multiply by it, and higher derivatives divide.
  void integrate_leap(const Block& block, int n, const Scalar<N>& integral) {
    eq_.combine(leap_lines_.data(), leap_lines_.data() + leap_lines_.size(), n * stride_);
    const Term<N> scaling{integral, origin_, 0};
    for (int state = block.begin; state < block.end; ++state) {
      Pack<N>* next = slot(state, 0) + (n + 1) * stride_;
      eq_.combine(next, &scaling, &scaling + 1, next - origin_);
    }
  }

  Equations<N>& eq_;
  const Program& program_;
  const Leg* leg_ = nullptr;
  Scalar<N> centre_;
  double radius_ = 1;
  bool real_ = false, needs_derivatives_ = false;  // the second: for the outputs
  std::ptrdiff_t stride_, length_;                 // from a term to the next, and from a series to the next
  Pack<N>* origin_;
  int spares_ = 0, shared_ = 0;  // the series after the outputs: see `spare`, then those that take turns
  Vector<char> is_kept_;         // for each signal: whether a later block or an output has it
  Vector<Pack<N>*> series_;      // of each signal
  int lookahead_ = 0;
  Vector<Scalar<N>> integrals_;  // the factors from the terms of a derivative to those of its state
  Vector<double> scales_;
  Elimination<N> system_;
  Scalar<N> slope_, inverse_slope_;  // of a leap: ds/dt at its centre
  Vector<Scalar<N>> leap_powers_;    // of its d
  Vector<Terms<N>> leap_sums_;
  Vector<Line<N>> leap_lines_;
  Terms<N> slope_terms_;
};

}  // namespace loopcore::LOOPCORE_ISA
