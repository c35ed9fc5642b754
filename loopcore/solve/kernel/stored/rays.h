// Paths from infinity to the target, cut into steps. Thresholds decide how fast a series converges. An apparent
// singularity only feeds rounding errors, which stay small up to its own distance, so a step may end right on one.
#pragma once

#include "singularities.h"

namespace loopcore {

inline int exponent_of(double x) { return std::isnormal(x) ? std::ilogb(x) + 1 : 0; }

// For |s| near 2^size, far beyond all singular points. Where no step fits in doubles, path 1 moves the centre instead.
inline Route far_away(int size, bool below_axis, int path) {
  constexpr int WIDEST_OFFSET = 960;
  double length = std::ldexp(1.0, size - 4);
  if (path && size > WIDEST_OFFSET + 16)
    return {size - WIDEST_OFFSET - 8.0, {{0, size - 2, INFINITE, 1}}, std::ldexp(1.0, WIDEST_OFFSET)};
  if (path) return {size - 8.0, {{{0, below_axis ? -length : length}, size - 3, 2, 1, 0, 0, length}}};
  return {size - 8.0, {{0, size - 2, INFINITE, 1}}};
}

class Rays {
 public:
  static constexpr double RATIO = 0.5, FAR = 1 / RATIO;  // a step over the distance: 1/2 needs the fewest terms
  static constexpr std::size_t MAX_STEPS = 2500;         // more than the halvings in the whole range of doubles

  // `far` is the multiple of its radius from which the series at infinity is used, if s is not near 0 there.
  Rays(const Singularities& singular, int path, double far = FAR) : singular_(singular), path_(path), far_(far) {}

  Route to_target() const {
    if (singular_.barriers.empty())
      return {INFINITE, {{1 + 2 * length(singular_.target), 0, INFINITE}, {0, 0, INFINITE, 1}}};
    if (auto route = path_ == 0 ? along_axis() : std::nullopt) return *route;
    auto heading = direction();
    return heading ? along_ray(*heading, 0) : between_cuts();
  }

  // Inwards as far as the distance `start`. A route that ends at the target takes its sample there.
  Route along_ray(Complex heading, double start) const {
    std::vector<Leg> legs;
    Complex end = start * heading;
    double turn = path_ || heading.imag() <= 0 ? INFINITE : turning_distance();
    auto is_above = [](Complex point) { return point.imag() > 0; };
    bool is_long = false, may_bend = !path_ && heading.imag() > 0 && !singular_.second_sheet && turn == INFINITE &&
                                     std::none_of(singular_.barriers.begin(), singular_.barriers.end(), is_above);
    while ((end == 0.0 && path_) || !is_far(heading, end)) {
      if (length(end) >= turn) {
        add_line(legs, end, -singular_.target.real() - length(singular_.target + end));
        return from_the_left(legs);
      }
      is_long |= end != 0.0 && singular_.reach > LONG_WAY * length(end);
      std::optional<Leg> next = is_long ? leap(end, turn) : std::nullopt;
      if (!next) {
        Complex way = may_bend && end != 0.0 && singular_.reach < LONG_WAY * length(end) ? bent(end, heading) : heading;
        double step = longest(end, way);
        next = leg(end + step * way, step, end == 0.0);
      }
      check(legs, next->length);
      end = legs.emplace_back(*next).offset;
    }
    double distance = length(singular_.target + end - singular_.centre);
    if (end == 0.0) legs.push_back({0, exponent_of(distance) - 2, INFINITE, 1});
    std::reverse(legs.begin(), legs.end());
    return {singular_.reach ? std::log2(distance / singular_.reach) : INFINITE, std::move(legs), singular_.centre};
  }

  Leg leg(Complex centre, double step, int samples) const {
    double radius = INFINITE, stiffness = singular_.stiffness(centre);
    for (Complex point : singular_.barriers) radius = std::min(radius, length(centre - point));
    double descent = std::log2(std::max(length(singular_.target + centre) / singular_.floor, 1.0)) + stiffness;
    return {centre, exponent_of(step), std::log2(radius / step), samples, descent, stiffness, step};
  }

