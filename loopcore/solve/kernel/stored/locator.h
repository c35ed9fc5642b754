// Finds the singular points of a stage.
#pragma once

#include "scales.h"

namespace loopcore::LOOPCORE_ISA {

class Locator {
 public:
  Locator(const Scales& scales, const Wide& s, Host* host, int stage)
      : scales_(scales), s_(s), target_(s.re[0], s.im[0]), host_(host), stage_(stage) {}

  Singularities locate(const Stage& stage, bool second_sheet) const {
    Singularities found{target_};
    found.second_sheet = second_sheet;
    std::vector<Points> by_cut;
    for (const auto& cut : stage.cuts) {
      Points& sums = by_cut.emplace_back(signed_sums<Complex>(cut));
      double lowest = INFINITE;
      for (Complex sum : sums) lowest = std::min(lowest, std::norm(sum));
      found.gaps.push_back({lowest, std::norm(sums[0])});
      for (Complex& sum : sums) sum = sum * sum - target_;
    }
    if (!stage.cuts.empty()) found.apparent.push_back(-target_);
    for (std::size_t i = 0; i < stage.singularities.size(); ++i) {
      auto find = [&](auto ball) { return zeros<decltype(ball)>(stage.singularities[i]); };
      bool is_known = !stage.singularities[i].empty();
      for (Complex zero : resolved(find, is_known, [&] { return host_->zeros(stage_, i); }))
        found.apparent.push_back(zero);
    }
    refine(stage, by_cut, found);
    for (const Points& points : by_cut) {
      found.thresholds.push_back(points[0]);
      found.apparent.insert(found.apparent.end(), points.begin() + 1, points.end());
    }
    choose_barriers(stage, found);
    measure(found);
    return found;
  }

 private:
  static constexpr double CLOSE = 1.0 / (1 << CLEAR_BITS), SMALLEST = 0x1p-1000;
  static constexpr auto STRAIGHT_BELOW = "s is straight below a threshold, where the second sheet has a cut: move Re s";
  static constexpr double RESOLVED = 0x1p-56;  // the relative error of a number that is known to double precision

  // Of the masses' roots, each with m^2 - i0. The threshold's comes first.
  template <class Number>
  std::vector<Number> signed_sums(const std::vector<int>& cut) const {
    std::vector<Number> sums(cut.empty() ? 1 : std::size_t(1) << (cut.size() - 1));
    for (std::size_t i = 0; i < cut.size(); ++i) {
      const Wide& mass = scales_.masses[cut[i]];
      Number root;
      if constexpr (std::is_same_v<Number, Complex>)
        root = scales_.physical ? std::sqrt(mass.re[0]) : std::sqrt(Complex(mass.re[0], -std::abs(mass.im[0])));
      else root = sqrt(Number(mass).conjugate()).conjugate();
      for (std::size_t j = 0; j < sums.size(); ++j) sums[j] = i && j >> (i - 1) & 1 ? sums[j] - root : sums[j] + root;
    }
    return sums;
  }

  // What `find` gives at the first width that tells each of its numbers from zero, or else the host's `exactly`.
  template <class Find, class Exactly>
  Points resolved(Find find, bool suits_balls, Exactly exactly) const {
    if (!host_ || (suits_balls && !host_->is_extreme))
      if (auto points = find(Ball<4>())) return *points;
    if (host_) return exactly();
    if (auto points = scales_.exact_bits ? find(Ball<WIDEST>()) : std::nullopt) return *points;
    throw Unserved("s is too close to a singular point", !scales_.exact_bits);
  }

  Points offsets(const Stage& stage, int cut, bool from_axis) const {
    auto find = [&](auto z) { return z = s_, exact_offsets(stage.cuts[cut], from_axis ? z.real() : z); };
    return resolved(find, scales_.physical, [&] { return host_->offsets(stage_, cut, from_axis); });
  }

  // Whether a number is known to double precision, or has cancelled so far from `scale` that it is set to zero.
  template <int N>
  bool decide(Ball<N>& z, double scale) const {
    if (z.is_zero() || z.error < RESOLVED * z.lower()) return true;
    if (!scales_.exact_bits || !(z.size() + z.error < std::ldexp(scale, -scales_.exact_bits))) return false;
    z = 0;
    return true;
  }

