// Division by slope * n + rate * eps, for whole numbers. Many states share each divisor, so its series is kept.
#pragma once

#include <map>

#include "equations.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class Quotients {
 public:
  struct Table {
    long slope, rate;
    int length;                   // of each series
    Terms<N> negative, positive;  // the series for n = -1, -2, ... and for n = 1, 2, ...

    const Term<N>* at(int n) const { return &(n < 0 ? negative : positive)[(std::abs(n) - 1) * length]; }
  };

  // Those of this thread. They serve one job after another, as long as the depth is the same and they are few.
  static Quotients& of_depth(int depth) {
    static thread_local Quotients kept;
    if (kept.depth_ != depth || kept.count_ * sizeof(Term<N>) > Workspace::KEPT_BYTES) {
      kept.depth_ = depth, kept.count_ = 0, kept.tables_.clear();
      kept.dividend_.resize((depth + LANES - 1) / LANES);
    }
    return kept;
  }

  Pack<N>* dividend() { return dividend_.data(); }

  Table* table(long slope, long rate) {
    return &tables_.try_emplace({slope, rate}, Table{slope, rate, rate ? depth_ : 1}).first->second;
  }

  // The terms whose sum is the dividend over the table's divisor at n. Those for smaller |n| lie before them.
  const Term<N>* at(Table& table, int n) {
    Terms<N>& terms = n < 0 ? table.negative : table.positive;
    for (int next = terms.size() / table.length + 1; next <= std::abs(n); ++next, count_ += table.length) {
      Scalar<N> c = Scalar<N>(double(table.slope) * (n < 0 ? -next : next)).inverse(), ratio = c * -table.rate;
      for (int order = 0; order < table.length; ++order, c = c * ratio) terms.add(c, dividend(), order);
    }
    return table.at(n);
  }

 private:
  int depth_ = 0;
  std::size_t count_ = 0;
  Vector<Pack<N>> dividend_;
  std::map<std::pair<long, long>, Table> tables_;
};

}  // namespace loopcore::LOOPCORE_ISA
