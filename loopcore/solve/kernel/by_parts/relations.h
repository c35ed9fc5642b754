// The integrals of one family, and the relations that integration by parts gives among them.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "residue.h"

namespace loopcore::by_parts {

// Raised where a reduction would pass the bounds on its size.
struct TooLarge : std::runtime_error {
  using std::runtime_error::runtime_error;
};

constexpr int MAX_DENOMINATORS = 9;

// The powers of all denominators, six bits each.
using Key = std::uint64_t;
constexpr int POWER_BITS = 6, POWER_OFFSET = 32, KEY_BITS = POWER_BITS * MAX_DENOMINATORS;

inline Key unit(int denominator) { return Key(1) << (POWER_BITS * denominator); }
inline int power(Key key, int denominator) { return int(key >> (POWER_BITS * denominator) & 63) - POWER_OFFSET; }

inline Key pack(const std::vector<int>& powers) {
  Key key = 0;
  for (int a = 0; a < MAX_DENOMINATORS; ++a) key += unit(a) * (POWER_OFFSET + (a < int(powers.size()) ? powers[a] : 0));
  return key;
}

using Powers = std::vector<int>;

inline std::vector<Key> packed(const std::vector<Powers>& integrals) {
  std::vector<Key> keys;
  for (const Powers& powers : integrals) keys.push_back(pack(powers));
  return keys;
}

inline std::vector<Powers> unpacked(const std::vector<Key>& keys, int denominators) {
  std::vector<Powers> integrals(keys.size());
  for (size_t i = 0; i < keys.size(); ++i)
    for (int a = 0; a < denominators; ++a) integrals[i].push_back(power(keys[i], a));
  return integrals;
}

// The lines that an integral has, its extra powers of them, and the degree of its numerator.
struct Shape {
  unsigned sector = 0;
  int dots = 0, rank = 0;

  explicit Shape(Key key) {
    for (int a = 0; a < MAX_DENOMINATORS; ++a) {
      int n = power(key, a);
      if (n > 0) sector |= 1u << a, dots += n - 1;
      else rank -= n;
    }
  }
};

inline Key corner(unsigned sector) {
  Key key = pack({});
  for (int a = 0; a < MAX_DENOMINATORS; ++a) key += unit(a) * (sector >> a & 1);
  return key;
}

// Every coefficient is a sum of these parameters with integer factors.
enum Parameter {
  MASS = 0,  // one for each denominator
  S = MAX_DENOMINATORS,
  HALF_DIMENSION,
  ONE,
  HEAVY_MASS,  // each mass where the flow starts
  HEAVY_S = HEAVY_MASS + MAX_DENOMINATORS,
  PARAMETERS
};
using Linear = std::array<int, PARAMETERS>;

inline Linear only(int parameter, int factor) {
  Linear sum{};
  sum[parameter] = factor;
  return sum;
}

// For each denominator a, the sum over b of matrix[a][b] q_b^2, plus matrix[a][last] s.
using Matrix = std::vector<std::vector<int>>;
// A vector field X on the loop momenta: the matrix of X(D_a), and div X over d.
using Generator = std::pair<Matrix, int>;
// By sector, what each change of loop momenta makes of q_a^2. It takes the lines to the same or to a lower sector.
using Symmetries = std::map<unsigned, std::vector<Matrix>>;

// factor times a constant times an integral.
struct Entry {
  Key key;
  int factor, constant;
};

// The parameters at a generic point, and their slopes there.
class Residues {
 public:
  Residues(std::uint64_t prime, const std::vector<std::uint64_t>& whole_values,
           const std::vector<std::uint64_t>& whole_slopes)
      : field(prime) {
    for (auto value : whole_values) values.push_back(field.from_unsigned(value));
    for (auto slope : whole_slopes) slopes.push_back(field.from_unsigned(slope));
  }

  const Field field;
  std::vector<Residue> values, slopes;

  Residue value(const Linear& sum) const { return evaluate(sum, values); }
  bool has_slope(const Linear& sum) const { return evaluate(sum, slopes) != 0; }

