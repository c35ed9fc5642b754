// One pass through a stage and the stages before it. docs/method.md explains the rules.
#include "locator.h"
#include "transport.h"

namespace loopcore::LOOPCORE_ISA {
namespace {

class Pass : Transport {
 public:
  using Transport::Transport;

  Outcome run() {
    Task task{0, scales_.s, settings_.tolerance};
    task.is_stiff = settings_.is_stiff;
    if (host_ && host_->has_routes) return along_routes(task);
    Outcome outcome = at(task);
    outcome.unit = scales_.unit;
    for (Wide& z : outcome.values) z.error += scales_.is_lifted ? std::ldexp(upper(z), CLEAR_BITS - FAINT / 2) : 0;
    for (std::size_t i = 0; i < outcome.values.size(); ++i)
      if (outcome.is_real[i / depth_]) std::fill_n(outcome.values[i].im, WIDEST, 0.0);
    find_poles(outcome, 1);
    return outcome;
  }

 private:
  // A pole is left if it stands out from its own error and from that of the finite part.
  void find_poles(Outcome& outcome, std::size_t samples) const {
    auto sizes = [&](std::size_t i) {
      if (outcome.table >= 0) return host_->sizes(outcome.table, i);
      return std::pair(std::logb(upper(outcome.values[i])), std::logb(outcome.values[i].error));
    };
    outcome.has_pole.resize(samples * plan_.outputs.size());
    for (std::size_t i = 0; i < outcome.has_pole.size(); ++i) {
      int loops = plan_.outputs[i % plan_.outputs.size()].loops;
      for (int n = 0; n < loops && loops < depth_; ++n)
        if (auto [size, error] = sizes(i * depth_ + n); size > error + CLEAR_BITS)
          outcome.has_pole[i] |= size > sizes(i * depth_ + loops).second + CLEAR_BITS;
    }
  }

  Singularities locate(const Task& task) const {
    if (size_of(task) > Host::LARGEST) throw Unserved("the scales are too far apart");
    bool second_sheet = settings_.sheet == 2 && task.s.im[0] < 0;
    return Locator(scales_, task.s, host_, task.stage).locate(plan_.stages[task.stage], second_sheet);
  }

  // The routes share their vacuum values. The series of two runs would differ in length, so a stiff route reads none.
  Outcome along_routes(const Task& task) {
    Singularities singular = locate(task);
    std::vector<Route> routes = host_->routes(singular);
    if (routes.empty()) return {};
    Outcome vacuum = vacuum_for(task, routes.data(), routes.size()), all = described(task, singular, vacuum, {});
    for (const Route& route : routes) {
      Outcome& outcome = all.along.emplace_back();
      bool reads_series = route.samples.empty();
      auto reads = [](const Leg& leg) { return leg.samples != 0; };
      if (std::none_of(route.legs.begin(), route.legs.end(), reads) || (reads_series && is_stiff(route))) continue;
      Outcome readings = transport(task, route, vacuum);
      if (reads_series && readings.is_stiff) continue;
      outcome = described(task, singular, vacuum, std::move(readings));
      outcome.terms = terms(plan_.stages[0].program, route, tolerance_on(task, route));
      find_poles(outcome, route.samples.size());
    }
    return all;
  }

  Outcome at(Task task) {
    const Stage& stage = plan_.stages[task.stage];
    const Wide& s = task.s;
    Singularities singular{{s.re[0], s.im[0]}, Points(stage.cuts.size(), -s.re[0])};
    Route route;
    bool is_above_cuts = s.im[0] >= 0 || (scales_.physical && settings_.sheet == 1);
    if (size_of(task) > BEYOND_DOUBLES + 2 * scales_.spread && is_above_cuts) {
      route = far_away(size_of(task), s.im[0] < 0, settings_.path);
    } else {
      singular = locate(task);
      if (scales_.is_lifted && task.stage == 0 && (singular.on_threshold() || singular.nearness > FAINT / 2))
        throw Unserved("s is too close to a threshold");
      if (singular.on_threshold()) return on_threshold(task, singular);
      task.resolution = singular.resolution(stage.output_order > 0);  // later derivatives grow as their errors do
      double far = far_enough(task.tolerance + task.resolution);
      route = Rays(singular, settings_.path, far).to_target();
      if (task.resolution > precision(2)) route.threshold_bits = task.resolution;  // worth two runs only then
      if (!singular.barriers.empty()) task.singular = &singular;
      task.is_mild = settings_.tries_doubles && singular.is_clear() && scales_.spread <= CLEAR_BITS;
    }
    Outcome vacuum = vacuum_for(task, &route, 1), readings;
    try {
      readings = transport(task, route, vacuum);
    } catch (const SingularMatrix&) {  // doubles may not tell two masses apart
      if (!std::exchange(task.is_mild, false)) throw;
      readings = transport(task, route, vacuum);
    }
    if (settings_.tries_two_runs && task.stage == 0 && !is_stiff(route) && singular.nearness > 1)
      try_two_runs(task, route, vacuum, readings);
    return described(task, singular, vacuum, std::move(readings));
  }

  // Where singular points crowd around a threshold, rounding errors may grow with each term. They would pass for a
  // loss that more bits must make up.
  void try_two_runs(Task task, const Route& route, const Outcome& vacuum, Outcome& readings) {
    if (readings.is_stiff || readings.values.empty()) return;
    double clearly = two_to(CLEAR_BITS), error = readings.values[depth_ - 1].error;
    if (upper(readings.values[depth_ - 1]) >= clearly * error) return;
    task.is_stiff = true;
    auto stiff = on_kernel(task, route, vacuum);
    if (stiff && clearly * stiff->values[depth_ - 1].error < error) readings = *stiff;
  }

