// Series of a system's integrals about one point x_0, in the variable u of a chart: x = x_0 (1 + h u / (1 - c u)).
#pragma once

#include "arithmetic.h"
#include "system.h"

namespace loopcore::general {

struct Point {
  std::vector<Number> constants, slopes;  // each parameter is its constant plus x times its slope
  Number x, h, c;
};

struct Effort {
  int terms;
  double bits, last_bits;  // late terms are small, and need fewer
};

// The coefficients of each stored integral. One with no storage is zero.
using Series = std::vector<Storage>;

// Where each order lies in a series, and how wide it is.
struct Layout {
  const Arithmetic* arithmetic;
  int terms, width;
  std::vector<int> widths, offsets{0};

  Layout(const Arithmetic& chosen, const Effort& effort)
      : arithmetic(&chosen), terms(effort.terms), width(chosen.width_for(effort.bits)) {
    for (int n = 0; n <= terms; ++n) {
      widths.push_back(chosen.width_for(effort.bits - (effort.bits - effort.last_bits) * n / terms));
      offsets.push_back(offsets[n] + lanes_in(widths[std::max(n - 1, 0)]));  // a master's is written an order early
    }
  }

  int stride() const { return lanes_in(width); }
  Lanes* at(const Storage& series, int n) const { return series.data() + offsets[n]; }
};

// The numbers that all blocks share at one point.
class Shared {
 public:
  Shared(const Layout& layout, const Point& point)
      : stride_(layout.stride()), storage_(Storage::zeros(stride_ * (kOrders + 3 * layout.terms))) {
    const Arithmetic& arithmetic = *layout.arithmetic;
    auto store = [&](int place, const Number& number) { arithmetic.store(at(place), number, layout.width); };
    Number h(point.h.cell(), point.x.width() + 2 * point.h.width());  // wide enough for its products to be exact
    for (int k = 0; k < kParameters; ++k) {
      Number slope = point.x * point.slopes.at(k);
      store(kValues + k, point.constants.at(k) + slope), store(kSlopes + k, point.h * slope);
    }
    arithmetic.store_whole(at(kUnit), 1, layout.width), store(kCurvature, point.c);
    // x dy/dx = (1 + (h - c) u) (1 - c u) y' / h gives y_(n+1) from its own order n, from y_n and from y_(n-1).
    store(kTerms, -point.h), store(kTerms + 1, h - point.c - point.c), store(kTerms + 2, point.c * (-h + point.c));
    enum { kAbove, kHere, kBelow, kInverse, kOfRate, kOfSelf, kOfPrevious, kFirst, kSecond, kThird, kOneNumber };
    Program program;
    program.add(kInverse, {{kAbove, kOneNumber}}, true);
    program.add(kOfRate, {{kInverse, kFirst}});
    program.add(kOfSelf, {{kHere, kSecond}}), program.add(kOfSelf, {{kInverse, kOfSelf}});
    program.add(kOfPrevious, {{kBelow, kThird}}), program.add(kOfPrevious, {{kInverse, kOfPrevious}});
    for (int n = 0; n < layout.terms; ++n) {
      for (int k = 0; k < 3; ++k) arithmetic.store_whole(at(kScratch + k), n + 1 - k, layout.width);
      Lanes* slots[] = {at(kScratch), at(kScratch + 1), at(kScratch + 2), at(kScratch + 3), order(n, 0), order(n, 1),
                        order(n, 2),  at(kTerms),       at(kTerms + 1),   at(kTerms + 2),   at(kUnit)};
      arithmetic.run(program, slots, layout.width);
    }
  }

  enum Place { kZero, kUnit, kCurvature, kTerms, kScratch = kTerms + 3, kValues = kScratch + 4,
               kSlopes = kValues + kParameters, kOrders = kSlopes + kParameters };
  Lanes* at(int place) const { return storage_.data() + place * stride_; }
  Lanes* order(int n, int k) const { return at(kOrders + 3 * n + k); }

