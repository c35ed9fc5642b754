// Does arithmetic at one point modulo a prime, and records it as a program. What is zero there is left out.
#pragma once

#include "block.h"

namespace loopcore::by_parts {

// Slot 0 is zero. The inputs follow it: the parameters first.
struct Tape {
  static constexpr int ZERO = 0, FIRST_INPUT = 1, UNIT = FIRST_INPUT + ONE;

  int inputs = 0, slots = 0;
  std::map<int, int> integers;  // the slot of each
  Program program;
  std::vector<int> outputs;

  // Keeps what the outputs need, and uses a slot again after its last reader.
  void compact() {
    std::vector<char> live(slots);
    for (int slot : outputs) live[slot] = true;
    program.prune(live);
    std::vector<int> renamed(slots, -1), last_read(slots, -1), unused;
    int count = FIRST_INPUT + inputs;
    std::iota(renamed.begin(), renamed.begin() + count, 0);
    for (auto& [value, slot] : integers) renamed[slot] = count, slot = count++;
    const int fixed = count;
    for (int k = 0; k < int(program.pairs.size()); ++k)
      last_read[program.pairs[k].left] = last_read[program.pairs[k].right] = k;
    for (int slot : outputs) last_read[slot] = -1;
    for (Instruction& step : program.instructions) {
      for (int k = step.begin; k < step.end; ++k)
        for (int* operand : {&program.pairs[k].left, &program.pairs[k].right}) {
          if (last_read[*operand] == k && renamed[*operand] >= fixed)
            unused.push_back(renamed[*operand]), last_read[*operand] = -1;
          *operand = renamed[*operand];
        }
      if (unused.empty()) unused.push_back(count++);
      step.destination = renamed[step.destination] = unused.back();
      unused.pop_back();
    }
    for (int& slot : outputs) slot = renamed[slot];
    slots = count;
  }
};

class Recorder {
 public:
  Recorder(const Relations& relations, const std::vector<std::uint64_t>& weights)
      : field_(relations.field), values_(1) {
    for (int k = 0; k < PARAMETERS; ++k) values_.push_back(relations.values.at(k));
    for (auto weight : weights) values_.push_back(field_.from_unsigned(weight));
    tape_.inputs = values_.size() - Tape::FIRST_INPUT;
  }

  static int weight(int which) { return Tape::FIRST_INPUT + PARAMETERS + which; }

  int integer(int value) {
    if (value == 1) return Tape::UNIT;
    auto [place, is_new] = tape_.integers.emplace(value, values_.size());
    if (is_new) values_.push_back(field_.from_signed(value));
    return place->second;
  }

  // A sum of parameters, which many blocks have.
  int linear(const std::vector<Pair>& products) {
    auto [place, is_new] = linears_.emplace(products, Tape::ZERO);
    return is_new ? place->second = sum(products) : place->second;
  }

  // The sum of the products, or minus its inverse.
  int sum(const std::vector<Pair>& products, bool inverts = false) {
    Residue total = 0;
    kept_.clear();
    for (Pair pair : products)
      if (Residue term = field_.multiply(values_[pair.left], values_[pair.right]))
        total = field_.add(total, term), kept_.push_back(pair);
    if (!total) return Tape::ZERO;
    if (kept_.size() == 1 && !inverts && kept_[0].left == Tape::UNIT) return kept_[0].right;
    if (kept_.size() == 1 && !inverts && kept_[0].right == Tape::UNIT) return kept_[0].left;
    if (tape_.program.pairs.size() > MAX_PRODUCTS) throw TooLarge("its reduction needs too much memory");
    tape_.program.add(values_.size(), kept_, inverts);
    values_.push_back(inverts ? field_.negate(field_.invert(total)) : total);
    return values_.size() - 1;
  }

  Tape finish(std::vector<int> outputs) {
    tape_.slots = values_.size(), tape_.outputs = std::move(outputs);
    tape_.compact();
    return std::move(tape_);
  }

 private:
  const Field& field_;
  std::vector<Residue> values_;
  std::map<std::vector<Pair>, int> linears_;
  std::vector<Pair> kept_;
  Tape tape_;
};

}  // namespace loopcore::by_parts
