// Compiles the chosen relations of one sector to a block.
#pragma once

#include "factor.h"
#include "shorten.h"

namespace loopcore::by_parts {

// x d/dx of a master, as a sum of integrals of its sector.
using Derivative = std::vector<std::pair<Key, Linear>>;

class BlockBuilder {
 public:
  // Any integral in `rows` that is no master, source or pivot cancels from those that are wanted, and is left out.
  BlockBuilder(const Relations& relations, unsigned sector, std::vector<std::vector<Entry>> rows,
               const std::set<Key>& wanted, const std::set<Key>& all_masters, const std::set<Key>& masters,
               const std::set<Key>& sources)
      : relations_(relations), rows_(std::move(rows)) {
    block_.sector = sector;
    for (Key key : masters) block_.masters.push_back({key, block_.slots++});
    for (Key key : sources) block_.sources.push_back({key, block_.slots++});
    std::set<Key> columns;
    for (const auto& row : rows_)
      for (const Entry& entry : row)
        if (Shape(entry.key).sector == sector && !all_masters.count(entry.key)) columns.insert(entry.key);
    order(columns, wanted);
    if (columns.size() > steps_.size()) {
      std::set<Key> pivots;
      for (const Elimination& step : steps_) pivots.insert(columns_[step.column]);
      order(pivots, wanted);
    }
    for (Key key : columns_) block_.unknowns.push_back({key, block_.slots++});
    for (auto* group : {&block_.masters, &block_.sources, &block_.unknowns})
      for (Variable& variable : *group) variables_[variable.key] = &variable;
    compile();
  }

  void add_derivative(Key master, const Derivative& derivative) {
    Variable& variable = *variables_.at(master);
    std::vector<Pair> products;
    for (const auto& [key, sum] : derivative) {
      products.push_back({coefficient(sum), variables_.at(key)->slot});
      add_slope(products, sum, *variables_.at(key));
    }
    variable.rate = block_.slots++, variable.previous = block_.slots++, variable.next = block_.slots++;
    block_.sweep.add(variable.rate, products);
  }

  Block finish(const std::set<Key>& stored, bool is_swept_often) {
    std::vector<char> live(block_.slots);
    for (const Variable& unknown : block_.unknowns) live[unknown.slot] = unknown.lag >= 0 || stored.count(unknown.key);
    for (const Variable& master : block_.masters)
      if (master.rate >= 0) live[master.rate] = true;
    if (is_swept_often) {
      std::vector<char> kept = live;
      block_.sweep.prune(live);
      Shortener(relations_, block_, kept).rewrite();
      live = kept, live.resize(block_.slots);
    }
    block_.sweep.prune(live);
    block_.factor.prune(live);
    block_.prepare.prune(live);
    for (auto one = block_.wholes.begin(); one != block_.wholes.end();)
      one = live[one->second] ? std::next(one) : block_.wholes.erase(one);
    if (is_swept_often) {
      std::vector<char> is_whole(block_.slots);
      is_whole[ONE_SLOT] = true;
      for (auto [value, slot] : block_.wholes) is_whole[slot] = true;
      block_.factor.schedule(is_whole), block_.sweep.schedule(is_whole);
    }
    add_next_order(live);
    return std::move(block_);
  }

 private:
  void add_next_order(const std::vector<char>& live) {
    for (auto* group : {&block_.masters, &block_.sources, &block_.unknowns})
      for (Variable& one : *group) {
        if (one.lag >= 0 && !live[one.lag]) one.lag = -1;
        if (one.lag >= 0) block_.sweep.add(one.lag, {{ONE_SLOT, one.slot}, {CURVATURE_SLOT, one.lag}}, false, 1);
        if (one.rate >= 0)
          block_.sweep.add(one.next,
                           {{ORDER_SLOTS, one.rate}, {ORDER_SLOTS + 1, one.slot}, {ORDER_SLOTS + 2, one.previous}});
      }
  }

