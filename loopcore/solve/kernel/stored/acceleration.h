// Shortens the part of a series that needs only one double, by a mean of its partial sums: see docs/method.md.
#pragma once

#include "numbers/limbs.h"
#include "singularities.h"

namespace loopcore::LOOPCORE_ISA {

constexpr int TAIL_BITS = 4;  // by which the errors in a tail are smaller than those that the shadows have

// A singular point u makes the terms go as u^n. The shares are the coefficients of the Chebyshev polynomial that is
// small from 0 to `tip`, or with a stride of 2 from -tip. Those before term `plain` stay as they are.
struct Mean {
  Complex tip;
  int stride, plain;
  double degree = 0;
  Complex worst = 0;  // the point that needs that degree

  Mean(Complex tip, int stride, int plain, double bits, const Points& points) : tip(tip), stride(stride), plain(plain) {
    for (Complex u : points)
      if (double needed = (bits + plain * std::log2(length(u))) / std::max(-rise(u), 0.0); needed > degree)
        degree = needed, worst = u;
  }

  // log2 of the polynomial at u over that at 1, for each degree.
  double rise(Complex u) const { return std::log2(ellipse(u) / at_one_) / stride; }

  // Takes this mean if it saves terms, and makes hardly more of an error than the plain sum does.
  void shorten(Accuracy& accuracy, const Points& of_errors) const {
    double gain = -std::log2(length(tip)), rounding = degree * rise(stride == 2 ? tip * Complex(0, 1) : -tip);
    rounding -= std::log2(degree) / 2;  // it is spread over about the root of the terms
    double head = plain + std::ceil(std::max(rounding, 0.0) / gain);
    if (!(degree > 0 && head + degree + stride < accuracy.terms)) return;
    int m = std::ceil(degree / stride);
    int shadowed = rounding > -TAIL_BITS ? accuracy.terms : plain + std::ceil(TAIL_BITS / gain);
    for (Complex u : of_errors) {
      double plain_rise = std::log2(length(u)), last = head * plain_rise + degree * rise(u);
      if (last > std::max(accuracy.terms * plain_rise, 0.0) + TAIL_BITS) return;
      if (std::max(last, shadowed * plain_rise) > -TAIL_BITS) shadowed = accuracy.terms;
    }
    Complex share = 1, total = 0, ratio = -2.0 * inverse_;
    accuracy.shares.resize(m * stride + 1);
    for (int j = 0; j <= m; share *= ratio * (double(m - j) * (m + j) / ((2 * j + 1) * (j + 1))), ++j)
      total += accuracy.shares[j * stride] = share;
    for (Complex& one : accuracy.shares) one *= std::conj(total) / std::norm(total);
    accuracy.terms = head + m * stride - 1, accuracy.shadowed = shadowed;
  }

 private:
  double ellipse(Complex u) const {
    Complex y = (stride == 2 ? u * u : u) * inverse_;
    double axis = std::max(length(y) + length(y - 1.0), 1.0);
    return axis + std::sqrt(axis * axis - 1);
  }
  Complex inverse_ = 1.0 / (stride == 2 ? tip * tip : tip);
  double at_one_ = ellipse(1);
};

// For a route that reads only its target.
inline void accelerate(Job& job, const Singularities& singular) {
  auto plain = [&](const Accuracy& a) { return std::max(a.first_within(precision(1)), a.UNDECAYED); };
  Points all = singular.barriers, errors;
  all.insert(all.end(), singular.apparent.begin(), singular.apparent.end());
  Complex centre = job.centre - singular.target, inverse = 1.0 / (job.legs[0].offset - centre);
  for (Complex& point : all) point = (point - centre) * inverse;
  // At an end of its range, the polynomial's slope is the square of its degree. The regions have poles there.
  double bits = job.far.terms * job.far_gain + 2 * std::log2(job.far.terms);
  Mean(singular.reach * inverse, 2, plain(job.far), bits, all).shorten(job.far, {});
  for (Leg& leg : job.legs) {
    if (leg.halvings > 1 || leg.length == 0 || leg.is_stiff()) continue;
    Complex step = (&leg == &job.legs.back() ? 0 : (&leg)[1].offset) - leg.offset, tip = 0;
    all = singular.barriers, errors = singular.apparent;
    for (Points* points : {&all, &errors})
      for (Complex& point : *points) point = step / (point - leg.offset);
    for (Complex u : all) tip = std::norm(u) > std::norm(tip) ? u : tip;
    bits = (LAST_TERMS - leg.accuracy.terms) * std::log2(length(tip));
    Mean nearest(tip, 1, plain(leg.accuracy), bits, all);
    Mean between(tip * std::polar(1.0, std::arg(nearest.worst / tip) / 2), 1, nearest.plain, bits, all);
    (between.degree < nearest.degree ? between : nearest).shorten(leg.accuracy, errors);
    if (leg.samples) leg.accuracy.shadowed = INT32_MAX;  // the outputs may have derivatives
  }
}

}  // namespace loopcore::LOOPCORE_ISA