 private:
  Residue evaluate(const Linear& sum, const std::vector<Residue>& parameters) const {
    Residue total = 0;
    for (int k = 0; k < PARAMETERS; ++k)
      if (sum[k]) total = field.add_product(total, field.from_signed(sum[k]), parameters.at(k));
    return total;
  }
};

class Relations : public Residues {
 public:
  // `combinations` are the vector fields to choose from, as integer sums of the generators.
  Relations(const std::vector<Generator>& generators, const Matrix& combinations, const Symmetries& symmetries,
            int loops, std::vector<bool> has_scale, const Residues& residues)
      : Residues(residues), loops(loops), denominators(generators.at(0).first.size()),
        has_scale_(std::move(has_scale)) {
    intern(only(ONE, 1)), intern(only(HALF_DIMENSION, 1));
    for (const auto& combination : combinations) operators_.push_back(combine(generators, combination));
    for (const auto& [sector, own] : symmetries)
      for (const Matrix& matrix : own) symmetries_[sector].push_back(terms_of(matrix, 1, true));
  }

  const int loops, denominators;
  bool is_thorough =
      false;  // whether masters are sought among more seeds, which a few sectors need to lose a false one

  bool has_scale(unsigned sector) const { return sector < has_scale_.size() && has_scale_[sector]; }
  using Residues::value;
  Residue value(const Entry& entry) const {
    return field.multiply(field.from_signed(entry.factor), constant_values_[entry.constant]);
  }
  Linear coefficient(const Entry& entry) const {
    Linear sum = constants_[entry.constant];
    for (int& factor : sum) factor *= entry.factor;
    return sum;
  }

  // A basis of the vector fields, with the fewest terms in this sector. Sparse relations keep the factors sparse.
  std::vector<int> sparsest_operators(unsigned sector) const {
    constexpr int LINE_WEIGHT = 8;  // a numerator's terms are absent from most seeds
    std::vector<std::pair<int, int>> by_cost;
    for (int i = 0; i < int(operators_.size()); ++i) {
      int cost = 0;
      for (const Term& term : operators_[i].terms) {
        bool lowers_numerator = term.lower >= 0 && !(sector >> term.lower & 1);
        cost += (sector >> term.raise & 1 ? LINE_WEIGHT : 1) * (lowers_numerator ? 2 : 1);
      }
      by_cost.emplace_back(cost, i);
    }
    std::sort(by_cost.begin(), by_cost.end());
    std::vector<std::vector<Residue>> echelon;
    std::vector<int> chosen;
    for (auto [cost, i] : by_cost) {
      std::vector<Residue> row;
      for (int factor : operators_[i].combination) row.push_back(field.from_signed(factor));
      for (const auto& known : echelon) {
        auto lead = std::find_if(known.begin(), known.end(), [](Residue a) { return a; }) - known.begin();
        Residue factor = row[lead];
        for (size_t k = 0; factor && k < row.size(); ++k)
          row[k] = field.subtract(field.multiply(row[k], known[lead]), field.multiply(factor, known[k]));
      }
      if (std::any_of(row.begin(), row.end(), [](Residue a) { return a; })) echelon.push_back(row), chosen.push_back(i);
      if (chosen.size() == row.size()) break;
    }
    return chosen;
  }

  int symmetries_of(unsigned sector) const { return symmetries_.count(sector) ? symmetries_.at(sector).size() : 0; }
  bool has_twin(unsigned sector) const {
    std::vector<Entry> entries;
    if (symmetries_of(sector)) relation(corner(sector), ~0, entries);
    return !entries.empty() && entries.back().key != corner(sector);
  }