 private:
  int stride_;
  Storage storage_;
};

// One block, factorized at one point.
class Solver {
 public:
  Solver(const Block& block, const Layout& layout, const Shared& shared)
      : block_(block), layout_(layout), shared_(shared), cells_(size_t(block.slots) * layout.stride()), at_(block.slots) {
    for (int slot = 0; slot < block.slots; ++slot) at_[slot] = cells_.data() + size_t(slot) * layout.stride();
    at_[kOneSlot] = shared.at(Shared::kUnit), at_[kCurvatureSlot] = shared.at(Shared::kCurvature);
    for (int k = 0; k < 2 * kParameters; ++k) at_[kParameterSlots + k] = shared.at(Shared::kValues + k);
    for (auto [value, slot] : block.wholes) layout.arithmetic->store_whole(at_[slot], value, layout.width);
    layout.arithmetic->run(block.prepare, at_.data(), layout.width);
    layout.arithmetic->run(block.factor, at_.data(), layout.width);
  }

  // Fills in the block's series, from its masters' values at x_0 and the series of its sources.
  void solve(Series& series, const Number* initial, const Poll& poll) {
    std::vector<Moving> moving;
    std::vector<int> absent;
    for (const Variable& source : block_.sources) {
      if (series[source.series]) moving.push_back({source.slot, series[source.series].data(), 0});
      else absent.insert(absent.end(), {source.slot, source.lag < 0 ? source.slot : source.lag});
    }
    for (const auto* group : {&block_.masters, &block_.unknowns})
      for (const Variable& variable : *group) {
        if (variable.series < 0) continue;
        size_t lanes = layout_.offsets.back();
        Lanes* first = (series[variable.series] = absent.empty() ? Storage(lanes) : Storage::zeros(lanes)).data();
        moving.push_back({variable.slot, first, 0});
        if (variable.next >= 0) moving.push_back({variable.next, first, 1}), moving.push_back({variable.previous, first, -1});
      }
    for (size_t i = 0; i < block_.masters.size(); ++i)
      layout_.arithmetic->store(series[block_.masters[i].series].data(), initial[i], layout_.width);
    for (const auto* group : {&block_.masters, &block_.sources, &block_.unknowns})
      for (const Variable& variable : *group)
        if (variable.lag >= 0) std::fill_n(at_[variable.lag], layout_.stride(), Lanes{});
    Program shortened = absent.empty() ? Program() : block_.sweep.without(absent, block_.slots);
    for (int n = 0; n < layout_.terms; ++n) {
      if (n % 8 == 0) poll();
      for (int k = 0; k < 3; ++k) at_[kOrderSlots + k] = shared_.order(n, k);
      for (auto [slot, first, shift] : moving)
        at_[slot] = n + shift < 0 ? shared_.at(Shared::kZero) : first + layout_.offsets[n + shift];
      layout_.arithmetic->run(absent.empty() ? block_.sweep : shortened, at_.data(), layout_.widths[n]);
    }
  }

 private:
  // A slot that holds the order n + shift of a series.
  struct Moving {
    int slot;
    Lanes* first;
    int shift;
  };

  const Block& block_;
  const Layout& layout_;
  const Shared& shared_;
  Storage cells_;
  std::vector<Lanes*> at_;
};

// Sums of each order of a series times its weight.
class Weights {
 public:
  Weights(const Layout& layout, const std::vector<Number>& weights)
      : layout_(layout), cells_(Storage::zeros(layout.stride() * (layout.terms + 2))), at_(2 * layout.terms + 2) {
    for (int n = layout.terms - 1; n >= 0; --n)
      if (weights.at(n).cell()->length) exponent_ = weights[n].cell()->exponent;
    int one = 2 * layout.terms, total = one + 1;
    at_[one] = cell(layout.terms), at_[total] = cell(layout.terms + 1);
    layout.arithmetic->store_whole(at_[one], 1, layout.width);
    std::vector<Pair> products;
    for (int n = layout.terms - 1; n >= 0; --n) {  // from the narrowest orders up, so that the total only widens
      layout.arithmetic->store(at_[n] = cell(n), weights[n], layout.widths[n], -exponent_);
      products.push_back({n, layout.terms + n});
      if (n && layout.widths[n - 1] == layout.widths[n] && products.size() < kLongestSum) continue;
      products.push_back({one, total});
      stages_.emplace_back(Program(), layout.widths[n]).first.add(total, products);
      products.clear();
    }
  }

