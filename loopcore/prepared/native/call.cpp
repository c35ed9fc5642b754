// One point of a prepared function: raises the precision until each value has its digits.
#include "expression.h"

namespace loopcore::LOOPCORE_ISA {
namespace {

constexpr double SAFETY = 32;      // the reported error of an integral over the estimated one
constexpr int GUARD = 7;           // bits for SAFETY, and for what an ordinary point loses
constexpr int ROUNDING_GUARD = 3;  // see Job
constexpr int RETRY_MARGIN = 6;    // the loss differs a little from pass to pass
constexpr int MOST_BITS = 740;     // what the widest numbers leave for a tolerance
constexpr int MOST_PASSES = 8;
constexpr int ZERO_BITS = 280;         // four differences of neighbouring doubles cancel less
constexpr int RATIO_POWERS = 3;        // as many as `evaluate` allows for
constexpr int EXACT_BITS = 640;        // see Point
constexpr int LIMIT_BITS = 14;         // how far below the digits asked for a point is moved, to take a limit
constexpr double SMALLEST = 0x1p-960;  // a double below this has lost digits on the way

struct Value {
  Wide number;
  Failure failure = {UNSERVED, "its terms cancel too deeply"};
  bool is_settled = false, is_singular = false;  // the second: a denominator vanishes
};

// The values at one set of arguments.
class Settler {
 public:
  Settler(const Function& function, std::vector<Wide> arguments, double accuracy, const Call& call)
      : function_(function), arguments_(std::move(arguments)), accuracy_(accuracy), call_(call),
        values_(function.outputs.size()), integrals_(function.groups.size()), is_stiff_(function.groups.size()),
        tolerance_(std::ceil(-std::log2(accuracy)) + GUARD) {
    tolerance_ += std::ilogb(values_.size() + 0.5);  // of n values, one is about n times smaller than its terms
  }

  std::vector<Value> settle() {
    for (; pass_ < MOST_PASSES; ++pass_) {
      int spare_bits = solve_groups();
      double missing = judge(wide_ ? MOST_BITS : tolerance_ + 2 * GUARD);
      if (missing == INFINITE && !wide_) wide_ = true, missing = judge(MOST_BITS);
      if (missing == INFINITE) missing = function_.divides_by_integrals && tolerance_ < zero_bits() ? hidden_bits() : 0;
      if (missing <= 0 || tolerance_ >= MOST_BITS) break;
      // A second shortfall may be one of rounding, which only a wider number cures.
      int more = std::ceil(missing) + RETRY_MARGIN + (pass_ ? std::min(spare_bits, 50) : 0);
      tolerance_ = std::min(tolerance_ + more, MOST_BITS);
    }
    return std::move(values_);
  }

 private:
  // Returns the fewest spare bits.
  int solve_groups() {
    try {
      return wide_ ? solve_groups_from<WIDEST>() : solve_groups_from<4>();
    } catch (const Unserved& error) {
      if (wide_ || !error.needs_wider_inputs) throw;
      return wide_ = true, solve_groups_from<WIDEST>();
    }
  }

  template <int N>
  int solve_groups_from() {
    Expression<N> expression(function_, arguments_);
    expression.evaluate(nullptr);
    int spare_bits = MOST_BITS;
    for (std::size_t g = 0; g < function_.groups.size(); ++g) {
      const Group& group = group_at(g, expression);
      Point point{{}, expression.wide(group.s), expression.wide(group.qq), EXACT_BITS};
      for (int mass : group.masses) point.masses.push_back(expression.wide(mass));
      check(point);
      for (const Wide& mass : point.masses) count_scale(mass);
      count_scale(point.s);
      Settings settings{tolerance_, 0, function_.sheet, group.renormalized, call_.poll, ROUNDING_GUARD};
      settings.tries_doubles = pass_ == 0, settings.tries_two_runs = pass_ < 2, settings.is_stiff = is_stiff_[g];
      Outcome outcome = pass(group.plan, point, settings);
      spare_bits = std::min(spare_bits, outcome.spare_bits), is_stiff_[g] = outcome.is_stiff;
      integrals_[g] = in_users_units(group, point, std::move(outcome));
    }
    return spare_bits;
  }

