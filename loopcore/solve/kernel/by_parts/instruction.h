// What every arithmetic runs: sums of products of numbered slots, in four lanes at once.
#pragma once

#include "numbers/cell.h"

namespace loopcore::by_parts {

struct Pair {
  int left, right;
  bool operator<(Pair other) const { return left != other.left ? left < other.left : right < other.right; }
};

// The destination is the sum of the products of its pairs of slots, or minus the inverse of that sum.
struct Instruction {
  int destination, begin, end;
  bool inverts;
  int wholes = 0;  // this many pairs come first whose left slot holds a small whole number
};

constexpr int MOST_DOUBLES = 8;

// The bits that a sum of a dozen products keeps of their size. Each limb gives some up, to leave room for carries.
constexpr int bits_in(int doubles) { return doubles == 1 ? 51 : doubles <= 4 ? 11 + 45 * doubles : 23 + 42 * doubles; }

// Runs instructions on limbs, whose header bounds their size. Each sum is moved by `noise` times that of its terms.
using Runner = void (*)(const Instruction*, const Instruction* end, const Pair*, Lanes* const* at, const Lanes& noise);

}  // namespace loopcore::by_parts

namespace loopcore {
// By the number of limbs, less one. They are null without a fused multiply-add, where digits are the faster.
LOOPCORE_IN_EACH(extern const by_parts::Runner RUNNERS[by_parts::MOST_DOUBLES])
}  // namespace loopcore
