// Shortens a block's sweep, which runs for every order, at the cost of its factor program, which runs once.
//
// The sweep is a linear map, as a graph of sums. Putting a sum into those that use it saves an instruction, and often
// products too, since terms merge and cancel. Residues show which cancel, and which coefficients are equal or whole.
#pragma once

#include <optional>
#include <set>
#include <unordered_map>
#include <utility>

#include "program.h"

namespace loopcore::by_parts {

// The slots after the factor program, or nothing if a pivot vanishes.
inline std::optional<std::vector<Residue>> factor_residues(const Residues& residues, const Block& block) {
  const Field& field = residues.field;
  std::vector<Residue> values(block.slots);
  values[ONE_SLOT] = field.one();
  for (int k = 0; k < PARAMETERS; ++k)
    values[PARAMETER_SLOTS + k] = residues.values.at(k),
                             values[PARAMETER_SLOTS + PARAMETERS + k] = residues.slopes.at(k);
  for (auto [value, slot] : block.wholes) values[slot] = field.from_signed(value);
  for (const Program* program : {&block.prepare, &block.factor})
    for (const Instruction& step : program->instructions) {
      Residue sum = 0;
      for (int k = step.begin; k < step.end; ++k)
        sum = field.add_product(sum, values[program->pairs[k].left], values[program->pairs[k].right]);
      if (step.inverts && !sum) return {};
      values[step.destination] = step.inverts ? field.negate(field.invert(sum)) : sum;
    }
  return values;
}

class Shortener {
 public:
  Shortener(const Relations& relations, Block& block, std::vector<char> kept)
      : field_(relations.field), block_(block), kept_(std::move(kept)),
        values_(factor_residues(relations, block).value()) {
    for (const Program* program : {&block.prepare, &block.factor})
      for (const Instruction& step : program->instructions)
        slot_of_.emplace(values_[step.destination], step.destination);
    terms_.resize(block.slots), users_.resize(block.slots);
    for (const Instruction& step : block.sweep.instructions) {
      order_.push_back(step.destination);
      for (int k = step.begin; k < step.end; ++k) {
        auto [factor, input] = block.sweep.pairs[k];
        add(step.destination, input, {ONE_SLOT, factor});
      }
    }
  }

  // The substitutions that save most come first.
  void rewrite() {
    for (int allowed = -2 * INSTRUCTION_COST; allowed <= 0; ++allowed)
      for (bool changed = true; changed;) {
        changed = false;
        for (int node : order_)
          if (!kept_[node] && !users_[node].empty() && growth(node) <= allowed) substitute(node), changed = true;
      }
    block_.sweep = {};
    for (int node : order_) {
      std::vector<Pair> products;
      for (auto [input, slot] : terms_[node]) products.push_back({slot, input});
      block_.sweep.add(node, products);
    }
  }

 private:
  static constexpr int INSTRUCTION_COST = 2;  // in products
  static constexpr std::uint64_t LARGEST_WHOLE = 1 << 20;

  int growth(int node) const {
    const auto& inputs = terms_[node];
    int added = -INSTRUCTION_COST - int(inputs.size() + users_[node].size());
    for (int user : users_[node])
      for (const auto& term : inputs) added += !terms_[user].count(term.first);
    return added;
  }

  void substitute(int node) {
    for (int user : std::exchange(users_[node], {})) {
      int factor = terms_[user].extract(node).mapped();
      for (auto [input, slot] : terms_[node]) add(user, input, {factor, slot});
    }
    for (const auto& term : std::exchange(terms_[node], {})) users_[term.first].erase(node);
  }

  void add(int node, int input, Pair pair) {
    std::vector<Pair> products{pair};
    Residue value = field_.multiply(values_[pair.left], values_[pair.right]);
    if (auto known = terms_[node].extract(input)) {
      products.push_back({ONE_SLOT, known.mapped()});
      value = field_.add(value, values_[known.mapped()]);
    }
    if (!value) return void(users_[input].erase(node));
    int slot = slot_for(value, products);
    terms_[node][input] = slot, users_[input].insert(node);
    values_.resize(block_.slots), values_[slot] = value;
  }

  int slot_for(Residue value, const std::vector<Pair>& products) {
    for (int sign : {1, -1})
      if (auto whole = field_.to_unsigned(sign > 0 ? value : field_.negate(value)); whole <= LARGEST_WHOLE)
        return block_.whole(sign * int(whole));
    auto [place, is_new] = slot_of_.emplace(value, block_.slots);
    if (is_new) block_.factor.add(block_.slots++, products);
    return place->second;
  }

  const Field& field_;
  Block& block_;
  std::vector<char> kept_;
  std::vector<Residue> values_;
  std::unordered_map<Residue, int> slot_of_;
  std::vector<int> order_;
  std::vector<std::map<int, int>> terms_;  // for each node, the slot of each input's coefficient
  std::vector<std::set<int>> users_;
};

}  // namespace loopcore::by_parts
