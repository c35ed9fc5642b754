// From the integrals asked for, down through the sectors, to a block-triangular system that holds only what they need.
#pragma once

#include "block.h"
#include "sector.h"

namespace loopcore::by_parts {

struct System {
  int denominators;
  std::vector<Block> blocks;            // subsectors first
  std::unordered_map<Key, int> series;  // every stored integral; a scaleless one has none
  std::vector<int> last_use;            // the last block that reads each series
  std::vector<Key> masters, outputs;
  int degree = 0;  // above that of every integral that is a polynomial in x
};

// The integrals of a sector whose leading terms fix its constants.
using Probes = std::function<std::vector<Key>(unsigned)>;

// x d/dx. Where s is light, Euler's theorem makes it a derivative by the heavy masses, and otherwise by the light.
inline Derivative derivative_of(const Relations& relations, Key key) {
  if (relations.value(only(HEAVY_S, 1))) {
    Derivative terms;
    for (int a = 0; a < relations.denominators; ++a) {
      Linear light = only(MASS + a, -power(key, a));
      if (relations.value(only(HEAVY_MASS + a, 1))) light[HEAVY_MASS + a] = power(key, a);
      if (relations.has_slope(light)) terms.emplace_back(key + unit(a), light);
    }
    return terms;
  }
  Linear dimension = only(HALF_DIMENSION, relations.loops);
  Derivative terms;
  for (int a = 0; a < relations.denominators; ++a) {
    dimension[ONE] -= power(key, a);
    if (Linear heavy = only(HEAVY_MASS + a, power(key, a)); relations.value(heavy))
      terms.emplace_back(key + unit(a), heavy);
  }
  terms.emplace_back(key, dimension);
  return terms;
}

// The relations that one sector needs, and what they need in turn.
struct Selection {
  std::set<Key> stored, wanted, all_masters, masters, sources;
  std::vector<std::vector<Entry>> rows;

