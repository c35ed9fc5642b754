// Division by slope * n + rate * eps, for whole numbers. Many states share each divisor, so its series is kept.
#pragma once

#include <map>

#include "series.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class Quotients {
   public:
    struct Table {
        double slope, rate;
        std::vector<Terms<N>> terms;  // at 2 |n| + (n > 0)
    };

    Quotients(int depth, const Pack<N>* dividend) : depth_(depth), dividend_(dividend) {}

    Table* table(long slope, long rate) {
        return &tables_.try_emplace({slope, rate}, Table{double(slope), double(rate), {}}).first->second;
    }

    // The terms whose sum is the dividend over the table's divisor at n.
    const Terms<N>& at(Table& table, int n) {
        std::size_t index = 2 * std::abs(n) + (n > 0);
        if (index >= table.terms.size()) table.terms.resize(2 * index + 2);
        Terms<N>& terms = table.terms[index];
        if (!terms.empty()) return terms;
        Scalar<N> c = Scalar<N>(table.slope * n).inverse(), ratio = c * -table.rate;
        terms.reserve(depth_);
        for (int order = 0; order < (table.rate ? depth_ : 1); ++order, c = c * ratio)
            terms.push_back({c, dividend_, order});
        return terms;
    }

   private:
    int depth_;
    const Pack<N>* dividend_;
    std::map<std::pair<long, long>, Table> tables_;
};

}  // namespace loopcore::LOOPCORE_ISA
