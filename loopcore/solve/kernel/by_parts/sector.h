// Laporta's algorithm in one sector, modulo a prime and without its subsectors. It finds the masters, and the few
// relations that express the integrals in demand through them.
#pragma once

#include <functional>
#include <random>
#include <set>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "pool.h"
#include "relations.h"

namespace loopcore::by_parts {

// Called often during long work. It may throw, to stop it.
using Poll = std::function<void()>;

struct Row {
  Key seed;
  int which;
};

// Masters with a dot have the shorter equations, and those with numerators are the less singular on a threshold.
enum class Masters { with_dots, with_numerators };

class Sector {
 public:
  // Each `variant` breaks the ties between integrals in another way.
  Sector(const Relations& relations, unsigned sector, Masters preferred, int variant, const Poll& poll)
      : relations_(relations), field_(relations.field), sector_(sector),
        operators_(relations.sparsest_operators(sector)), poll_(poll),
        dot_rank_(preferred == Masters::with_dots ? 1 : MASTER_RANK + 1) {
    for (int a = 0; a < relations.denominators; ++a) (sector >> a & 1 ? lines_ : numerators_).push_back(a);
    for (int k = 0; k < relations.symmetries_of(sector) && !relations.has_twin(sector); ++k)
      operators_.insert(operators_.begin(), ~k);
    std::iota(places_.begin(), places_.end(), 0);
    if (variant % 2) std::reverse(places_.begin(), places_.end());
    std::mt19937 random(variant);
    for (int a = MAX_DENOMINATORS - 1; variant > 1 && a; --a) std::swap(places_[a], places_[random() % (a + 1)]);
    find_masters();
  }

  const std::set<Key>& masters() const { return masters_; }

  // Adds relations until these integrals are sums of masters. Returns the masters that occur.
  std::set<Key> reduce(const std::set<Key>& wanted) {
    std::vector<Key> open(wanted.begin(), wanted.end());
    for (Key key : wanted) column_of(key);  // so that the columns are ranked once
    for (const Widening& widening : WIDENINGS) {
      open.erase(std::remove_if(open.begin(), open.end(), [&](Key key) { return is_reduced(key); }), open.end());
      if (open.empty()) break;
      add_seeds(seeds_for(open, widening));
    }
    std::set<Key> used;
    for (Key key : wanted)
      for (auto [column, value] : remainder({{column_of(key), field_.one()}})) used.insert(keys_[column]);
    if (!std::includes(masters_.begin(), masters_.end(), used.begin(), used.end()))
      throw TooLarge("its reduction to masters does not close");
    return used;
  }

  // The relations in a random sum of the reductions of these integrals, each with its factor there.
  std::vector<std::pair<Row, Residue>> relations_for(const std::set<Key>& wanted) {
    std::mt19937_64 random(sector_);
    Sparse sum;
    for (Key key : wanted) sum.emplace_back(column_of(key), field_.from_unsigned(random()));
    remainder(sum);
    std::vector<Residue> factors(pivots_.size());
    for (auto [pivot, factor] : steps_) factors[pivot] = factor;
    std::vector<std::pair<Row, Residue>> found;
    for (int i = pivots_.size() - 1; i >= 0; --i) {
      if (!factors[i]) continue;
      Residue factor = field_.multiply(factors[i], pivots_[i].inverse);
      found.emplace_back(pivots_[i].origin, factor);
      for (auto [earlier, multiple] : pivots_[i].steps)
        factors[earlier] = field_.subtract(factors[earlier], field_.multiply(factor, multiple));
    }
    return found;
  }

 private:
  using Sparse = portable::Vector<std::pair<int, Residue>>;

  // (origin - sum of steps) times inverse = the pivot's column + tail.
  struct Pivot {
    Row origin;
    Residue inverse;
    Sparse tail, steps;
  };