  // 0 = integral of div(X f), for f the seed's integrand. An integral may appear in several entries.
  // A negative `which` counts the symmetries instead.
  void relation(Key seed, int which, std::vector<Entry>& entries) const {
    entries.clear();
    if (which < 0) return symmetry(seed, symmetries_.at(Shape(seed).sector)[~which], entries);
    const Operator& op = operators_[which];
    int diagonal = 0;
    for (const Term& term : op.terms) {
      int n = power(seed, term.raise);
      if (!n) continue;
      Key key = seed + unit(term.raise) - (term.lower < 0 ? 0 : unit(term.lower));
      if (key == seed) diagonal -= n * term.factor;
      else entries.push_back({key, -n * term.factor, term.constant});
    }
    if (diagonal) entries.push_back({seed, diagonal, ONE_CONSTANT});
    if (op.divergence) entries.push_back({seed, 2 * op.divergence, HALF_DIMENSION_CONSTANT});
  }

 private:
  static constexpr int ONE_CONSTANT = 0, HALF_DIMENSION_CONSTANT = 1;

  struct Term {
    int raise, lower, factor, constant;
  };
  struct Operator {
    std::vector<int> combination;
    std::vector<Term> terms;
    int divergence;
  };

  int intern(const Linear& sum) {
    auto [place, is_new] = constant_ids_.emplace(sum, constants_.size());
    if (is_new) constants_.push_back(sum), constant_values_.push_back(value(sum));
    return place->second;
  }

  Operator combine(const std::vector<Generator>& generators, const std::vector<int>& combination) {
    Matrix matrix(denominators, std::vector<int>(denominators + 1));
    int divergence = 0;
    for (size_t g = 0; g < generators.size(); ++g) {
      const auto& [own_matrix, own_divergence] = generators[g];
      divergence += combination[g] * own_divergence;
      for (int a = 0; a < denominators && combination[g]; ++a)
        for (int b = 0; b <= denominators; ++b) matrix[a][b] += combination[g] * own_matrix[a][b];
    }
    int common = divergence;
    for (const auto& row : matrix)
      for (int factor : row) common = std::gcd(common, factor);
    common = std::max(std::abs(common), 1);
    return {combination, terms_of(matrix, common, false), divergence / common};
  }

  // Each row as a sum of denominators and a constant.
  std::vector<Term> terms_of(const Matrix& matrix, int divisor, bool adds_own_mass) {
    std::vector<Term> terms;
    for (int a = 0; a < denominators; ++a) {
      Linear constant = only(S, matrix[a][denominators] / divisor);
      for (int b = 0; b < denominators; ++b) {  // q_b^2 = D_b - m_b
        if (matrix[a][b]) terms.push_back({a, b, matrix[a][b] / divisor, ONE_CONSTANT});
        if (value(only(MASS + b, 1))) constant[MASS + b] = (adds_own_mass && a == b) - matrix[a][b] / divisor;
      }
      if (value(constant)) terms.push_back({a, -1, 1, intern(constant)});
    }
    return terms;
  }

  // 0 = image - seed. Where a numerator N becomes L + c, the image of N N' is L L' + c' L + c N'. With a third
  // numerator the coefficients could not stay linear, so there is no relation.
  void symmetry(Key seed, const std::vector<Term>& terms, std::vector<Entry>& entries) const {
    if (Shape(seed).rank > 2) return;
    std::vector<Entry> image{{pack({}), 1, ONE_CONSTANT}};
    for (const Term& term : terms)
      if (power(seed, term.raise) > 0) image[0].key += power(seed, term.raise) * unit(term.lower);
    entries.push_back({seed, -1, ONE_CONSTANT});
    Key rest = seed;
    for (int a = 0; a < denominators; ++a)
      for (; power(rest, a) < 0; rest += unit(a))
        for (const Entry& one : std::exchange(image, {}))
          for (const Term& term : terms)
            if (term.raise != a) continue;
            else if (term.lower >= 0)
              image.push_back({one.key - unit(term.lower), one.factor * term.factor, one.constant});
            else entries.push_back({rest == seed ? rest + unit(a) : one.key, one.factor, term.constant});
    entries.insert(entries.end(), image.begin(), image.end());
  }

  std::vector<bool> has_scale_;
  std::vector<Residue> constant_values_;
  std::vector<Linear> constants_;
  std::map<Linear, int> constant_ids_;
  std::vector<Operator> operators_;
  std::map<unsigned, std::vector<std::vector<Term>>> symmetries_;
};

}  // namespace loopcore::by_parts