  template <int N>
  const Group& group_at(int g, Expression<N>& expression) const {
    auto are_equal = [&](std::pair<int, int> masses) {
      Wide a = expression.wide(masses.first), b = expression.wide(masses.second);
      return std::equal(a.re, a.re + WIDEST, b.re) && std::equal(a.im, a.im + WIDEST, b.im) &&
             std::max(a.error, b.error) <= 0x1p-100 * upper(a);
    };
    for (const SpecialCase& special : function_.special_cases)
      if (special.replaces == g && std::all_of(special.equal.begin(), special.equal.end(), are_equal))
        return special.group;
    return function_.groups[g];
  }

  void count_scale(const Wide& z) {
    if (upper(z) == 0) return;
    lowest_ = std::min(lowest_, std::ilogb(upper(z))), highest_ = std::max(highest_, std::ilogb(upper(z)));
  }

  // A value that stays hidden at this tolerance is zero. Powers of a ratio of scales can cancel as well.
  int zero_bits() const { return ZERO_BITS + RATIO_POWERS * std::max(highest_ - lowest_, 0); }

  void check(Point& point) const {
    auto has_digits = [&](const Wide& z) { return z.error <= 0x1p-60 * upper(z); };
    bool known = has_digits(point.s) && has_digits(point.qq);
    for (const Wide& mass : point.masses) known &= has_digits(mass);
    if (!known) throw Unserved("the arguments of an integral cancel, or are infinite", true);
    check_scale(point.qq, QQ);
    for (const Wide& mass : point.masses) check_scale(mass, MASS);
    // Inputs of four limbs cannot show that s is on a threshold.
    auto is_exact = [&](const Wide& z) { return z.error <= std::ldexp(upper(z), -EXACT_BITS - 32); };
    if (!is_exact(point.s) || !std::all_of(point.masses.begin(), point.masses.end(), is_exact)) point.exact_bits = 0;
  }

  std::vector<Wide> in_users_units(const Group& group, const Point& point, Outcome outcome) {
    const Plan& plan = group.plan;
    int depth = plan.stages[0].program.depth;
    if (!outcome.vacuum_has_limits && !plan.regions) throw Unserved("a vacuum integral has no limit at these masses");
    std::vector<char> infinite(plan.outputs.size());
    for (int output : group.infinite_at_zero) infinite[output] = upper(point.s) == 0;
    for (std::size_t i = 0; i < plan.outputs.size(); ++i) {
      Wide* series = &outcome.values[i * depth];
      auto has_limit = outcome.has_limit.begin() + i * depth;
      if (group.renormalized)
        infinite[i] |= !has_limit[plan.outputs[i].loops] || !outcome.has_finite_vacuum[i] || outcome.has_pole[i];
      else if (!plan.regions && std::count(has_limit, has_limit + depth, false))
        throw Unserved("a term in eps has no limit on this threshold");
      int exponent = outcome.unit * plan.outputs[i].dimension;
      if (std::abs(exponent) > 900) throw Unserved("a value is outside the range of doubles");
      for (int n = 0; n < depth; ++n) {
        if (group.renormalized && n != plan.outputs[i].loops) continue;
        Ball<WIDEST> value = Ball<WIDEST>(series[n]).scaled(two_to(exponent));
        value.error = SAFETY * value.error + (value.is_zero() ? 0 : value.TINY);
        if (!value.is_hidden()) smallest_ = std::min(smallest_, value.size());
        series[n] = infinite[i] ? Ball<WIDEST>(NAN).wide() : value.wide();
      }
    }
    return std::move(outcome.values);
  }