  // Seeds around an integral: `moved` dots may lie on other lines than its own.
  struct Widening {
    int dots, moved, rank;
  };
  static constexpr Widening WIDENINGS[] = {{-1, 0, -1}, {-1, 0, 0}, {0, 0, 0},  {-1, 1, 0}, {-1, 0, 1}, {0, 1, 0},
                                           {0, 1, 1},   {0, 31, 1}, {1, 31, 1}, {1, 31, 2}, {2, 31, 2}};
  static constexpr size_t MAX_SEEDS = 60000;
  static constexpr size_t ROWS_AT_ONCE = 4096;  // their new columns are ranked together
  static constexpr int MASTER_RANK = 2;         // through three loops, this or one dot gives every master

  // Dots count first, but every candidate for a master comes before all other integrals.
  Key weight(Key key) const {
    Shape shape(key);
    Key dots = shape.dots, rank = shape.rank + (shape.rank >= dot_rank_);
    if (dots == 1 && !shape.rank) dots = 0, rank = dot_rank_;
    Key ties = 0;
    for (int a = 0; a < MAX_DENOMINATORS; ++a) ties += unit(places_[a]) * (POWER_OFFSET - 1 - power(key, a));
    return dots << (KEY_BITS + 5) | rank << KEY_BITS | ties;
  }

  // Every way to spread `total` steps over these denominators.
  static void spread(Key key, const std::vector<int>& over, size_t from, int total, int sign, std::vector<Key>& out) {
    if (!total) return out.push_back(key);
    for (size_t i = from; i < over.size(); ++i) spread(key + sign * unit(over[i]), over, i, total - 1, sign, out);
  }

  void with_numerators(Key key, int rank, std::vector<Key>& out) const {
    for (int r = 0; r <= rank; ++r) spread(key, numerators_, 0, r, -1, out);
  }

  void find_masters() {
    std::vector<Key> candidates, dotted, seeds;
    with_numerators(corner(sector_), MASTER_RANK, candidates);
    spread(corner(sector_), lines_, 0, 1, 1, dotted);
    add_seeds(candidates);
    for (Key key : dotted) with_numerators(key, relations_.is_thorough ? MASTER_RANK + 1 : 1, seeds);
    if (relations_.is_thorough) with_numerators(corner(sector_), MASTER_RANK + 1, seeds);
    add_seeds(seeds);
    candidates.insert(candidates.end(), dotted.begin(), dotted.end());
    for (Key key : candidates)
      if (pivot_of_[column_of(key)] < 0) masters_.insert(key), master_rank_ = std::max(master_rank_, Shape(key).rank);
  }

  std::vector<Key> seeds_for(const std::vector<Key>& open, const Widening& widening) const {
    std::map<Key, int> ranks;  // by the dots of a seed
    for (Key key : open) {
      Shape shape(key);
      int rank = std::max(shape.rank, master_rank_) + widening.rank;
      std::function<void(Key, size_t, int, int)> place = [&](Key seed, size_t i, int dots, int moved) {
        if (i == lines_.size()) return void(ranks[seed] = std::max(ranks[seed], rank));
        int own = power(key, lines_[i]) - 1;
        for (int n = 0; n <= dots && n - own <= moved; ++n)
          place(seed + n * unit(lines_[i]), i + 1, dots - n, moved - std::max(n - own, 0));
      };
      place(corner(sector_), 0, std::max(shape.dots + widening.dots, 0), widening.moved);
    }
    std::vector<Key> seeds;
    for (auto [key, rank] : ranks) {
      with_numerators(key, rank, seeds);
      if (seeds.size() > MAX_SEEDS) throw TooLarge("its reduction needs too many relations");
    }
    return seeds;
  }

  void add_seeds(std::vector<Key> seeds) {
    std::sort(seeds.begin(), seeds.end(), [&](Key a, Key b) { return weight(a) < weight(b); });
    std::vector<Entry> entries;
    std::vector<std::pair<Row, Sparse>> rows;
    Sparse row;
    // Less one, a power has its offset's bit only if it is positive. No relation turns a numerator into a line.
    const Key ones = corner(sector_) - pack({}), lines = ones * POWER_OFFSET;
    for (size_t i = 0; i < seeds.size(); rows.clear()) {
      for (; i < seeds.size() && rows.size() < ROWS_AT_ONCE; ++i) {
        if (!seeded_.insert(seeds[i]).second) continue;
        for (int which : operators_) {
          relations_.relation(seeds[i], which, entries);
          row.clear();
          for (const Entry& entry : entries)
            if (((entry.key - ones) & lines) == lines) row.emplace_back(column_of(entry.key), relations_.value(entry));
          rows.emplace_back(Row{seeds[i], which}, row);
        }
      }
      for (const auto& [origin, own] : rows) {
        if (origin.which == operators_[0]) poll_();
        add_row(origin, own);
      }
    }
  }

