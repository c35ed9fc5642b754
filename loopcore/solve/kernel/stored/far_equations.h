// The equations near infinity, in u = s - centre: for each power of u, what is known and what leads.
#pragma once

#include "quotient.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class FarEquations {
 protected:
  // coefficient * eps^shift * state, times u d/du = power - region * eps if `derivative`
  struct Leading {
    int state, shift;
    bool derivative;
    Scalar<N> coefficient;
  };

  // A state's equation at its power 0, split by whether a term involves the unknowns of its group.
  struct Split {
    int first_known, active_end, known_end;  // those that are not zero in this region come first
    int first_leading, leading_end;
    int group_end, lowest_given;
    // In a group of one state, the leading terms are mostly slope * (power - open power) + rate * eps, all whole.
    long slope, rate;  // the slope is 0 if it is not
    int open_power;
    typename Quotients<N>::Table* quotients;  // for this region
  };

  FarEquations(Equations<N>& equations, const Scalar<N>& start)
      : eq_(equations), centre_(eq_.job.centre), start_((start + centre_.scaled(-1)).taken_as_exact()) {
    for (const Block& block : program_.blocks)
      top_ = std::max(top_, block.top), lookahead_ = std::max(lookahead_, block.far_lookahead);
    int rows = top_ + eq_.job.far.terms + lookahead_ + orders_ + 2 * margin_;
    origin_ = Workspace::get<Pack<N>>(stride_ * rows) + margin_ * stride_;
    splits_.resize(states_), known_.reserve(eq_.coefficient_count());
    int from = 0;
    for (int to : program_.group_ends) {
      for (int state = from; state < to; ++state) split(state, from, to);
      from = to;
    }
    for (const Given& given : program_.boundary) {
      splits_[given.state].lowest_given = std::min(splits_[given.state].lowest_given, given.power);
      lowest_given_ = std::min(lowest_given_, given.power);
    }
  }

  // The coefficient of (u / 2^exponent)^power in a derivative of a state.
  Pack<N>* slot(int state, int order, int power) const {
    return origin_ + (top_ - power) * stride_ + (eq_.first_signal[state] + order) * eq_.packs;
  }

  void split(int state, int from, int to) {
    Split& parts = splits_[state];
    parts.first_known = known_.size(), parts.first_leading = leading_.size();
    parts.group_end = to, parts.lowest_given = top_ + 1;
    int weight = program_.weights[state];
    for (const Entry& entry : eq_.rows[state]) {
      eq_.recentre(entry, centre_, [&](int p, const Scalar<N>& c) {
        if (entry.state >= from && entry.state < to && p - entry.order == weight)
          return leading_.push_back({entry.state, entry.shift, entry.order == 1, c});
        Scalar<N> scaled = c.scaled(-two_to(exponent_ * (p - weight)));
        known_.add(scaled, slot(entry.state, entry.order, weight - p), entry.shift);
      });
    }
    parts.known_end = known_.size(), parts.leading_end = leading_.size();
    if (to == from + 1) find_divisor(parts);
  }

  void find_divisor(Split& parts) const {
    long slope = 0, constant = 0, rate = 0;
    for (int i = parts.first_leading; i < parts.leading_end; ++i) {
      const Leading& term = leading_[i];
      if (!term.coefficient.is_small_integer() || term.shift + term.derivative > 1) return;
      (term.derivative ? slope : term.shift ? rate : constant) += long(term.coefficient.re[0]);
    }
    if (slope == 0 || constant % slope || std::abs(constant / slope) > MOST) return;
    parts.slope = slope, parts.rate = rate, parts.open_power = -constant / slope;
  }

  Equations<N>& eq_;
  const Program& program_ = eq_.program;
  const Scalar<N> centre_, start_;
  const int states_ = eq_.rows.size(), exponent_ = std::ilogb(start_.size()), margin_ = eq_.degree + 1;
  const int orders_ = *std::max_element(program_.orders.begin(), program_.orders.end());
  const std::ptrdiff_t stride_ = std::ptrdiff_t(eq_.signals) * eq_.packs;
  int top_ = 0, lookahead_ = 0, lowest_given_ = 0;
  Pack<N>* origin_;
  Vector<Split> splits_;
  Terms<N> known_;
  Vector<Leading> leading_;
};

}  // namespace loopcore::LOOPCORE_ISA
