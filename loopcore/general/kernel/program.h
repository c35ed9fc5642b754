// A block of a system, as sums of products. No value is kept, so any arithmetic can replay them.
#pragma once

#include "relations.h"

namespace loopcore::general {

struct Pair {
  int left, right;
};

// The destination is the sum of the products of its pairs of slots, or minus the inverse of that sum.
struct Instruction {
  int destination, begin, end;
  bool inverts;
};

struct Program {
  std::vector<Instruction> instructions;
  std::vector<Pair> pairs;

  void add(int destination, const std::vector<Pair>& products, bool inverts = false) {
    instructions.push_back({destination, int(pairs.size()), int(pairs.size() + products.size()), inverts});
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
    Program pruned;
    for (auto step = kept.rbegin(); step != kept.rend(); ++step)
      pruned.add(step->destination, {pairs.begin() + step->begin, pairs.begin() + step->end}, step->inverts);
    *this = std::move(pruned);
  }
};

// The slots of an integral's Taylor coefficients of order n, n - 1 and n + 1, or -1.
struct Variable {
  Key key;
  int slot, before = -1, after = -1;
  int series = -1;  // where all its coefficients are stored, if they are
};

struct Coefficient {
  Linear sum;
  bool is_slope;
  int slot;
};

enum FixedSlot { kOneSlot, kMinusOrderSlot, kInverseOrderSlot, kFixedSlots };  // 1, -n and 1/(n + 1)

struct Block {
  unsigned sector;
  int slots = kFixedSlots;
  std::vector<Coefficient> coefficients;
  std::vector<Variable> masters, sources, unknowns;
  Program factor;  // once at each point
  Program sweep;   // once for each order there
};

}  // namespace loopcore::general