  // Most thresholds have few logarithms, so short spirals come first. Only the longest can tell that there is no limit.
  Outcome on_threshold(Task task, const Singularities& singular) {
    const Stage& stage = plan_.stages[task.stage];
    if (task.stage == 0 && !scales_.exact_bits && !host_) throw Unserved("s is on a threshold", true);
    task.resolution = singular.resolution(1) + SPARE_BITS;
    if (scales_.spread > CLEAR_BITS) task.resolution += scales_.spread;  // a light mass makes a divergence faint
    bool all_orders = task.stage > 0 || !settings_.renormalized, real = scales_.physical && task.s.im[0] == 0;
    int bits = task.tolerance + task.resolution, longest = most_turns(depth_);
    std::vector<int> wanted(stage.program.outputs.size(), -1);
    for (std::size_t i = 0; !all_orders && i < wanted.size(); ++i) wanted[i] = plan_.outputs[i].loops;
    std::optional<Outcome> vacuum;
    for (int turns = all_orders ? depth_ + 1 : 2;; turns = turns == 2 && !all_orders ? 4 : longest) {
      if (plan_.regions) turns = longest;
      Spiral spiral(singular, settings_.path, real, turns, depth_, stage.derivatives, plan_.regions, bits);
      if (!vacuum) vacuum = vacuum_for(task, &spiral.route, 1);
      Outcome outcome = with_bits(bits + CHECK_BITS, [&](auto ball) {
        return around<decltype(ball)>(task, singular, spiral, *vacuum, wanted);
      });
      if (!std::count(outcome.has_limit.begin(), outcome.has_limit.end(), false) || turns >= longest) return outcome;
      task.is_stiff = outcome.is_stiff;
    }
  }

  template <class Number>
  Outcome around(const Task& task, const Singularities& singular, Spiral& spiral, const Outcome& vacuum,
                 const std::vector<int>& wanted) {
    Number i_pi = pi<Number::LIMBS>().times_i(), root = exp(i_pi / spiral.per_turn);
    std::vector<Number> roots{1};
    while (int(roots.size()) < 2 * spiral.per_turn) roots.push_back({(roots.back() * root).middle, 0});
    for (int j = spiral.first + spiral.per_turn, left = spiral.samples; left--; ++j)
      spiral.route.samples.push_back(roots[2 * j % roots.size()].scaled(spiral.radius).wide());
    Outcome outcome = described(task, singular, vacuum, transport(task, spiral.route, vacuum, &spiral));
    if (outcome.table >= 0) return host_->take_limits(spiral, wanted, outcome), outcome;
    auto read = [&, readings = std::exchange(outcome.values, {})](int sample, int index) {
      Number z = readings[sample * outcome.has_limit.size() + index];
      return Limit<Number>{z, std::log2(z.error)};
    };
    auto size = [](const Number& z) { return std::log2(z.size()); };
    Means means(spiral, std::move(roots), i_pi, precision(Number::LIMBS), size);
    for (auto [value, error, exists] : means.limits(std::move(read), wanted, settings_.poll)) {
      outcome.has_limit[outcome.values.size()] = exists;
      outcome.values.push_back(Number(value.middle, std::exp2(error)).wide());
    }
    return outcome;
  }

  // Adds to a transport's outcome what is known of the point.
  Outcome described(const Task& task, const Singularities& singular, const Outcome& vacuum, Outcome outcome) const {
    const Program& program = plan_.stages[task.stage].program;
    outcome.has_limit.assign(program.outputs.size() * depth_, true);
    if (singular.on_threshold()) outcome.limbs = plan_.limbs;
    auto all_limits = [](auto begin, auto end) { return std::find(begin, end, false) == end; };
    outcome.vacuum_has_limits =
        vacuum.vacuum_has_limits && all_limits(vacuum.has_limit.begin(), vacuum.has_limit.end());
    for (std::size_t i = 0; task.stage == 0 && i < plan_.outputs.size(); ++i) {
      bool real = scales_.physical, finite = true;
      for (int cut : plan_.outputs[i].cuts) real &= task.s.im[0] == 0 && singular.thresholds[cut].real() >= 0;
      for (int part : plan_.outputs[i].vacuum_parts) {
        auto first = vacuum.has_limit.begin() + part * program.depth;
        finite &= all_limits(first, first + program.depth);
      }
      outcome.is_real.push_back(real), outcome.has_finite_vacuum.push_back(finite);
    }
    return outcome;
  }

  // While most of its terms need one double, the series at infinity is cheaper than the steps that it saves. Nearer
  // than the root of 2, the mean of its partial sums would raise their rounding errors.
  double far_enough(int tolerance) const {
    if (host_ && !host_->uses_kernel) return Rays::FAR;
    return std::clamp(1.0 * tolerance / precision(1), std::sqrt(2), Rays::FAR);
  }

  // A boundary value's error grows along the whole route.
  Outcome vacuum_for(const Task& task, const Route* routes, std::size_t count) {
    if (task.stage + 1 == plan_.stages.size()) return {};
    const Program& program = plan_.stages[task.stage].program;
    int needed = 0;
    for (const Route* route = routes; route < routes + count; ++route)
      needed = std::max(needed, tolerance_on(task, *route) + loss(program, route->most(&Leg::descent)));
    Outcome outcome = at({task.stage + 1, Wide(), needed - task.resolution});
    for (Wide& value : outcome.values)
      if (scales_.physical) std::fill_n(value.im, WIDEST, 0.0);
    return outcome;
  }
};

}  // namespace

Outcome pass(const Plan& plan, const Point& point, const Settings& settings) {
  return Pass(plan, point, settings).run();
}

}  // namespace loopcore::LOOPCORE_ISA