  // A ray that crosses no cut: along an axis if that is clear, or else through the widest gap between the points.
  std::optional<Complex> direction() const {
    double low = 0, high = singular_.second_sheet ? PI : 2 * PI;
    std::vector<double> obstacles;
    for (Complex point : singular_.barriers) {
      if (point == 0.0) continue;
      double a = obstacles.emplace_back(angle(point));
      if (singular_.second_sheet && point.imag() <= 0) continue;
      if (singular_.second_sheet ? point.real() >= 0 : a < PI) low = std::max(low, a);
      else high = std::min(high, a);
    }
    if (singular_.on_threshold()) high = std::min(high, PI + 2 * CLEARANCE);
    for (Complex point : singular_.apparent)
      if (point != 0.0) obstacles.push_back(angle(point));
    for (auto [a, heading] : {std::pair(PI, Complex(-1)), {PI / 2, {0, 1}}, {3 * PI / 2, {0, -1}}}) {
      auto is_near = [a = a](double other) { return std::abs(a - other) < CLEARANCE; };
      if (!path_ && low < a && a < high && std::none_of(obstacles.begin(), obstacles.end(), is_near)) return heading;
    }
    low = std::max(low, std::min(PI / 4, high / 2)), high = std::min(high, std::max(7 * PI / 4, PI + low / 2));
    obstacles.push_back(high), std::sort(obstacles.begin(), obstacles.end());
    double widest = 0, best = 0;
    for (double a : obstacles) {
      if (a <= low || a > high) continue;
      if (a - low > widest * (1 + DISTINCT)) widest = a - low, best = a - widest / (2 + path_);
      low = a;
    }
    return widest < DISTINCT ? std::nullopt : std::optional(std::polar(1.0, best));
  }

  static constexpr auto BETWEEN_CUTS = "s lies between the cuts of two thresholds that are too close to pass between";

 private:
  static constexpr double APPARENT_RATIO = 0.75;  // as RATIO, where only errors are singular
  static constexpr double LONG_WAY = 128;         // from this ratio of distances, leaps and a turn to the axis pay
  static constexpr double CLEARANCE = 0.2;        // an ample angle beside a ray
  static constexpr double STEP_COST = 13;         // products for each state and term
  static constexpr double LEAST_LEAP_GAIN = 0.7;

  static void check(const std::vector<Leg>& legs, double step) {
    if (legs.size() > MAX_STEPS || !(step > 0 && step < INFINITE))
      throw Unserved("no path to s keeps clear of the singular points");
  }

  // The step to `end` that halves the distance to the target most often for its cost, if that pays. Each
  // halving cancels a bit.
  std::optional<Leg> leap(Complex end, double turn) const {
    int best = 1;
    double best_gain = 0, best_pace = 1 / STEP_COST, limit = std::min(turn, FAR * singular_.reach) * 2;
    for (int k = 2; k <= CLEAR_BITS && std::ldexp(length(end), k) <= limit; ++k) {
      double radius = 1;
      for (const Points* points : {&singular_.barriers, &singular_.apparent}) {
        for (Complex point : *points) {
          Complex z = point / end, root = std::polar(std::pow(length(z), 1.0 / k) / 2, std::arg(z) / k);
          radius = std::min(radius, length(root - 1.0));
        }
      }
      double gain = std::log2(2 * radius), pace = k * gain / (STEP_COST + 2 * k);
      if (gain >= LEAST_LEAP_GAIN && pace > best_pace) best = k, best_gain = gain, best_pace = pace;
    }
    if (best == 1) return {};
    Complex centre = end * std::ldexp(1.0, best);
    Leg found = leg(centre, length(centre - end), 0);
    found.stiffness = std::max(found.stiffness, singular_.stiffness(end));
    found.gain = best_gain, found.halvings = best;
    return found;
  }

  // Beyond it the negative axis, where numbers are real, is clear of singular points.
  double turning_distance() const {
    double turn = singular_.floor;
    if (singular_.target.imag() != 0 || !(singular_.reach > LONG_WAY * turn)) return INFINITE;
    for (Complex point : singular_.barriers)
      if (point.imag() != 0 || (point + singular_.target).real() < 0) return INFINITE;
    for (Complex point : singular_.apparent)
      if (Complex z = point + singular_.target; std::abs(z.imag()) < -CLEARANCE * z.real())
        turn = std::max(turn, 2 * length(z));
    return singular_.reach > LONG_WAY * turn ? turn : INFINITE;
  }

  Route from_the_left(const std::vector<Leg>& backwards) const {
    Route route = along_ray(-1, -backwards.back().offset.real());
    route.legs.insert(route.legs.end(), backwards.rbegin(), backwards.rend());
    return route;
  }

  // Where cuts are too close for a ray: to the left, swerving under the points above and over the others. That leads
  // through other sheets, where any point may be singular. One with no cut before it follows the nearest barrier.
  Route between_cuts() const {
    if (singular_.second_sheet) throw Unserved(BETWEEN_CUTS);
    Singularities all = singular_;
    for (Complex point : std::exchange(all.apparent, {}))
      if (point != 0.0) all.barriers.push_back(point);
    std::vector<std::pair<double, bool>> ahead;  // each place, and whether the path passes below
    for (Complex point : all.barriers) {
      Complex guide = INFINITE;
      bool is_behind_cut = false;
      for (Complex b : singular_.barriers) {
        auto [low, high] = std::minmax({0.0, point.imag()});
        is_behind_cut |= b.real() <= point.real() && low <= b.imag() && b.imag() <= high;
        if (std::abs((b - point).real()) < std::abs((guide - point).real())) guide = b;
      }
      if (point.real() < 0) ahead.push_back({point.real(), (is_behind_cut ? point : guide).imag() > 0});
    }
    if (ahead.empty()) throw Unserved(BETWEEN_CUTS);
    std::sort(ahead.rbegin(), ahead.rend());
    Rays rays(all, path_);
    std::vector<Leg> legs;
    Complex end = 0;
    for (auto [place, is_below] : ahead) {
      double room = -place;
      for (auto [other, side] : ahead) room = side == is_below ? room : std::min(room, std::abs(place - other));
      Complex goal(place, (is_below ? -room : room) / (2 + path_));
      rays.add_line(legs, std::exchange(end, goal), goal);
    }
    rays.add_line(legs, end, 2 * end.real()), legs[0].samples = 1;
    return rays.from_the_left(legs);
  }

