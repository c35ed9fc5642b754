// Where a stage's equations are singular, as offsets from the target. docs/method.md explains the planner.
#pragma once

#include "plan.h"

namespace loopcore {

using Points = std::vector<Complex>;
constexpr int SPARE_BITS = 10;  // that the guard bits of a pass cover

// The square of an offset may be outside the range of doubles.
inline double length(Complex z) {
  double norm = z.real() * z.real() + z.imag() * z.imag();
  return norm > 0x1p-900 && norm < 0x1p900 ? std::sqrt(norm) : std::abs(z);
}

struct Singularities {
  Complex target;
  Points thresholds, barriers, apparent;        // by cut; where the solution is singular; where only the equations are
  double centre, reach;                         // of the disc in s that holds them all
  double floor, nearness;                       // |s| where the solution stops falling; log2 |s / nearest barrier|
  std::vector<std::pair<double, double>> gaps;  // by cut, |s| of the lowest pseudo-threshold and of the threshold
  bool second_sheet;

  bool on_threshold() const { return std::count(barriers.begin(), barriers.end(), Complex()) > 0; }

  // Whether the target is neither very near a threshold, nor anywhere near a point where only errors are singular.
  bool is_clear() const {
    auto is_near = [&](Complex point) { return length(point) < floor / 2; };
    return resolution(2) == 0 && std::none_of(apparent.begin(), apparent.end(), is_near);
  }

  // The bits that so many divisions by the distance to the threshold lose, beyond those that a pass has to spare.
  int resolution(int powers) const { return std::max(0.0, std::round(powers * nearness) - SPARE_BITS); }

  // The bits by which heavy masses cancel in the equations here.
  double stiffness(Complex offset) const {
    constexpr double ORDINARY_GAP = 8;
    double size = std::max(length(target + offset), floor), ratio = 1;
    for (auto [low, high] : gaps) ratio = std::max(ratio, high / std::max(low, size) / ORDINARY_GAP);
    return std::log2(ratio);
  }
};

}  // namespace loopcore