  Number sum(const Storage& series) {
    if (!series) return Number(1);
    for (int n = 0; n < layout_.terms; ++n) at_[layout_.terms + n] = layout_.at(series, n);
    std::fill_n(at_.back(), layout_.stride(), Lanes{});
    for (const auto& [program, width] : stages_) layout_.arithmetic->run(program, at_.data(), width);
    Number total = layout_.arithmetic->load(at_.back(), layout_.width);
    if (total.cell()->length) total.cell()->exponent += exponent_;
    return total;
  }

 private:
  static constexpr size_t kLongestSum = 12;  // a longer one gives up more bits
  Lanes* cell(int n) const { return cells_.data() + n * layout_.stride(); }

  const Layout& layout_;
  Storage cells_;
  std::vector<Lanes*> at_;
  std::vector<std::pair<Program, int>> stages_;
  int exponent_ = 0;  // the weights are stored over radix to this power, which is that of the first
};

inline void release_sources(const System& system, size_t b, Series& series) {
  for (const auto* group : {&system.blocks[b].sources, &system.blocks[b].unknowns})
    for (const Variable& variable : *group)
      if (variable.series >= 0 && system.last_use[variable.series] == int(b)) series[variable.series] = {};
}

// The series of the masters and the outputs.
struct Expansion {
  std::shared_ptr<const System> system;
  Layout layout;
  Series series;

  const Storage& of(Key key) const {
    static const Storage zero;
    auto found = system->series.find(key);
    return found == system->series.end() ? zero : series[found->second];
  }

  std::vector<Number> weighted(const std::vector<Key>& keys, const std::vector<Number>& given) const {
    Weights weights(layout, given);
    std::vector<Number> sums;
    for (Key key : keys) sums.push_back(weights.sum(of(key)));
    return sums;
  }

  // log2 of the largest |u| at which the last terms are below 2^-bits of one of the first.
  double reach(const std::vector<Key>& keys, double bits) const {
    constexpr int kCompared = 3;
    double least = INFINITY, first[kCompared];
    for (Key key : keys) {
      const Storage& own = of(key);
      if (!own) continue;
      auto size = [&](int n) { return layout.arithmetic->size(layout.at(own, n), layout.widths[n]); };
      for (int k = 0; k < kCompared; ++k) first[k] = size(k);
      for (int n = layout.terms - kCompared; n < layout.terms; ++n) {
        double best = -INFINITY, last = size(n);
        if (last == -INFINITY) continue;
        for (int k = 0; k < kCompared; ++k) best = std::max(best, (first[k] - last - bits) / (n - k));
        least = std::min(least, best);
      }
    }
    return least;
  }
};

inline Expansion expand(std::shared_ptr<const System> system, const Point& point, const std::vector<Number>& masters,
                        const Effort& effort, const Poll& poll) {
  if (masters.size() != system->masters.size()) throw std::invalid_argument("each master needs a value");
  return in_fastest_arithmetic(effort.bits, [&](const Arithmetic& arithmetic) {
    Expansion expansion{system, Layout(arithmetic, effort), Series(system->series.size())};
    Shared shared(expansion.layout, point);
    const Number* initial = masters.data();
    for (size_t b = 0; b < system->blocks.size(); ++b) {
      Solver(system->blocks[b], expansion.layout, shared).solve(expansion.series, initial, poll);
      initial += system->blocks[b].masters.size();
      release_sources(*system, b, expansion.series);
    }
    return expansion;
  });
}

}  // namespace loopcore::general
