// Runs a function's instructions on balls of one width.
#pragma once

#include "function.h"
#include "polylog.h"
#include "pool.h"

namespace loopcore::LOOPCORE_ISA {

using Integrals = std::vector<std::vector<Wide>>;  // by group. One that is infinite is NaN

enum Scale { FACTOR, MASS, QQ };

inline void check_scale(const Wide& z, int kind) {
  if (kind == QQ && (z.im[0] != 0 || !(z.re[0] > 0))) throw Failure{INVALID, "qq must be positive"};
  if (kind == MASS && z.im[0] > 0)
    throw Failure{INVALID, "a squared mass has a positive imaginary part: masses are m^2 - i0"};
  if (kind == MASS && upper(z) <= 2 * z.error)
    throw Failure{UNSERVED, "a mass is zero: prepare another function with that mass set to 0"};
  if (kind == FACTOR && !(std::abs(std::logb(upper(z))) < 900))
    throw Failure{UNSERVED, "a value is outside the range of doubles"};
}

template <int N>
class Expression {
 public:
  using Number = Ball<N>;

  Expression(const Function& function, const std::vector<Wide>& arguments)
      : function_(function), arguments_(arguments), registers_(function.instructions.size()) {}

  // With no integrals, only the registers that their arguments need.
  void evaluate(const Integrals* integrals) {
    integrals_ = integrals;
    auto wanted = [&](const Instruction& one) { return integrals || one.in_arguments; };
    run(wanted);
    if (!needs_phases_) return;
    phases_.assign(registers_.size(), NAN), lost_.assign(registers_.size(), false);
    for (double share : approach()) share_ = share, run([](const Instruction& one) { return one.under_cut; });
    share_ = NAN;
    run(wanted);
  }

  // An argument or a constant keeps all its limbs.
  Wide wide(int index) const {
    const Instruction& one = function_.instructions[index];
    if (one.operation == Operation::argument) return arguments_[one.a];
    return one.operation == Operation::constant ? function_.constants[one.a] : registers_[index].wide();
  }

 private:
  static constexpr double INFINITESIMAL = 1 / power_of_two(precision(N) * 5 / 9);

  // A function with a cut is continued from just above Re s, through these shares of Im s. binding.py has the
  // same.
  std::vector<double> approach() const {
    if (!descends_) return {1};
    std::vector<double> shares{0, 0x1p-30, 0x1p-24, 0x1p-18, 0x1p-12};
    for (int n = 1; n < 16; ++n) shares.push_back(n / 16.0);
    return shares;
  }

  template <class Wanted>
  void run(Wanted wanted) {
    for (std::size_t i = 0; i < registers_.size(); ++i)
      if (wanted(function_.instructions[i])) {
        registers_[i] = value(i);
        if (i < lost_.size() && lost_[i]) registers_[i].error = INFINITE;
      }
  }

  Number value(std::size_t index) {
    const Instruction& one = function_.instructions[index];
    if (one.operation == Operation::argument) return arguments_[one.a];
    if (one.operation == Operation::constant) return function_.constants[one.a];
    if (one.operation == Operation::integral) return (*integrals_)[one.a][one.b];
    const Number& z = registers_[one.a];
    if (one.operation == Operation::add) return z + registers_[one.b];
    if (one.operation == Operation::multiply) return product(z, registers_[one.b]);
    if (one.operation != Operation::sign && (std::isnan(z.size()) || !(z.error < INFINITE))) return z;
    switch (one.operation) {
      case Operation::momentum: return momentum(z);
      case Operation::mass: return is_approaching() && is_on_cut(z) ? z * Number(1, INFINITESIMAL) : z;
      case Operation::inverse: return sided(z.inverse(), -z.middle.im[0]);
      case Operation::real: return z.real();
      case Operation::imaginary: return z.middle.real() ? 0 : -z.times_i().real();
      case Operation::conjugate: return z.conjugate();
      case Operation::exp: return exp(z);
      case Operation::log: return log(z) + winding(turns(index, z));
      case Operation::sqrt: return sqrt(z).scaled(turns(index, z) % 2 ? -1 : 1);
      case Operation::sign: return check_scale(z.wide(), one.b), z.middle.real() && z.middle.re[0] > 0 ? 1 : -1;
      default: break;
    }
    Number principal = polylog(one.b, z, function_.zetas);
    int count = turns(index, 1 - z);
    return count ? principal - winding(count) * divided_power(log(z), one.b - 1) : principal;
  }

  // An imaginary part that underflowed keeps its sign, which picks the side of a cut.
  static Number sided(Number z, double im) {
    if (im != 0 && z.middle.real()) z.middle.im[0] = im < 0 ? -0x1p-1074 : 0x1p-1074, z.error += 0x1p-1074;
    return z;
  }
  static Number product(const Number& a, const Number& b) {
    auto raised = [](double x, double y) { return x && y ? (x * 0x1p537) * (y * 0x1p537) : 0; };  // never underflows
    double im = raised(a.middle.re[0], b.middle.im[0]) + raised(a.middle.im[0], b.middle.re[0]);
    return sided(a * b, std::abs(im) < Number::TINY * 0x1p537 * 0x1p537 ? im : 0);
  }

  bool is_approaching() const { return !std::isnan(share_); }
  static bool is_on_cut(const Number& z) { return z.middle.real() && z.middle.re[0] < 0; }
  static Number winding(int turns) { return turns ? pi<N>().times_i() * (2 * turns) : 0; }

  Number momentum(const Number& s) {
    descends_ |= function_.sheet == 2 && s.middle.im[0] < 0;
    if (!is_approaching()) return s;
    double height = descends_ && share_ == 0 ? 0 : s.middle.im[0] * share_;
    return s.real() + Number(0, height != 0 ? height : INFINITESIMAL * (s.size() != 0 ? s.size() : 1));
  }

  // How often z has wound around zero, beyond its principal phase.
  int turns(std::size_t index, const Number& z) {
    if (function_.instructions[index].has_integral) return 0;
    if (phases_.empty()) return needs_phases_ |= descends_ || is_on_cut(z), 0;
    double principal = std::arg(z.approximate()), &phase = phases_[index];
    int count = std::isnan(phase) ? 0 : std::lround((phase - principal) / (2 * PI));
    lost_[index] |= std::abs(principal + 2 * PI * count - phase) > 0.99 * PI;
    phase = principal + 2 * PI * count;
    return count;
  }

  const Function& function_;
  const std::vector<Wide>& arguments_;
  const Integrals* integrals_ = nullptr;
  Vector<Number> registers_;
  Vector<double> phases_;
  Vector<char> lost_;   // whether the approach passed so close to a zero that its side is unknown
  double share_ = NAN;  // of Im s, while the point is approached
  bool needs_phases_ = false, descends_ = false;
};

}  // namespace loopcore::LOOPCORE_ISA
