// Taylor series of a system's integrals about one point x_0, in t = x / x_0 - 1.
#pragma once

#include "number.h"
#include "system.h"

namespace loopcore::general {

// The parameters at x_0, and their derivatives by t.
struct Point {
  std::vector<Number> values, slopes;
};

struct Effort {
  int terms, width;
  int last_width;  // late terms are small, and need fewer limbs

  int width_at(int order) const { return width - (width - last_width) * order / terms; }
};

// The coefficients of each stored integral. One with no cells is zero.
using Series = std::vector<Cells>;

// One block, factorized at one point.
class Solver {
 public:
  Solver(const Block& block, const Point& point, const Effort& effort, const std::vector<Number>& inverse_orders)
      : block_(block), effort_(effort), inverse_orders_(inverse_orders), cells_(block.slots, effort.width),
        zero_(1), at_(block.slots) {
    for (int slot = 0; slot < block.slots; ++slot) at_[slot] = cells_[slot];
    set_small(at_[kOneSlot], 1);
    Cells factors(kParameters, 1);
    for (const Coefficient& coefficient : block.coefficients) {
      products_.clear();
      for (int k = 0; k < kParameters; ++k) {
        if (!coefficient.sum[k]) continue;
        set_small(factors[k], coefficient.sum[k]);
        products_.push_back({factors[k], (coefficient.is_slope ? point.slopes : point.values)[k].cell()});
      }
      dot(at_[coefficient.slot], products_.data(), products_.size(), effort.width);
    }
    run(block.factor, effort.width);
  }

  // Fills in the block's series, from its masters' values at x_0 and the series of its sources.
  void solve(Series& series, const Number* initial, const Poll& poll) {
    for (const auto* group : {&block_.masters, &block_.unknowns})
      for (const Variable& variable : *group)
        if (variable.series >= 0) series[variable.series] = Cells(effort_.terms + 1, effort_.width);
    for (size_t i = 0; i < block_.masters.size(); ++i)
      copy(series[block_.masters[i].series][0], initial[i].cell(), effort_.width);
    for (int n = 0; n < effort_.terms; ++n) {
      poll();
      set_small(at_[kMinusOrderSlot], -n);
      at_[kInverseOrderSlot] = inverse_orders_[n].cell();
      for (const Variable& source : block_.sources)
        at_[source.slot] = series[source.series] ? series[source.series][n] : zero_.cell();
      for (const auto* group : {&block_.masters, &block_.unknowns})
        for (const Variable& variable : *group) place(variable, series, n);
      run(block_.sweep, effort_.width_at(n));
    }
  }

 private:
  void place(const Variable& variable, const Series& series, int n) {
    if (variable.before >= 0) at_[variable.before] = n ? at_[variable.slot] : zero_.cell();
    if (variable.series >= 0) at_[variable.slot] = series[variable.series][n];
    else if (variable.before >= 0) at_[variable.slot] = cells_[n % 2 ? variable.before : variable.slot];
    if (variable.after >= 0) at_[variable.after] = series[variable.series][n + 1];
  }

  void run(const Program& program, int width) {
    for (const Instruction& step : program.instructions) {
      int count = step.end - step.begin;
      if (int(products_.size()) < count) products_.resize(count);
      const Pair* pairs = program.pairs.data() + step.begin;
      for (int k = 0; k < count; ++k) products_[k] = {at_[pairs[k].left], at_[pairs[k].right]};
      Cell* result = at_[step.destination];
      dot(result, products_.data(), count, width);
      if (step.inverts) copy(result, (-Number(result, width).inverse()).cell(), width);
    }
  }

  const Block& block_;
  const Effort& effort_;
  const std::vector<Number>& inverse_orders_;
  Cells cells_;
  Number zero_;
  std::vector<Cell*> at_;
  std::vector<Product> products_;
};

inline std::vector<Number> inverse_orders(const Effort& effort) {
  std::vector<Number> inverses;
  for (int n = 0; n < effort.terms; ++n) inverses.push_back(Number(effort.width, n + 1).inverse());
  return inverses;
}

inline void release_sources(const System& system, size_t b, Series& series) {
  for (const auto* group : {&system.blocks[b].sources, &system.blocks[b].unknowns})
    for (const Variable& variable : *group)
      if (variable.series >= 0 && system.last_use[variable.series] == int(b)) series[variable.series] = {};
}

// The series of the masters and the outputs.
struct Expansion {
  std::shared_ptr<const System> system;
  Effort effort;
  Series series;

  const Cells* find(Key key) const {
    auto found = system->series.find(key);
    return found != system->series.end() && series[found->second] ? &series[found->second] : nullptr;
  }

  // The sum of each coefficient times its weight, for each integral.
  std::vector<Number> weighted(const std::vector<Key>& keys, const std::vector<Number>& weights) const {
    std::vector<Number> sums;
    for (Key key : keys) {
      std::vector<Product> products;
      if (const Cells* cells = find(key))
        for (int n = 0; n < effort.terms; ++n) products.push_back({weights.at(n).cell(), (*cells)[n]});
      sums.push_back(Number::sum(products, effort.width));
    }
    return sums;
  }

  // log2 of the largest |t| at which the last terms are below 2^-bits of one of the first.
  double reach(const std::vector<Key>& keys, double bits) const {
    constexpr int kCompared = 3;
    double least = INFINITY;
    for (Key key : keys) {
      const Cells* cells = find(key);
      for (int n = effort.terms - kCompared; cells && n < effort.terms; ++n) {
        if (!(*cells)[n]->length) continue;
        double best = -INFINITY, last = (*cells)[n]->size();
        for (int k = 0; k < kCompared; ++k) best = std::max(best, ((*cells)[k]->size() - last - bits) / (n - k));
        least = std::min(least, best);
      }
    }
    return least;
  }
};

inline Expansion expand(std::shared_ptr<const System> system, const Point& point, const std::vector<Number>& masters,
                        const Effort& effort, const Poll& poll) {
  if (masters.size() != system->masters.size()) throw std::invalid_argument("each master needs a value");
  Series series(system->series.size());
  std::vector<Number> inverses = inverse_orders(effort);
  const Number* initial = masters.data();
  for (size_t b = 0; b < system->blocks.size(); ++b) {
    Solver(system->blocks[b], point, effort, inverses).solve(series, initial, poll);
    initial += system->blocks[b].masters.size();
    release_sources(*system, b, series);
  }
  return {system, effort, std::move(series)};
}

}  // namespace loopcore::general