  template <class Number>
  std::optional<Points> exact_offsets(const std::vector<int>& cut, const Number& s) const {
    Points points;
    for (const Number& sum : signed_sums<Number>(cut)) {
      Number offset = sum * sum - s, re = offset.real(), im = offset.times_i().real();
      if (re.size() == 0) re = offset.is_hidden() ? re : 0;  // a part that never arose has no error
      if (im.size() == 0) im = 0;
      double scale = std::max(sum.size() * sum.size(), s.size());
      for (int mass : cut) scale = std::max(scale, upper(scales_.masses[mass]));
      if (!decide(re, scale) || !decide(im, scale)) return {};
      points.push_back({re.middle.re[0], -im.middle.re[0] + 0.0});
    }
    return points;
  }

  // Beside the target, doubles no longer give the distance to a threshold, nor then to a pseudo-threshold.
  void refine(const Stage& stage, std::vector<Points>& by_cut, const Singularities& found) const {
    double close = CLOSE * length(target_);
    auto is_close = [&](Complex point) { return length(point) < close; };
    auto is_near = [&](const Points& points) { return length(points[0]) <= close + SMALLEST; };
    bool matters = false, crowded = std::any_of(found.apparent.begin(), found.apparent.end(), is_close);
    for (const Points& points : by_cut) {
      matters |= is_near(points) || ((found.second_sheet || !scales_.physical) && points[0].imag() > 0);
      crowded |= std::any_of(points.begin() + 1, points.end(), is_close);
    }
    for (std::size_t i = 0; i < by_cut.size(); ++i)
      if (stage.cuts[i].empty() ? target_ != 0.0 && is_near(by_cut[i])
                                : is_near(by_cut[i]) || (matters && crowded) || is_level(by_cut[i]))
        by_cut[i] = offsets(stage, i, false);
  }

  // Whether doubles may not tell on which side of the target a cut passes.
  bool is_level(const Points& points) const {
    double height = std::max(-target_.imag(), -(points[0] + target_).imag());
    auto is_close = [&](Complex point) { return std::abs(point.imag()) <= CLOSE * height; };
    if (!scales_.physical && host_ && host_->is_extreme) return true;
    return !scales_.physical && target_.imag() < 0 && std::any_of(points.begin(), points.end(), is_close);
  }

  // A point that the target sees from under a cut, or through one, may be singular for the solution too.
  void choose_barriers(const Stage& stage, Singularities& found) const {
    found.barriers = found.thresholds;
    for (std::size_t i = 0; found.second_sheet && i < stage.cuts.size(); ++i) {
      Complex& point = found.barriers[i];
      if (point.imag() <= 0 || std::abs(point.real()) > CLOSE * length(target_)) continue;
      point.real(offsets(stage, i, true)[0].real());  // its sign says on which side the way down passes
      if (point.real() == 0) throw Unserved(STRAIGHT_BELOW);
    }
    for (Complex point : found.apparent) {
      auto covers = [&](Complex threshold) {
        return point.real() > threshold.real() && (threshold.imag() > 0 || point.imag() < threshold.imag());
      };
      if (found.second_sheet
              ? point.imag() < -target_.imag() * (1 - SUM_ROUNDING)
              : !scales_.physical && std::any_of(found.thresholds.begin(), found.thresholds.end(), covers))
        found.barriers.push_back(point);
    }
  }

  void measure(Singularities& found) const {
    double nearest = INFINITE, lightest = INFINITE, left = INFINITE, right = -INFINITE, size = length(target_);
    for (const Points* points : {&found.barriers, &found.apparent}) {
      bool counts = points == &found.barriers || found.on_threshold();
      for (Complex point : *points) {
        if (!std::isfinite(length(point))) throw Unserved("a singular point is outside the range of doubles");
        if (counts && point != 0.0) nearest = std::min(nearest, length(point));
        if (points == &found.barriers && point != -target_) lightest = std::min(lightest, length(point + target_));
        left = std::min(left, (point + target_).real()), right = std::max(right, (point + target_).real());
      }
    }
    found.centre = left <= right ? (left + right) / 2 : 0;
    found.reach = 0;
    for (const Points* points : {&found.barriers, &found.apparent})
      for (Complex point : *points) found.reach = std::max(found.reach, length(point + target_ - found.centre));
    found.reach += found.barriers.empty() ? 0 : SUM_ROUNDING * size;
    found.floor = std::max(size, (lightest < INFINITE ? lightest : 1) / 2);
    found.nearness = std::log2(std::max(size / (nearest < INFINITE ? nearest : 1), 1.0));
  }