  // The bits that the worst value lacks. It is infinite if nothing else is lacking, but a denominator may be zero.
  double judge(int bits) {
    return with_bits(bits, [&](auto ball) {
      Expression<decltype(ball)::LIMBS> expression(function_, arguments_);
      expression.evaluate(&integrals_);
      double missing = 0;
      bool singular = false;
      for (std::size_t i = 0; i < values_.size(); ++i) {
        Value& value = values_[i];
        if (value.is_settled) continue;
        value.number = expression.wide(function_.outputs[i]);
        missing = std::max(missing, shortfall(value));
        singular |= value.is_singular;
      }
      return singular && missing == 0 ? INFINITE : missing;
    });
  }

  double shortfall(Value& value) const {
    Wide& z = value.number;
    double size = std::hypot(z.re[0], z.im[0]);
    auto settled = [&](Failure failure) { return value.failure = failure, value.is_settled = true, 0; };
    value.is_singular = std::isfinite(size) && !(z.error < INFINITE);
    if (value.is_singular) return value.failure = {UNSERVED, "a denominator vanishes, and no limit was found"}, 0;
    if (std::isnan(size)) return settled({INFINITE_VALUE, "it is infinite, or outside the range of doubles"});
    if (size == INFINITE || (size != 0 && size < SMALLEST))
      return settled({UNSERVED, "it is outside the range of doubles"});
    double allowed = (accuracy_ - 0x1p-52 * (accuracy_ > 0x1p-51)) * size;  // the rest is for rounding to a double
    if (z.error <= allowed) return settled({OK, ""});
    if (size > 2 * z.error) return std::log2(z.error / allowed);
    if (tolerance_ < zero_bits() || z.error > 0x1p-64 * accuracy_ * smallest_) return hidden_bits();
    z = Ball<WIDEST>().blurred(z.error + size).wide();
    return settled({OK, ""});
  }

  // No digit shows, so the loss is unknown.
  int hidden_bits() const {
    return tolerance_ < zero_bits() ? std::min({tolerance_ + 64, zero_bits() - tolerance_, 200}) : 200;
  }

