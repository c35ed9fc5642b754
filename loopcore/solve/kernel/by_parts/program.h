// A block of a system, as sums of products. No value is kept, so any arithmetic can replay them.
#pragma once

#include <tuple>

#include "instruction.h"
#include "relations.h"

namespace loopcore::by_parts {

constexpr size_t MAX_PRODUCTS = 150'000'000;  // in the programs of one reduction, whose pairs then take 1.2 GB

struct Program {
  std::vector<Instruction> instructions;
  std::vector<Pair> pairs;

  void add(int destination, const std::vector<Pair>& products, bool inverts = false, int wholes = 0) {
    instructions.push_back({destination, int(pairs.size()), int(pairs.size() + products.size()), inverts, wholes});
    pairs.insert(pairs.end(), products.begin(), products.end());
  }

  // Drops the instructions that no live slot depends on, and marks what the others read.
  void prune(std::vector<char>& live) {
    std::vector<Instruction> kept;
    for (auto step = instructions.rbegin(); step != instructions.rend(); ++step) {
      if (!live[step->destination]) continue;
      for (int k = step->begin; k < step->end; ++k) live[pairs[k].left] = live[pairs[k].right] = true;
      kept.push_back(*step);
    }
    std::reverse(kept.begin(), kept.end());
    keep(kept);
  }

  // Neighbours become independent and alike, so that the processor overlaps them. Each slot must be written once.
  void schedule(const std::vector<char>& is_whole) {
    std::vector<int> depth(is_whole.size());
    for (Instruction& step : instructions) {
      auto first = pairs.begin() + step.begin, last = pairs.begin() + step.end;
      step.wholes = std::partition(first, last, [&](Pair pair) { return is_whole[pair.left]; }) - first;
      for (auto pair = first; pair != last; ++pair)
        depth[step.destination] = std::max({depth[step.destination], depth[pair->left] + 1, depth[pair->right] + 1});
    }
    std::vector<Instruction> sorted = instructions;
    auto rank = [&](const Instruction& step) {
      return std::tuple(depth[step.destination], step.end - step.begin, step.wholes);
    };
    std::stable_sort(sorted.begin(), sorted.end(), [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    keep(sorted);
  }

 private:
  void keep(const std::vector<Instruction>& steps) {
    Program kept;
    for (const Instruction& step : steps)
      kept.add(step.destination, {pairs.begin() + step.begin, pairs.begin() + step.end}, step.inverts, step.wholes);
    *this = std::move(kept);
  }
};

// The slots of an integral y at the order n of its series, or -1.
struct Variable {
  Key key;
  int slot;
  int lag = -1;                  // the order n of y u / (1 - c u), which multiplies the slopes
  int rate = -1;                 // a master's order n of x dy/dx,
  int previous = -1, next = -1;  // and its own orders n - 1 and n + 1
  int series = -1;               // where all its orders are stored, if they are
};

enum FixedSlot {
  ONE_SLOT,
  CURVATURE_SLOT,                     // c
  ORDER_SLOTS,                        // the factors of a master's rate, itself and its previous order in its next one
  PARAMETER_SLOTS = ORDER_SLOTS + 3,  // their values, and then their slopes
  FIXED_SLOTS = PARAMETER_SLOTS + 2 * PARAMETERS
};

struct Block {
  unsigned sector;
  int slots = FIXED_SLOTS;
  std::vector<Variable> masters, sources, unknowns;
  std::map<int, int> wholes;   // the slot of each whole number
  Program prepare;             // the other coefficients
  Program factor;              // once at each point
  Program sweep;               // once for each order there
  Program late_sweep;          // the same, once the sources that are polynomials have ended
  bool is_polynomial = false;  // its integrals are polynomials in x
  std::vector<int> places;     // of the slots in memory

  // The slot that holds this whole number.
  int whole(int value) {
    auto [place, is_new] = wholes.emplace(value, slots);
    if (is_new) ++slots;
    return place->second;
  }

  // The sweep where some of the sources are zero. Stored integrals are written even if they are zero.
  template <class IsZero>
  Program sweep_without(IsZero vanishes) const {
    std::vector<char> is_zero(slots), is_stored(slots);
    for (const Variable& source : sources)
      if (vanishes(source)) is_zero[source.slot] = is_zero[source.lag < 0 ? source.slot : source.lag] = true;
    for (const Variable& unknown : unknowns) is_stored[unknown.slot] = unknown.series >= 0;
    Program rest;
    std::vector<Pair> products;
    for (const Instruction& step : sweep.instructions) {
      int first = 0;  // the products with a whole number
      products.clear();
      for (int k = step.begin; k < step.end; ++k)
        if (!is_zero[sweep.pairs[k].right]) products.push_back(sweep.pairs[k]), first += k - step.begin < step.wholes;
      if (products.empty()) is_zero[step.destination] = true;
      if (!products.empty() || is_stored[step.destination]) rest.add(step.destination, products, step.inverts, first);
    }
    return rest;
  }

  // In the order in which the late sweep meets them, so that the processor fetches them ahead.
  void place_slots() {
    int next = 0;
    places.assign(slots, -1);
    auto place = [&](int slot) { places[slot] = places[slot] < 0 ? next++ : places[slot]; };
    for (const Instruction& step : late_sweep.instructions) place(step.destination);
    for (const Pair& pair : late_sweep.pairs) place(pair.left);
    for (int slot = 0; slot < slots; ++slot) place(slot);
  }
};

}  // namespace loopcore::by_parts