  void order(const std::set<Key>& columns, const std::set<Key>& wanted) {
    columns_.assign(columns.begin(), columns.end());
    column_of_.clear();
    std::vector<char> kept;
    for (Key key : columns_) column_of_.emplace(key, kept.size()), kept.push_back(wanted.count(key));
    std::vector<SparseRow> matrix;
    for (const auto& row : rows_) {
      std::map<int, Residue> sums;
      for (const Entry& entry : row) {
        auto column = column_of_.find(entry.key);
        if (column == column_of_.end()) continue;
        sums[column->second] = relations_.field.add(sums[column->second], relations_.value(entry));
        kept[column->second] |= relations_.has_slope(relations_.coefficient(entry));
      }
      matrix.emplace_back();
      for (auto term : sums)
        if (term.second) matrix.back().push_back(term);
    }
    steps_ = eliminate(relations_.field, std::move(matrix), kept);
  }

  int coefficient(const Linear& sum, bool is_slope = false) {
    if (!is_slope && sum == only(ONE, sum[ONE])) return block_.whole(sum[ONE]);
    auto [place, is_new] = coefficient_slots_.try_emplace({sum, is_slope});
    if (!is_new) return place->second;
    std::vector<Pair> products;
    for (int k = 0; k < PARAMETERS; ++k)
      if (sum[k]) products.push_back({block_.whole(sum[k]), PARAMETER_SLOTS + is_slope * PARAMETERS + k});
    block_.prepare.add(block_.slots, products, false, products.size());
    return place->second = block_.slots++;
  }

  // What the earlier orders of the variable give, where its coefficient depends on x.
  void add_slope(std::vector<Pair>& products, const Linear& sum, Variable& variable) {
    if (!relations_.has_slope(sum)) return;
    if (variable.lag < 0) variable.lag = block_.slots++;
    products.push_back({coefficient(sum, true), variable.lag});
  }

  int sum_of(Program& program, const std::vector<Pair>& products, bool inverts = false) {
    if (!inverts && products.size() == 1 && products[0].left == ONE_SLOT) return products[0].right;
    program.add(block_.slots, products, inverts);
    return block_.slots++;
  }

  // Crout's form. A row of U and the result of the forward sweep have the sign that makes every sum additive.
  void compile() {
    std::vector<std::vector<std::pair<int, int>>> upper(steps_.size());  // column and slot
    std::vector<std::vector<Pair>> products(columns_.size());
    std::vector<int> forward(steps_.size()), touched;
    for (size_t i = 0; i < steps_.size(); ++i) {
      const Elimination& step = steps_[i];
      std::vector<Pair> known;
      auto add = [&](int column, Pair pair) { products[column].push_back(pair), touched.push_back(column); };
      for (const Entry& entry : rows_[step.row]) {
        auto found = variables_.find(entry.key);
        if (found == variables_.end()) continue;
        Variable& variable = *found->second;
        Linear sum = relations_.coefficient(entry);
        if (column_of_.count(entry.key)) add(column_of_[entry.key], {ONE_SLOT, coefficient(sum)});
        else known.push_back({coefficient(sum), variable.slot});
        add_slope(known, sum, variable);
      }
      for (int k : step.earlier) {
        int lower = sum_of(block_.factor, products[steps_[k].column]);
        known.push_back({lower, forward[k]});
        for (auto [column, slot] : upper[k]) add(column, {lower, slot});
      }
      int inverse = sum_of(block_.factor, products[step.column], true);
      for (int column : step.later)
        upper[i].emplace_back(column, sum_of(block_.factor, {{inverse, sum_of(block_.factor, products[column])}}));
      forward[i] = sum_of(block_.sweep, {{inverse, sum_of(block_.sweep, known)}});
      for (int column : touched) products[column].clear();
      touched.clear();
    }
    for (int i = steps_.size() - 1; i >= 0; --i) {
      std::vector<Pair> terms{{ONE_SLOT, forward[i]}};
      for (auto [column, slot] : upper[i]) terms.push_back({slot, block_.unknowns[column].slot});
      block_.sweep.add(block_.unknowns[steps_[i].column].slot, terms);
    }
  }

  const Relations& relations_;
  std::vector<std::vector<Entry>> rows_;
  std::vector<Key> columns_;
  std::unordered_map<Key, int> column_of_;
  std::vector<Elimination> steps_;
  std::unordered_map<Key, Variable*> variables_;
  std::map<std::pair<Linear, bool>, int> coefficient_slots_;
  Block block_;
};

}  // namespace loopcore::by_parts
