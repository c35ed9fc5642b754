// Records the reduction of one sum of integrals to a chosen basis. The blocks run backwards, from the top down:
// the coefficient of each integral is handed to those that it is made of, so one pass serves the whole sum.
#pragma once

#include "replay_tape.h"
#include "system.h"

namespace loopcore::by_parts {

// Integrals that a symmetry of the diagram makes equal.
using Orbit = std::vector<Key>;
// The integrals of a sector that may be masters, best first. Each further level lists more, and the last lists none.
using Candidates = std::function<std::vector<Orbit>(unsigned sector, int level)>;

// Integrals, with the slots of their coefficients.
using Combination = std::map<Key, int>;
using Pending = std::map<Key, std::vector<Pair>>;

inline Combination summed(Recorder& recorder, const Pending& pending) {
  Combination sums;
  for (const auto& [key, products] : pending)
    if (int slot = recorder.sum(products)) sums.emplace(key, slot);
  return sums;
}

inline void add_to(Pending& pending, const Combination& terms, int factor) {
  for (auto [key, slot] : terms) pending[key].push_back({factor, slot});
}

// The relations that reduce some integrals of one sector, factorized on the tape.
class RecordedBlock {
 public:
  struct Reduced {
    Combination masters, sources;
  };

  RecordedBlock(Recorder& recorder, const Relations& relations, unsigned sector, std::set<Key> wanted, const Poll& poll)
      : recorder_(recorder), block_(build_block(relations, sector, wanted, {}, poll)), at_(block_.slots) {
    at_[ONE_SLOT] = Tape::UNIT;
    std::iota(&at_[PARAMETER_SLOTS], &at_[PARAMETER_SLOTS + PARAMETERS], Tape::FIRST_INPUT);
    for (auto [value, slot] : block_.wholes) at_[slot] = recorder.integer(value);
    std::vector<Pair> products;
    for (const Program* program : {&block_.prepare, &block_.factor})
      for (const Instruction& step : program->instructions) {
        products.assign(program->pairs.begin() + step.begin, program->pairs.begin() + step.end);
        for (Pair& pair : products) pair = {at_[pair.left], at_[pair.right]};
        at_[step.destination] =
            program == &block_.prepare ? recorder.linear(products) : recorder.sum(products, step.inverts);
      }
  }

  // In a sweep, the left of each pair is a constant and the right is linear in the masters and sources.
  Reduced reduce(const Combination& terms) {
    std::vector<std::vector<Pair>> shares(block_.slots);
    for (const auto* group : {&block_.masters, &block_.unknowns})
      for (const Variable& variable : *group)
        if (auto term = terms.find(variable.key); term != terms.end())
          shares[variable.slot].push_back({Tape::UNIT, term->second});
    const Program& sweep = block_.sweep;
    for (auto step = sweep.instructions.rbegin(); step != sweep.instructions.rend(); ++step)
      if (int weight = recorder_.sum(std::exchange(shares[step->destination], {})))
        for (int k = step->begin; k < step->end; ++k)
          shares[sweep.pairs[k].right].push_back({at_[sweep.pairs[k].left], weight});
    auto collected = [&](const std::vector<Variable>& variables) {
      Pending pending;
      for (const Variable& variable : variables) pending[variable.key] = std::move(shares[variable.slot]);
      return summed(recorder_, pending);
    };
    return {collected(block_.masters), collected(block_.sources)};
  }

 private:
  Recorder& recorder_;
  Block block_;
  std::vector<int> at_;
};

// Gaussian elimination among the few masters of one sector.
class Echelon {
 public:
  // Apart from subsectors, `integrals` add up to `masters`.
  struct Row {
    Combination masters, integrals;
  };

  explicit Echelon(Recorder& recorder) : recorder_(recorder) {}

  Row remainder(Row row) {
    for (const auto& [known, inverse] : rows_)
      if (auto lead = row.masters.find(known.masters.begin()->first); lead != row.masters.end()) {
        int factor = recorder_.sum({{lead->second, inverse}});
        row = {combined(row.masters, known.masters, factor), combined(row.integrals, known.integrals, factor)};
      }
    return row;
  }

  void add(const Row& row) {
    if (Row rest = remainder(row); !rest.masters.empty())
      rows_.emplace_back(rest, recorder_.sum({{Tape::UNIT, rest.masters.begin()->second}}, true));
  }

