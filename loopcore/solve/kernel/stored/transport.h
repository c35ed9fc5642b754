// A stage's values along one route: the bits that it loses, the width of its numbers, and its inputs.
#pragma once

#include "acceleration.h"
#include "scales.h"

namespace loopcore::LOOPCORE_ISA {

constexpr int BEYOND_DOUBLES = precision(1) + CLEAR_BITS;  // what a pivot must keep; a ratio that hides a scale
constexpr int STIFFEST = precision(1) - CLEAR_BITS;        // what may cancel of the bits of a shadow
constexpr int WIDTHS[] = {1, 2, 3, 4, 6, 8, 16};

class Transport {
 public:
  Transport(const Plan& plan, const Point& point, const Settings& settings)
      : plan_(plan), point_(point), settings_(settings), scales_(scales_of(point, host_)), logarithms_(plan.masses) {}

 protected:
  struct Task {
    std::size_t stage;
    const Wide& s;
    int tolerance, resolution = 0;
    bool is_mild = false;  // whether plain doubles are tried
    bool is_stiff = false;
    const Singularities* singular = nullptr;  // if the route reads only the target
  };

  int size_of(const Task& task) const { return !upper(task.s) ? 0 : host_ ? host_->size : std::ilogb(upper(task.s)); }
  static bool is_stiff(const Route& route) { return route.threshold_bits || route.most(&Leg::stiffness) > STIFFEST; }

  // On the way in, errors rise over the solution by a power of s. At three loops some rise by two, towards the end.
  static int loss(const Program& program, double descent) {
    return std::ceil(descent + (program.region_factors.size() > 3 ? std::min<double>(descent, CLEAR_BITS) : 0));
  }

  static int loss(const Program& program, const Leg& leg) { return loss(program, leg.descent) + leg.halvings - 1; }

  int tolerance_on(const Task& task, const Route& route) const {
    double bits = (task.tolerance + task.resolution) * (1 + route.last_step_loss);
    bits += std::max(route.most(&Leg::descent) - CLEAR_BITS, 0.0);
    return std::ceil(bits + std::max(route.most(&Leg::stiffness) - SPARE_BITS, 0.0));
  }

  static Accuracy accuracy(const Program& program, const Leg& leg, int tolerance) {
    double bits = tolerance + loss(program, leg), gain = std::min(leg.gain, 1000.0);
    if (!(gain > 0)) throw Unserved("no path to s keeps clear of the singular points");
    int terms = std::ceil(bits / gain);
    if (leg.is_stiff()) gain = std::max(bits - leg.stiffness - CLEAR_BITS, 0.0) / terms;
    return {terms + Accuracy::UNDECAYED, bits, gain};
  }

  static Accuracy far_accuracy(const Program& program, const Route& route, int tolerance) {
    Accuracy far = accuracy(program, {0, 0, route.far_gain, 0, route.legs[0].descent}, tolerance);
    if (far.gain < 1) far.terms += CLEAR_BITS * (1 / far.gain - 1);  // its terms fall late
    return far;
  }

  // Of the series at infinity, then of each leg taken one halving at a time.
  static std::vector<int> terms(const Program& program, const Route& route, int tolerance) {
    std::vector<int> counts{far_accuracy(program, route, tolerance).terms};
    for (Leg leg : route.legs) leg.halvings = 1, counts.push_back(accuracy(program, leg, tolerance).terms);
    return counts;
  }

  // Only its values, by sample, output and order, and how they were found.
  Outcome transport(const Task& task, const Route& route, const Outcome& vacuum, const Spiral* spiral = nullptr) {
    if (auto readings = on_kernel(task, route, vacuum)) return std::move(*readings);
    if (!host_) throw Unserved("the scales are too far apart");
    const Program& program = plan_.stages[task.stage].program;
    int tolerance = tolerance_on(task, route), lost = loss(program, route.most(&Leg::descent));
    std::array terms_of_runs{terms(program, route, tolerance), terms(program, route, tolerance + CHECK_BITS)};
    return {host_->follow(task.stage, route, vacuum, spiral, terms_of_runs, tolerance, lost)};
  }

  std::optional<Outcome> on_kernel(const Task& task, const Route& route, const Outcome& vacuum) {
    const Stage& stage = plan_.stages[task.stage];
    int tolerance = tolerance_on(task, route), widest = 0;
    for (const Leg& leg : route.legs) widest = std::max(widest, tolerance + loss(stage.program, leg));
    int range = std::max({scales_.spread, size_of(task), exponent_of(length(route.legs[0].offset))});
    if (range > RANGE || (host_ && !host_->uses_kernel)) return {};
    // Errors that overflow mean that more cancels than was foreseen, as among singular points close together.
    for (int attempt = task.is_stiff; attempt < 2; ++attempt) {
      Job job{route, stage.constants, plan_.limbs, settings_.poll, settings_.rounding_guard};
      for (Leg& leg : job.legs)
        if (attempt) leg.stiffness = std::max<double>({leg.stiffness, 1.0 * route.closeness(), STIFFEST + 1});
      bool stiff = is_stiff(job);
      int bits = std::max(widest + job.rounding_guard, route.closeness() + BEYOND_DOUBLES) + CHECK_BITS * stiff;
      if (task.is_mild && !stiff && widest + job.rounding_guard <= precision(1)) bits = precision(1);
      const int* limbs = std::find_if(WIDTHS, std::end(WIDTHS), [&](int n) { return precision(n) >= bits; });
      if (limbs == std::end(WIDTHS)) break;
      check_inputs(job.limbs = *limbs, bits);
      job.inputs = with_bits(bits + SPARE_BITS, [&](auto ball) { return inputs<decltype(ball)>(job, task, vacuum); });
      if (job.inputs.size() != stage.inputs.size() * depth_) break;
      Outcome outcome{-1, *limbs, precision(*limbs) - widest, attempt > 0};
      outcome.values = follow(stage.program, job, tolerance + CHECK_BITS * stiff, stiff ? nullptr : task.singular);
      if (stiff) compare(outcome.values, stage.program, job, tolerance);
      auto is_finite = [](const Wide& z) { return std::isfinite(z.re[0] + z.im[0] + z.error); };
      if (std::all_of(outcome.values.begin(), outcome.values.end(), is_finite)) return outcome;
    }
    return {};
  }

