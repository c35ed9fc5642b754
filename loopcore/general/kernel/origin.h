// The solution near x = 0, from its leading terms there. It needs no normal form of the equations at that point.
//
// Each branch of an integral is x^p times a power series. In t = x / x_0 - 1 the coefficients of that series fall as
// (x_0 / radius)^n, while those of any other solution do not. So, with N the last order,
//     [t^N] y (1 + t)^-p = 0,    [t^N] y (1 + t)^(-p - 1) = (-1)^N x_0^p (leading coefficient).
// These conditions fix the constants of each block in turn.
#pragma once

#include "taylor.h"

namespace loopcore::general {

// [t^N] y (1 + t)^-power = (-1)^N value, where the branch adds its multiple of eps to the power.
struct Condition {
  Key key;
  int power;
  Number value;
};

struct Branch {
  Number exponent;
  std::map<unsigned, std::vector<Condition>> conditions;  // by sector; the branch is zero in the others
};

// The unknowns that make the best-conditioned rows hold. Each row ends with its right-hand side.
inline std::vector<Number> solve_overdetermined(std::vector<std::vector<Number>> rows, size_t unknowns) {
  std::vector<size_t> pivots;
  for (size_t step = 0; step < unknowns; ++step) {
    double largest = -INFINITY;
    size_t row = 0, column = 0;
    for (size_t i = step; i < rows.size(); ++i)
      for (size_t j = 0; j < unknowns; ++j)
        if (!std::count(pivots.begin(), pivots.end(), j) && rows[i][j].size() > largest)
          largest = rows[i][j].size(), row = i, column = j;
    if (largest == -INFINITY) throw Singular();
    std::swap(rows[step], rows[row]);
    pivots.push_back(column);
    Number inverse = rows[step][column].inverse();
    for (Number& entry : rows[step]) entry = entry * inverse;
    for (size_t i = 0; i < rows.size(); ++i) {
      Number factor = rows[i][column];
      for (size_t j = 0; i != step && j <= unknowns; ++j) rows[i][j] = rows[i][j] - factor * rows[step][j];
    }
  }
  std::vector<Number> solution(unknowns, Number(1));
  for (size_t step = 0; step < unknowns; ++step) solution[pivots[step]] = rows[step][unknowns];
  return solution;
}

// (1 + t)^-power, to this many terms. Its orders are built over a common factorial, to divide only once.
inline std::vector<Number> binomial_series(const Number& power, int terms) {
  int width = power.width() + 1;
  std::vector<Number> series{Number(width, 1)};
  Number factorial(width, 1);
  for (int n = 1; n < terms; ++n) series.push_back(series.back() * (Number(1, 1 - n) - power)), factorial = factorial * Number(1, n);
  Number inverse = factorial.inverse();
  for (int n = terms - 1; n > 0; --n) series[n] = series[n] * inverse, inverse = inverse * Number(1, n);
  return series;
}

// The weights that read a branch at t as a power series times `factor`, which stands for (1 + t)^power.
inline std::vector<Number> branch_weights(const Number& power, const Number& t, const Number& factor, int terms) {
  std::vector<Number> partial = binomial_series(power, terms), powers{Number(t.width(), 1)}, weights;
  for (int n = 1; n < terms; ++n) powers.push_back(powers.back() * t), partial[n] = partial[n - 1] + partial[n] * powers[n];
  for (int n = 0; n < terms; ++n) weights.push_back(factor * powers[n] * partial[terms - 1 - n]);
  return weights;
}

class Origin {
 public:
  Origin(std::shared_ptr<const System> system, const Point& point, const std::vector<Branch>& branches,
         const Layout& layout, const Poll& poll)
      : system_(*system), layout_(layout) {
    Shared shared(layout, point);
    for (size_t k = 0; k < branches.size(); ++k) expansions.push_back({system, layout, Series(system->series.size())});
    for (size_t b = 0; b < system->blocks.size(); ++b) {
      const Block& block = system->blocks[b];
      Solver solver(block, layout, shared);
      std::vector<Number> zero(block.masters.size(), Number(1));
      std::vector<Series> homogeneous;
      for (size_t j = 0; j < zero.size(); ++j) {
        std::vector<Number> initial = zero;
        initial[j] = Number(1, 1);
        solver.solve(homogeneous.emplace_back(system->series.size()), initial.data(), poll);
      }
      for (size_t k = 0; k < branches.size(); ++k) {
        Series& series = expansions[k].series;
        if (auto found = branches[k].conditions.find(block.sector); found != branches[k].conditions.end()) {
          solver.solve(series, zero.data(), poll);
          if (!zero.empty()) superpose(block, series, homogeneous, constants(branches[k], found->second, series, homogeneous));
        }
        release_sources(*system, b, series);
      }
    }
  }

  std::vector<Expansion> expansions;  // one for each branch

 private:
  std::vector<Number> constants(const Branch& branch, const std::vector<Condition>& conditions, const Series& particular,
                                const std::vector<Series>& homogeneous) {
    std::vector<std::vector<Number>> rows;
    for (const Condition& condition : conditions) {
      Weights& last_order = last_order_of(branch, condition.power);
      int place = system_.series.at(condition.key);
      std::vector<Number>& row = rows.emplace_back();
      for (const Series& series : homogeneous) row.push_back(last_order.sum(series[place]));
      row.push_back((layout_.terms % 2 ? condition.value : -condition.value) - last_order.sum(particular[place]));
    }
    return solve_overdetermined(std::move(rows), homogeneous.size());
  }

  Weights& last_order_of(const Branch& branch, int power) {
    auto known = last_orders_.find({&branch, power});
    if (known != last_orders_.end()) return known->second;
    std::vector<Number> binomials = binomial_series(branch.exponent + Number(1, power), layout_.terms);
    std::reverse(binomials.begin(), binomials.end());
    return last_orders_.try_emplace({&branch, power}, layout_, binomials).first->second;
  }

  void superpose(const Block& block, Series& series, const std::vector<Series>& homogeneous,
                 const std::vector<Number>& constants) const {
    int count = constants.size() + 1;
    Storage factors(count * layout_.stride());
    std::vector<Lanes*> at(2 * count);
    std::vector<Pair> products;
    for (int j = 0; j < count; ++j) {
      at[j] = factors.data() + j * layout_.stride(), products.push_back({j, count + j});
      layout_.arithmetic->store(at[j], j ? constants[j - 1] : Number(1, 1), layout_.width);
    }
    Program program;
    program.add(count, products, false, 1);
    for (const auto* group : {&block.masters, &block.unknowns})
      for (const Variable& variable : *group)
        for (int n = 0; variable.series >= 0 && n < layout_.terms; ++n) {
          for (int j = 0; j < count; ++j) at[count + j] = layout_.at((j ? homogeneous[j - 1] : series)[variable.series], n);
          layout_.arithmetic->run(program, at.data(), layout_.width);
        }
  }

  const System& system_;
  const Layout& layout_;
  std::map<std::pair<const Branch*, int>, Weights> last_orders_;
};

}  // namespace loopcore::general