  // The polynomial is moved to s before any rounding to doubles.
  template <class Number>
  std::optional<Points> zeros(const std::vector<Monomial>& polynomial) const {
    std::vector<Number> c;
    std::vector<double> scale;  // of what was summed for each coefficient
    std::vector<std::vector<Number>> powers(scales_.masses.size(), {Number(1)});
    for (const Monomial& term : polynomial) {
      Number product = term.coefficient;
      for (auto [mass, power] : term.powers) {
        for (auto& known = powers[mass]; int(known.size()) <= power;)
          known.push_back(known.back() * scales_.masses[mass]);
        product = product * powers[mass][power];
      }
      c.resize(std::max<std::size_t>(c.size(), term.degree + 1)), scale.resize(c.size());
      c[term.degree] = c[term.degree] + product, scale[term.degree] += product.size();
    }
    for (int done = 0, count = c.size(); done < count; ++done) {
      for (int n = count - 2; n >= done; --n) c[n] = c[n] + c[n + 1] * s_, scale[n] += scale[n + 1] * upper(s_);
      if (!decide(c[done], scale[done])) return {};
    }
    while (!c.empty() && c.back().is_zero()) c.pop_back();
    bool at_target = !c.empty() && c[0].is_zero();
    while (!c.empty() && c[0].is_zero()) c.erase(c.begin());
    std::vector<Ball<4>> monic;
    for (const Number& coefficient : c) monic.push_back((coefficient / c.back()).wide());
    auto points = roots(monic);
    if (points && at_target) points->push_back(0);
    return points;
  }

  // Aberth's iteration. The roots are doubles, but the polynomial's value at them has all its limbs.
  static std::optional<Points> roots(const std::vector<Ball<4>>& monic) {
    constexpr int MOST_SWEEPS = 200;
    int degree = int(monic.size()) - 1;
    for (const Ball<4>& c : monic)
      if (!(c.error < c.size()) && c.size() != 0) return {};
    if (degree < 2) return degree == 1 ? Points{-monic[0].approximate()} : Points{};
    if (degree == 2) {
      Complex half = monic[1].approximate() / 2.0,
              root = std::sqrt((monic[1] * monic[1].scaled(0.25) - monic[0]).approximate());
      Complex far = std::real(std::conj(half) * root) > 0 ? -half - root : root - half;
      return Points{far, monic[0].approximate() / far};
    }
    Points z;
    double radius = std::pow(monic[0].size(), 1.0 / degree);
    for (int i = 0; i < degree; ++i) z.push_back(std::polar(radius, (2 * PI * i + 1) / degree));
    for (int sweep = 0, moving = 1; moving; ++sweep) {
      if (sweep == MOST_SWEEPS) return {};
      moving = 0;
      for (Complex& root : z) {
        Scalar<4> value = 1, slope, at(root.real(), root.imag());
        for (int n = degree - 1; n >= 0; --n)
          slope = Scalar<4>(value).add_product(slope, at), value = Scalar<4>(monic[n].middle).add_product(value, at);
        if (value.size() == 0) continue;
        Complex inverse = Complex(slope.re[0], slope.im[0]) / Complex(value.re[0], value.im[0]);
        for (const Complex& other : z) inverse -= &other == &root ? 0 : 1.0 / (root - other);
        root -= 1.0 / inverse;
        moving += !(length(inverse * root) * DISTINCT > 1);
      }
    }
    if (std::all_of(monic.begin(), monic.end(), [](const Ball<4>& c) { return c.middle.real(); }))
      for (Complex& root : z)
        if (std::abs(root.imag()) < degree * DISTINCT * std::abs(root.real())) root.imag(0);
    return z;
  }

  const Scales& scales_;
  const Wide& s_;
  Complex target_;
  Host* host_;
  int stage_;
};

}  // namespace loopcore::LOOPCORE_ISA