  const Plan& plan_;
  const Point& point_;
  const Settings& settings_;
  Host* host_ = settings_.host;
  int depth_ = plan_.stages[0].program.depth;
  Scales scales_;

 private:
  void check_inputs(int limbs, int bits) const {
    bool hold = limbs <= plan_.limbs;
    double allowed = std::ldexp(1.0, -bits);
    for (const Wide& mass : point_.masses) hold &= mass.error <= allowed * upper(mass);
    if (!hold || point_.s.error > allowed * upper(point_.s)) throw Unserved("the masses need more digits", true);
  }

  static std::vector<Wide> follow(const Program& program, Job& job, int tolerance,
                                  const Singularities* singular = nullptr) {
    if (job.most(&Leg::stiffness) > CLEAR_BITS) job.threshold_bits = 0;
    job.far = far_accuracy(program, job, tolerance - job.threshold_bits);
    job.far.shadowed =
        job.far.first_within(std::min<double>(precision(1) - job.rounding_guard, job.far.bits) - TAIL_BITS);
    for (Leg& leg : job.legs) leg.accuracy = accuracy(program, leg, tolerance);
    if (singular) accelerate(job, *singular);
    return LOOPCORE_ISA::run(program, job);
  }

  // Each error becomes the distance from a coarser run, whose inputs move by their errors, or by clearly more than
  // their rounding, in a direction that varies.
  void compare(std::vector<Wide>& fine, const Program& program, Job& job, int tolerance) const {
    for (std::size_t i = 0; i < job.inputs.size(); ++i) {
      Wide& z = job.inputs[i];
      int index = i / depth_ + i % depth_;
      double error = std::max(z.error, std::ldexp(upper(z), CLEAR_BITS - precision(job.limbs)));
      z = (Ball<WIDEST>(z) + error * (index % 2 ? -1 : 1) * (193 + index * 37 % 63) / 192).wide();
    }
    job.is_check = true;
    std::vector<Wide> coarse = follow(program, job, tolerance);
    for (std::size_t i = 0; i < fine.size(); ++i)
      fine[i].error = (Ball<WIDEST>(fine[i]) - coarse[i]).size() + std::ldexp(upper(fine[i]), -tolerance);
  }

  template <class Number>
  std::vector<Wide> inputs(const Job& job, const Task& task, const Outcome& vacuum) {
    if (host_ && (host_->is_extreme || vacuum.table >= 0 || Number::LIMBS == WIDEST))
      return host_->inputs(task.stage, job, vacuum, job.limbs);
    std::vector<Wide> found(plan_.stages[task.stage].inputs.size() * depth_);
    Wide* out = found.data();
    for (auto [source, index] : plan_.stages[task.stage].inputs) {
      if (source == Source::vacuum) std::copy_n(&vacuum.values[index * depth_], depth_, out);
      if (source == Source::target) *out = task.s, out->error = 0;
      if (source == Source::mass) *out = scales_.masses[index], out->error = 0;
      if (source == Source::inverse_mass) *out = Number(scales_.masses[index]).inverse().wide();
      if (source == Source::mass_logarithm) *out = mass_logarithm<Number>(index, job.limbs);
      if (source == Source::start_logarithm)
        *out = logarithm(Number(job.centre) - job.legs[0].offset - task.s, job.limbs);
      out += depth_;
    }
    return found;
  }

  // ln(z / Q^2 - i0), for z in the masses' unit and a job of so many limbs.
  template <class Number>
  Wide logarithm(const Number& z, int limbs) const {
    Number ratio = z.scaled(std::ldexp(1.0, scales_.unit)) / point_.qq;
    ratio.error = std::min(ratio.error, z.middle.real() ? INFINITE : std::abs(ratio.middle.im[0]) / 2);
    ratio = ratio.conjugate();  // the side of the cut is known, however close it is
    Number value = (limbs == 1 ? log_in_doubles(ratio) : log(ratio)).conjugate();
    return value.blurred(z.error / z.lower() + point_.qq.error / point_.qq.re[0] + 8 * z.ROUNDING).wide();
  }

  template <class Number>
  const Wide& mass_logarithm(int mass, int limbs) {
    auto& [known, value] = logarithms_[mass];
    int needed = limbs == 1 ? 1 : Number::LIMBS;
    if (known < needed) known = needed, value = logarithm(Number(scales_.masses[mass]), limbs);
    return value;
  }

  std::vector<std::pair<int, Wide>> logarithms_;  // of each mass, after the limbs that it has
};

}  // namespace loopcore::LOOPCORE_ISA
