// What the kernel is given and what it returns. solve/stored/plan/program.py explains the fields.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "instruction_set.h"

namespace loopcore {

using Complex = std::complex<double>;
constexpr double INFINITE = HUGE_VAL, PI = 3.141592653589793;
constexpr int CLEAR_BITS = 16;                            // by so many bits one size is clearly above another
constexpr int SIGNIFICANT = CLEAR_BITS / 2;               // and by so many it is more than the worst error
constexpr int CHECK_BITS = 2 * CLEAR_BITS;                // between the tolerances of two runs
constexpr double DISTINCT = 0x1p-52 * (1 << CLEAR_BITS);  // a relative distance that doubles clearly resolve
constexpr double SUM_ROUNDING = 0x1p-48;                  // of a short sum of doubles
constexpr int WIDEST = 16;                                // limbs
constexpr int MOST = 64;                                  // of any depth, power, order or count of regions

// A complex number as sums of doubles, with a bound on its error.
struct Wide {
  double re[WIDEST] = {}, im[WIDEST] = {}, error = 0;

  // From and to Python's layout: the limbs of the real part, of the imaginary part, and the error.
  static Wide read(const double* from, int limbs) {
    Wide z;
    std::copy_n(from, limbs, z.re), std::copy_n(from + limbs, limbs, z.im);
    z.error = from[2 * limbs];
    return z;
  }
  void write(double* to, int limbs) const {
    std::copy_n(re, limbs, to), std::copy_n(im, limbs, to + limbs);
    to[2 * limbs] = error;
  }
};

using Row = std::vector<std::array<int, 4>>;  // state, order of derivative, power of s, register

struct Block {
  int begin, end, lookahead, far_lookahead, top;
};

struct Given {
  int state, power, region, value;  // the value is a register
};

struct Program {
  int depth;
  int registers;
  std::vector<int> loaded;                     // the registers that the inputs go to
  std::vector<std::array<int, 3>> operations;  // destination, left, right
  std::vector<int> orders;                     // highest derivative used, for each state
  std::vector<int> weights;                    // leading power of s, for each equation
  std::vector<Block> blocks;
  std::vector<int> group_ends;
  std::vector<Row> equations;
  std::vector<Row> outputs;
  std::vector<Given> boundary;
  std::vector<int> region_factors;
  int target;
};

// How far a series is taken. Term n is smaller by n * gain bits, and needs that many fewer.
struct Accuracy {
  int terms;
  double bits, gain;
  std::vector<Complex> shares = {};  // of the last partial sums, if their mean is taken
  int shadowed = INT32_MAX;          // the later terms are its tail

  double at(int n) const { return bits - gain * (n - UNDECAYED); }
  int first_within(double fewer) const { return UNDECAYED + std::ceil((bits - fewer) / gain); }
  static constexpr int UNDECAYED = 6;
};

// One local series of a route.
struct Leg {
  Complex offset;                     // of its centre from the target
  int radius_exponent;                // the local variable is (s - centre) / 2^radius_exponent
  double gain;                        // the bits that each term adds at the furthest point that it serves
  int samples = 0;                    // how many of the route's samples it reads; -1 reads the series itself
  double descent = 0, stiffness = 0;  // log2 of |s| here over |s| at the end; the bits that cancel in each term
  double length = 0;                  // the distance to that furthest point
  int halvings = 1;                   // with more it is a leap, and reads nothing: see taylor.h
  Accuracy accuracy = {};             // in one run

  bool is_stiff() const { return stiffness > CLEAR_BITS; }
};

struct Route {
  double far_gain;  // of the series at infinity, which is in powers of s - centre
  std::vector<Leg> legs;
  double centre = 0, last_step_loss = 0;  // the share of the tolerance lost by passing apparent singularities
  int threshold_bits = 0;                 // those of each leg that count only as far as its first terms fall
  std::vector<Wide> samples = {};         // offsets from the target; with none, each is 0
  int number = -1;                        // among the host's routes

  double most(double Leg::* field) const {
    double found = 0;
    for (const Leg& leg : legs) found = std::max(found, leg.*field);
    return found;
  }

  int closeness() const {
    int shortest = legs[0].radius_exponent;
    for (const Leg& leg : legs) shortest = std::min(shortest, leg.radius_exponent);
    return legs[0].radius_exponent - shortest;
  }
};

// One run along a route. Each loaded register takes `depth` numbers: first the constants, then the inputs.
struct Job : Route {
  const std::vector<double>& constants;  // see Stage
  int constant_limbs;
  const std::function<void()>& poll;  // may throw, to stop a long job
  int rounding_guard;                 // bits by which sums are more precise than the cut-off of their series
  int limbs = 0;
  std::vector<Wide> inputs = {};
  Accuracy far = {};
  bool is_check = false;  // whether it is the coarser of two runs
};

struct SingularMatrix : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Returns `depth` numbers for each output of each reading.
LOOPCORE_IN_EACH(std::vector<Wide> run(const Program&, const Job&))

}  // namespace loopcore