  Combination combined(const Combination& first, const Combination& second, int factor) {
    Pending pending;
    add_to(pending, first, Tape::UNIT), add_to(pending, second, factor);
    return summed(recorder_, pending);
  }

 private:
  Recorder& recorder_;
  std::vector<std::pair<Row, int>> rows_;  // each with minus the inverse of its first coefficient
};

// The tape's inputs are the parameters and a weight for each integral. Its outputs are the coefficients of `basis`.
struct Replay {
  int denominators;
  Tape tape;
  std::vector<Key> basis;
};

class Reduction {
 public:
  // With `keeps_dots`, any integral without a numerator stays as it is.
  Reduction(const Relations& relations, const std::vector<Key>& integrals, const std::vector<std::uint64_t>& weights,
            const Candidates& candidates, bool keeps_dots, const Poll& poll)
      : relations_(relations), candidates_(candidates), keeps_dots_(keeps_dots), poll_(poll),
        recorder_(relations, weights) {
    for (size_t i = 0; i < integrals.size(); ++i) hand_down({{integrals[i], Recorder::weight(i)}});
    while (!pending_.empty()) {
      auto next = pending_.extract(std::prev(pending_.end()));
      reduce(next.key(), summed(recorder_, next.mapped()));
    }
  }

  Replay finish() {
    std::vector<Key> basis;
    std::vector<int> outputs;
    for (auto [key, slot] : summed(recorder_, result_)) basis.push_back(key), outputs.push_back(slot);
    return {relations_.denominators, recorder_.finish(outputs), basis};
  }

 private:
  static std::set<Key> keys_of(const Combination& terms) {
    std::set<Key> keys;
    for (auto term : terms) keys.insert(term.first);
    return keys;
  }

  void hand_down(const Combination& terms) {
    for (auto [key, slot] : terms)
      if (Shape shape(key); relations_.has_scale(shape.sector))
        (keeps_dots_ && !shape.rank ? result_ : pending_[shape.sector])[key].push_back({Tape::UNIT, slot});
  }

  void reduce(unsigned sector, const Combination& terms) {
    if (terms.empty()) return;
    auto [masters, sources] = RecordedBlock(recorder_, relations_, sector, keys_of(terms), poll_).reduce(terms);
    hand_down(sources);
    for (int level = 0; !masters.empty(); ++level) {
      std::vector<Orbit> orbits = candidates_(sector, level);
      if (orbits.empty())
        throw TooLarge("one of its diagrams has a master that no named integral with primes replaces");
      if (masters.size() == 1 && masters.begin()->first == corner(sector) && orbits[0][0] == corner(sector))
        return add_to(result_, masters, Tape::UNIT);
      if (exchange(sector, masters, orbits)) return;
    }
  }

  // Whether these orbits span the sum. Differences within an orbit come first: being zero, they shorten the basis.
  bool exchange(unsigned sector, const Combination& masters, const std::vector<Orbit>& orbits) {
    std::set<Key> wanted = keys_of(masters);
    std::vector<Combination> elements;
    for (const Orbit& orbit : orbits) {
      wanted.insert(orbit.begin(), orbit.end());
      for (size_t i = 1; i < orbit.size(); ++i)
        elements.push_back({{orbit[0], Tape::UNIT}, {orbit[i], recorder_.integer(-1)}});
    }
    for (const Orbit& orbit : orbits) elements.push_back({{orbit[0], Tape::UNIT}});
    RecordedBlock block(recorder_, relations_, sector, wanted, poll_);
    Echelon echelon(recorder_);
    for (const Combination& element : elements) echelon.add({block.reduce(element).masters, element});
    auto [unspanned, subtracted] = echelon.remainder({block.reduce(masters).masters, {}});
    if (!unspanned.empty()) return false;
    hand_down(block.reduce(echelon.combined(masters, subtracted, Tape::UNIT)).sources);
    for (const Orbit& orbit : orbits)
      for (Key key : orbit)
        if (subtracted.count(key)) result_[orbit[0]].push_back({recorder_.integer(-1), subtracted.at(key)});
    return true;
  }

  const Relations& relations_;
  const Candidates& candidates_;
  bool keeps_dots_;
  const Poll& poll_;
  Recorder recorder_;
  std::map<unsigned, Pending> pending_;  // a subsector's number is below its parent's
  Pending result_;
};

}  // namespace loopcore::by_parts