  // Straight back from `end` to `goal`.
  void add_line(std::vector<Leg>& legs, Complex end, Complex goal) const {
    while (end != goal) {
      double left = length(goal - end);
      Complex heading = (goal - end) / left;
      double step = std::min(left, longest(end, heading));
      check(legs, step);
      end = step < left ? end + step * heading : goal;
      legs.push_back(leg(end, step, 0));
    }
  }

  // Far below the thresholds. The last step may pass apparent singularities, which multiplies errors for each term.
  std::optional<Route> along_axis() const {
    if (singular_.target.imag() != 0) return {};
    double step = INFINITE, behind = 0;
    for (Complex point : singular_.barriers) {
      if (point.imag() != 0 || point.real() <= 0) return {};
      step = std::min(step, longest_for(-point, RATIO));
    }
    for (Complex point : singular_.apparent) {
      if (point.imag() != 0) return {};
      behind = std::min(behind, point.real());
    }
    if (step + behind < step * APPARENT_RATIO) return {};
    double overshoot = std::log2(step / (step + behind));
    Route route = along_ray(-1, step);
    Leg& last = route.legs.emplace_back(leg(-step, step, 1));
    route.last_step_loss = overshoot / last.gain;
    last.gain += overshoot;
    return route;
  }

  // Whether the series at infinity converges here, on the ray's side of its cut and not between two complex cuts.
  bool is_far(Complex heading, Complex end) const {
    Complex u = singular_.target + end - singular_.centre;
    bool same_side = (u.real() < 0 && !singular_.second_sheet) || (u.imag() >= 0) == (heading.imag() >= 0);
    if (u.real() >= 0 && u.imag() < 0)
      for (Complex point : singular_.barriers) same_side &= end.imag() < point.imag();
    double far = length(u + singular_.centre) >= 2 * singular_.reach ? far_ : FAR;
    return same_side && length(u) >= far * singular_.reach && u != 0.0;
  }

  // The longest step along the positive axis that is at most `ratio` times its far end's distance to the point.
  static double longest_for(Complex point, double ratio) {
    double slack = 1 - ratio * ratio;
    return (length({point.real(), std::sqrt(slack) * point.imag()}) - ratio * point.real()) * ratio / slack;
  }

  // Back from `end`. The last step need only keep apparent singularities out of its disc: to creep up on them would
  // let the errors that are singular there grow just as far.
  double longest(Complex end, Complex heading) const {
    double step = INFINITE, before;
    for (Complex point : singular_.barriers)
      step = std::min(step, longest_for((point - end) * std::conj(heading), RATIO));
    do {
      before = step;
      for (Complex point : singular_.apparent)
        if (Complex z = (point - end) * std::conj(heading);
            end != 0.0 || length(z - step) < step * (1 - 1.0 / (1 << CLEAR_BITS)))
          step = std::min(step, longest_for(z, APPARENT_RATIO));
    } while (end == 0.0 && step < before);
    return step;
  }

  // With no cut above it, the path is free. It takes the longest step, which leads away from the nearest threshold,
  // unless another reaches the series at infinity.
  Complex bent(Complex end, Complex heading) const {
    Complex best = heading, way(0, 1);
    std::pair most(0.0, 0.0);
    for (; way.imag() > CLEARANCE; way *= std::polar(1.0, CLEARANCE)) {
      double step = longest(end, way);
      Complex u = singular_.target + end + step * way - singular_.centre;
      if (std::pair merit(is_far(heading, end + step * way) ? length(u) : 0, step); merit > most)
        most = merit, best = way;
    }
    return best;
  }

  // In (0, 2 pi], so that a point on a level with the target counts as below it.
  static double angle(Complex point) {
    if (point.imag() == 0) return point.real() < 0 ? PI : 2 * PI;
    double a = std::arg(point);
    return point.imag() > 0 ? std::min(a, PI * (1 - 0x1p-52)) : std::max(a + 2 * PI, PI);
  }

  const Singularities& singular_;
  int path_;
  double far_;
};

}  // namespace loopcore