  void add_row(Row origin, const Sparse& row) {
    if (remainder(row).empty()) return;
    Residue inverse = field_.invert(rest_[0].second);
    pivot_of_[rest_[0].first] = pivots_.size();
    masters_.erase(keys_[rest_[0].first]);
    for (auto& term : rest_) term.second = field_.multiply(term.second, inverse);
    pivots_.push_back({origin, inverse, {rest_.begin() + 1, rest_.end()}, steps_});
  }

  bool is_reduced(Key key) {
    const Sparse& rest = remainder({{column_of(key), field_.one()}});
    return std::all_of(rest.begin(), rest.end(), [&](auto term) { return masters_.count(keys_[term.first]); });
  }

  // What is left of the row when every pivot is used, hardest integral first. It and `steps_` last until the next call.
  const Sparse& remainder(const Sparse& row) {
    if (ranks_.size() < keys_.size()) rank_columns();
    int top = -1;
    auto add = [&](int column, Residue a, Residue b) {
      pending_[ranks_[column] / 64] |= std::uint64_t(1) << ranks_[column] % 64;
      field_.gather(work_[column], a, b);
    };
    for (auto [column, value] : row) add(column, value, field_.one()), top = std::max<int>(top, ranks_[column] / 64);
    rest_.clear(), steps_.clear();
    for (int word = top; word >= 0; --word)
      while (pending_[word]) {
        int bit = 63 - __builtin_clzll(pending_[word]), column = by_weight_[64 * word + bit].second;
        pending_[word] ^= std::uint64_t(1) << bit;
        Residue value = field_.settled(std::exchange(work_[column], 0)), minus = field_.negate(value);
        if (!value) continue;
        int pivot = pivot_of_[column];
        (pivot < 0 ? rest_ : steps_).push_back({pivot < 0 ? column : pivot, value});
        if (pivot < 0) continue;
        for (auto [other, factor] : pivots_[pivot].tail) add(other, minus, factor);
      }
    return rest_;
  }

  void rank_columns() {
    auto fresh = by_weight_.begin() + ranks_.size();
    std::sort(fresh, by_weight_.end()), std::inplace_merge(by_weight_.begin(), fresh, by_weight_.end());
    ranks_.resize(keys_.size()), work_.resize(keys_.size()), pending_.resize(keys_.size() / 64 + 1);
    for (size_t rank = 0; rank < ranks_.size(); ++rank) ranks_[by_weight_[rank].second] = rank;
  }

  int column_of(Key key) {
    auto [place, is_new] = columns_.try_emplace(key, keys_.size());
    if (is_new) by_weight_.emplace_back(weight(key), keys_.size()), keys_.push_back(key), pivot_of_.push_back(-1);
    return place->second;
  }

  const Relations& relations_;
  const Field& field_;
  unsigned sector_;
  std::vector<int> operators_, lines_, numerators_;
  const Poll& poll_;
  int dot_rank_;  // one dot is just simpler than a numerator of this rank
  std::array<int, MAX_DENOMINATORS> places_;

  std::set<Key> masters_;
  int master_rank_ = 0;
  std::unordered_set<Key> seeded_;
  std::vector<Pivot> pivots_;

  std::unordered_map<Key, int, std::hash<Key>, std::equal_to<>, portable::Pooled<std::pair<const Key, int>>> columns_;
  std::vector<Key> keys_;
  std::vector<int> pivot_of_;
  std::vector<std::pair<Key, int>> by_weight_;  // the weight and the column, for each rank
  std::vector<unsigned> ranks_;
  std::vector<Wide> work_;
  std::vector<std::uint64_t> pending_;  // a bit for each rank whose column has something in `work_`
  Sparse rest_, steps_;
};

}  // namespace loopcore::by_parts