  // A guess at the work here and in the subsectors, where a dot or a numerator multiplies it.
  size_t cost() const {
    size_t total = 3 * rows.size();
    for (Key key : sources) total += size_t(1) << (2 * Shape(key).dots + Shape(key).rank) >> 1;
    return total;
  }
};

inline Selection select(const Relations& relations, unsigned id, const std::set<Key>& demanded,
                        const std::vector<Key>* probes, int variant, const Poll& poll) {
  Sector sector(relations, id, probes ? Masters::with_dots : Masters::with_numerators, variant, poll);
  Selection found{demanded, demanded, {}, sector.reduce(demanded), {}, {}};
  if (probes && !found.masters.empty()) {
    found.stored.insert(probes->begin(), probes->end());
    for (std::set<Key> known; known != found.masters; found.masters = sector.reduce(found.wanted)) {
      known = found.masters, found.wanted = found.stored;
      for (Key master : known)
        for (const auto& term : derivative_of(relations, master)) found.wanted.insert(term.first);
    }
  }
  std::map<Key, Residue> lower;
  for (auto [row, factor] : sector.relations_for(found.wanted)) {
    relations.relation(row.seed, row.which, found.rows.emplace_back());
    for (const Entry& entry : found.rows.back())
      if (unsigned other = Shape(entry.key).sector; other != id && relations.has_scale(other))
        lower[entry.key] = relations.field.add_product(lower[entry.key], factor, relations.value(entry));
  }
  for (auto [key, value] : lower)
    if (value) found.sources.insert(key);
  found.all_masters = sector.masters();
  return found;
}

// The integrals of a sector, through those of a lower one that is the same diagram. Nothing if a rank is too high.
inline std::optional<Selection> select_twins(const Relations& relations, unsigned id, const std::set<Key>& demanded) {
  if (!relations.has_twin(id)) return {};
  Selection found{demanded, demanded, {}, {}, {}, {}};
  for (std::set<Key> open = demanded; !open.empty(); open.erase(open.begin())) {  // a lower rank has a larger key
    relations.relation(*open.begin(), ~0, found.rows.emplace_back());
    if (found.rows.back().empty()) return {};
    for (const Entry& entry : found.rows.back())
      if (unsigned sector = Shape(entry.key).sector; relations.has_scale(sector))
        (sector == id ? open : found.sources).insert(entry.key);
  }
  return found;
}

// With `probes`, the masters get their differential equations. Without, their values must be given.
inline Block build_block(const Relations& relations, unsigned id, std::set<Key>& stored, const Probes& probes,
                         const Poll& poll) {
  constexpr int ROWS_FOR_VARIANT = 12, MOST_VARIANTS = 8;  // equations are swept so often that choosing them well pays
  std::optional<Selection> twins = select_twins(relations, id, stored);
  std::vector<Key> own = probes && !twins ? probes(id) : std::vector<Key>();
  Selection best = twins ? *twins : select(relations, id, stored, probes ? &own : nullptr, 0, poll);
  int variants = probes && !twins ? std::min<int>(1 + best.rows.size() / ROWS_FOR_VARIANT, MOST_VARIANTS) : 1;
  for (int variant = 1; variant < variants; ++variant)
    if (Selection other = select(relations, id, stored, &own, variant, poll); other.cost() < best.cost())
      best = std::move(other);
  BlockBuilder builder(relations, id, std::move(best.rows), best.wanted, best.all_masters, best.masters, best.sources);
  stored = best.stored;
  for (Key master : best.masters) {
    stored.insert(master);
    if (probes) builder.add_derivative(master, derivative_of(relations, master));
  }
  return builder.finish(stored, bool(probes));
}

// In these sectors x comes only from the numerator, one power at most for each scalar product.
inline void mark_polynomials(System& system, const std::vector<bool>& is_polynomial) {
  auto is_marked = [&](Key key) {
    return Shape(key).sector < is_polynomial.size() && is_polynomial[Shape(key).sector];
  };
  for (Block& block : system.blocks) {
    block.is_polynomial = is_marked(corner(block.sector));
    for (const auto* group : {&block.masters, &block.unknowns})
      for (const Variable& variable : *group)
        if (block.is_polynomial && variable.series >= 0)
          system.degree = std::max(system.degree, Shape(variable.key).rank + 1);
    block.late_sweep = block.sweep_without([&](const Variable& source) { return is_marked(source.key); });
  }
}

inline System build_system(const Relations& relations, const std::vector<Key>& outputs, const Probes& probes,
                           const std::vector<bool>& is_polynomial, const Poll& poll) {
  System system{relations.denominators, {}, {}, {}, {}, outputs};
  std::map<unsigned, std::set<Key>> pending;  // a subsector's number is below its parent's
  for (Key key : outputs)
    if (relations.has_scale(Shape(key).sector)) pending[Shape(key).sector].insert(key);
  size_t products = 0;
  while (!pending.empty()) {
    auto next = pending.extract(std::prev(pending.end()));
    const Block& block = system.blocks.emplace_back(build_block(relations, next.key(), next.mapped(), probes, poll));
    for (Key key : next.mapped()) system.series.emplace(key, system.series.size());
    for (const Variable& source : block.sources) pending[Shape(source.key).sector].insert(source.key);
    if ((products += block.factor.pairs.size()) > MAX_PRODUCTS) throw TooLarge("its reduction needs too much memory");
  }
  std::reverse(system.blocks.begin(), system.blocks.end());
  system.last_use.resize(system.series.size());
  for (size_t b = 0; b < system.blocks.size(); ++b) {
    Block& block = system.blocks[b];
    for (auto* group : {&block.masters, &block.sources, &block.unknowns})
      for (Variable& variable : *group)
        if (auto found = system.series.find(variable.key); found != system.series.end())
          system.last_use[variable.series = found->second] = b;
    for (const Variable& master : block.masters) system.masters.push_back(master.key);
  }
  for (const auto* keys : {&system.masters, &system.outputs})
    for (Key key : *keys)
      if (system.series.count(key)) system.last_use[system.series[key]] = system.blocks.size();
  if (probes) mark_polynomials(system, is_polynomial);
  for (Block& block : system.blocks) block.place_slots();
  return system;
}

// Whether no pivot vanishes at these parameters, which may be a special case of those that the system was built for.
inline bool holds_for(const System& system, const Residues& residues) {
  for (const Block& block : system.blocks)
    if (!factor_residues(residues, block)) return false;
  return true;
}

}  // namespace loopcore::by_parts
