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

class Origin {
 public:
  Origin(std::shared_ptr<const System> system, const Point& point, const std::vector<Branch>& branches,
         const Effort& effort, const Poll& poll)
      : system_(*system), effort_(effort), inverses_(inverse_orders(effort)) {
    for (size_t k = 0; k < branches.size(); ++k) expansions.push_back({system, effort, Series(system->series.size())});
    for (size_t b = 0; b < system->blocks.size(); ++b) {
      const Block& block = system->blocks[b];
      Solver solver(block, point, effort, inverses_);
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
      std::vector<Number>& row = rows.emplace_back();
      for (const Series& series : homogeneous) row.push_back(last_coefficient(branch, condition, series));
      row.push_back((effort_.terms % 2 ? condition.value : -condition.value) - last_coefficient(branch, condition, particular));
    }
    return solve_overdetermined(std::move(rows), homogeneous.size());
  }

  Number last_coefficient(const Branch& branch, const Condition& condition, const Series& series) {
    std::vector<Number>& binomials = binomials_[{&branch, condition.power}];
    if (binomials.empty()) {
      binomials.emplace_back(effort_.width, 1);
      for (int n = 0; n + 1 < effort_.terms; ++n)
        binomials.push_back(binomials[n] * (Number(effort_.width, -condition.power - n) - branch.exponent) * inverses_[n]);
    }
    const Cells& cells = series[system_.series.at(condition.key)];
    std::vector<Product> products;
    for (int n = 0; n < effort_.terms; ++n) products.push_back({binomials[effort_.terms - 1 - n].cell(), cells[n]});
    return Number::sum(products, effort_.width);
  }

  void superpose(const Block& block, Series& series, const std::vector<Series>& homogeneous,
                 const std::vector<Number>& constants) const {
    Number one(1, 1);
    std::vector<Product> products;
    for (const auto* group : {&block.masters, &block.unknowns})
      for (const Variable& variable : *group)
        for (int n = 0; variable.series >= 0 && n < effort_.terms; ++n) {
          Cell* cell = series[variable.series][n];
          products.assign(1, {one.cell(), cell});
          for (size_t j = 0; j < constants.size(); ++j) products.push_back({constants[j].cell(), homogeneous[j][variable.series][n]});
          dot(cell, products.data(), products.size(), effort_.width);
        }
  }

  const System& system_;
  const Effort& effort_;
  std::vector<Number> inverses_;
  std::map<std::pair<const Branch*, int>, std::vector<Number>> binomials_;
};

}  // namespace loopcore::general