  const Function& function_;
  std::vector<Wide> arguments_;
  double accuracy_;
  const Call& call_;
  std::vector<Value> values_;
  Integrals integrals_;
  std::vector<char> is_stiff_;  // for each group
  int tolerance_, pass_ = 0;
  int lowest_ = 2048, highest_ = -2048;  // log2 of the masses and momenta
  bool wide_ = false;                    // whether the instructions run on the widest numbers
  double smallest_ = 1;                  // of the integrals, or 1
};

// Formulas are written for different masses and used at equal ones. Such a value is that of two points beside it,
// on opposite sides and at different distances, if they agree.
void take_limits(const Function& function, const std::vector<Wide>& arguments, double accuracy, const Call& call,
                 std::vector<Value>& values) {
  double least = 1;
  for (const Wide& z : arguments) least = upper(z) != 0 ? std::min(least, upper(z)) : least;
  std::vector<Value> sides[2];
  for (int side : {0, 1}) {
    std::vector<Wide> moved = arguments;
    for (std::size_t j = 0; j < moved.size(); ++j) {
      double share = std::ldexp(accuracy, -LIMIT_BITS) * (side ? -std::cbrt(2.0 + 5 * j) / 4 : std::sqrt(2.0 + 3 * j));
      Ball<4> z = moved[j], change = z.is_zero() ? Complex(least * share) : z.approximate() * share;
      moved[j] = (z + change).wide();  // two doubles, whose sum is exact
    }
    sides[side] = Settler(function, std::move(moved), accuracy / 64, call).settle();
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!values[i].is_singular || sides[0][i].failure.status != OK || sides[1][i].failure.status != OK) continue;
    Ball<4> first = sides[0][i].number, change = first - sides[1][i].number;
    first.error += 4 * (change.size() + change.error);
    if (first.error < accuracy * first.lower() / 2) values[i] = {first.wide(), {OK, ""}};
  }
}

// The small terms come first, as the bound on the rounding errors assumes.
std::vector<Value> summed(const Piece& piece, const double* arguments) {
  double chebyshev[MOST_SPANS][MOST_TERMS], (*next)[MOST_TERMS] = chebyshev;
  for (const Piece::Span& span : piece.spans) {
    double y = (arguments[2 * span.argument] - span.centre - span.remainder) * span.factor, *t = *next++;
    t[0] = 1, t[1] = span.rate != 0 ? std::log(y) * span.rate : y;
    for (int k = 2; k < span.terms; ++k) t[k] = 2 * t[1] * t[k - 1] - t[k - 2];
  }
  std::vector<Value> values;
  for (const auto& [error, rows] : piece.values) {
    Complex total;
    for (const Piece::Row& row : rows) {
      Complex sum;
      for (int k = row.coefficients.size(); k-- > 0;) sum += row.coefficients[k] * chebyshev[0][k];
      for (std::size_t j = 0; j < row.degrees.size(); ++j) sum *= chebyshev[j + 1][row.degrees[j]];
      total += sum;
    }
    Status status = error < INFINITE && std::isfinite(total.real() + total.imag()) ? OK : INFINITE_VALUE;
    values.push_back({{{total.real()}, {total.imag()}, error}, {status, "it is infinite"}});
  }
  return values;
}

std::vector<Value> values_at(const Function& function, const Call& call) {
  auto is_finite = [](double part) { return std::isfinite(part); };
  if (!std::all_of(call.arguments, call.arguments + 2 * function.arguments.size(), is_finite))
    throw Failure{INVALID, "an argument is NaN or infinite"};
  auto holds = [&](const Piece::Span& span) {
    const double* z = call.arguments + 2 * span.argument;
    return span.low <= z[0] && z[0] <= span.high && z[1] == 0 && !call.remainders;
  };
  for (const Piece& piece : function.pieces)
    if (std::all_of(piece.spans.begin(), piece.spans.end(), holds)) return summed(piece, call.arguments);
  if (!function.pieces.empty()) throw Failure{UNSERVED, "the point is outside the ranges, or beside a singular one"};
  std::vector<Wide> arguments(function.arguments.size());
  for (std::size_t j = 0; j < arguments.size(); ++j) {
    arguments[j].re[0] = call.arguments[2 * j], arguments[j].im[0] = call.arguments[2 * j + 1] + 0.0;
    if (!call.remainders) continue;
    arguments[j].re[1] = call.remainders[2 * j], arguments[j].im[1] = call.remainders[2 * j + 1];
    arguments[j].error = 0x1p-53 * upper(arguments[j].re[1], arguments[j].im[1]);
  }
  double accuracy = std::pow(10.0, -function.digits);
  std::vector<Value> values = Settler(function, arguments, accuracy, call).settle();
  try {
    if (std::any_of(values.begin(), values.end(), [](const Value& value) { return value.is_singular; }))
      take_limits(function, arguments, accuracy, call, values);
  } catch (const Unserved&) {  // the values that needed no limit still stand
  } catch (const SingularMatrix&) {
  } catch (const Failure&) {}
  return values;
}

}  // namespace

Status call(const Function& function, Call& call) {
  std::size_t count = function.outputs.size();
  std::fill_n(call.values, 2 * count, NAN);
  if (call.errors) std::fill_n(call.errors, count, NAN);
  try {
    Status status = OK;
    std::vector<Value> values = values_at(function, call);
    for (std::size_t i = 0; i < count; ++i) {
      const auto& [z, failure, is_settled, is_singular] = values[i];
      if (failure.status == OK) {
        call.values[2 * i] = z.re[0] + 0.0, call.values[2 * i + 1] = z.im[0] + 0.0;
        if (call.errors) call.errors[i] = z.error + 1.001 * std::hypot(z.re[1], z.im[1]);
      } else if (status == OK) {
        status = failure.status, call.message = "value " + std::to_string(i) + ": " + failure.cause;
      }
    }
    return status;
  } catch (const Failure& failure) {
    return call.message = failure.cause, failure.status;
  } catch (const Unserved& error) {  // left to Python
    return call.message = error.what(), UNSERVED;
  } catch (const SingularMatrix&) { return call.message = "the equations degenerate at these masses", UNSERVED; }
}

}  // namespace loopcore::LOOPCORE_ISA
