// loopcore.solve.by_parts._kernel. Long work runs without the GIL, and looks for Ctrl-C as it goes.
#include <nanobind/operators.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>

#include "origin.h"
#include "binding.h"

using namespace loopcore;
using namespace loopcore::by_parts;

namespace {

using Rows = std::vector<std::vector<double>>;  // for each digit, the real parts of all lanes and then the imaginary
using Words = std::vector<std::uint64_t>;
using Numbers = std::vector<Number>;
using Conditions = std::map<unsigned, std::vector<std::tuple<Powers, int, Number>>>;

void bind_numbers(nb::module_& m) {
  nb::class_<Number> number(m, "Number");
  number.def("__init__", [](Number* self, int width, int exponent, const Rows& digits) {
    Number raw(digits.size() + 1), one(1, 1);
    *raw.cell() = {exponent, int(digits.size()), true, {}};
    for (size_t i = 0; i < digits.size(); ++i)
      for (int k = 0; k < 2 * LANES; ++k) raw.part(i, k / LANES)[k % LANES] = digits[i].at(k);
    new (self) Number(Number::sum({{one.cell(), raw.cell()}}, checked_width(width)));
  });
  number.def("digits", [](const Number& self) {
    Rows digits(self.cell()->length, std::vector<double>(2 * LANES));
    for (size_t i = 0; i < digits.size(); ++i)
      for (int k = 0; k < 2 * LANES; ++k) digits[i][k] = self.part(i, k / LANES)[k % LANES];
    return std::make_pair(self.cell()->exponent, digits);
  });
  number.def_static("of", [](std::complex<double> z) { return Number::of(spread(z.real()), spread(z.imag())); });
  number.def("size", &Number::size).def("exp", &Number::exp).def("__pow__", &Number::power);
  number.def("__complex__", [](const Number& self) {
    return self.cell()->leading(0) * std::ldexp(1, RADIX_BITS * self.cell()->exponent);
  });
  number.def(nb::self + nb::self).def(nb::self - nb::self).def(-nb::self);
  number.def(nb::self * nb::self).def(nb::self / nb::self);
  m.def("dot", [](const std::vector<const Number*>& left, const std::vector<const Number*>& right, int width) {
    std::vector<Product> products;
    for (size_t i = 0; i < left.size(); ++i) products.push_back({left[i]->cell(), right.at(i)->cell()});
    return Number::sum(products, checked_width(width));
  });
  m.def("run_in_doubles", [](const Numbers& inputs, const std::vector<std::vector<std::pair<int, int>>>& sums,
                             int width, bool allows_wide) {
    Doubles doubles(allows_wide);
    if (width < 1 || !doubles.serves(bits_in(width))) throw TooLarge("no such doubles");
    Storage cells((inputs.size() + sums.size()) * lanes_in(width));
    std::vector<Lanes*> at;
    auto next = [&] { return at.emplace_back(cells.data() + at.size() * lanes_in(width)); };
    for (const Number& input : inputs) doubles.store(next(), input, width, 0);
    auto known = [&](int slot) { return size_t(slot) < at.size() ? slot : throw std::out_of_range("no such slot"); };
    Program program;
    for (const auto& sum : sums) {
      std::vector<Pair> products;
      for (auto [left, right] : sum) products.push_back({known(left), known(right)});
      program.add(at.size(), products), next();
    }
    doubles.run(program, at.data(), width);
    return doubles.load(at.at(at.size() - 1), width);
  });
}

void bind_systems(nb::module_& m) {
  nb::class_<Relations> relations(m, "Relations");
  relations.def("__init__", [](Relations* self, const std::vector<Generator>& generators, const Matrix& combinations,
                               const Symmetries& symmetries, int loops, const std::vector<bool>& has_scale,
                               std::uint64_t prime, const Words& values, const Words& slopes) {
    new (self) Relations(generators, combinations, symmetries, loops, has_scale, {prime, values, slopes});
  });
  relations.def_rw("is_thorough", &Relations::is_thorough);
  nb::class_<System> system(m, "System");
  system.def(
      "__init__",
      [](System* self, const Relations& relations, const std::vector<Powers>& outputs,
         std::optional<nb::callable> probes, const std::vector<bool>& is_polynomial) {
        Probes keys;
        if (probes)
          keys = [&](unsigned sector) { return packed(call_python<std::vector<Powers>>(*probes, "__call__", sector)); };
        WithoutGil released;
        new (self) System(build_system(relations, packed(outputs), keys, is_polynomial, SignalPoll{1}));
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  system.def("holds_for", [](const System& self, std::uint64_t prime, const Words& values, const Words& slopes) {
    return holds_for(self, {prime, values, slopes});
  });
  system.def_ro("degree", &System::degree);
  system.def_prop_ro("masters", [](const System& self) { return unpacked(self.masters, self.denominators); });
  system.def_prop_ro("blocks", [](const System& self) {
    std::vector<std::tuple<unsigned, size_t, size_t, size_t>> blocks;
    for (const Block& block : self.blocks)
      blocks.emplace_back(block.sector, block.unknowns.size(), block.factor.pairs.size(), block.sweep.pairs.size());
    return blocks;
  });
}

void bind_series(nb::module_& m) {
  nb::class_<Point>(m, "Point").def(nb::init<Numbers, Numbers, Number, Number, Number, std::array<double, LANES>>());
  nb::class_<Effort>(m, "Effort").def(nb::init<int, double, double, double>());
  m.def("bits_in", bits_in);
  m.def("doubles_for", [](double bits) { return Doubles().width_for(bits); });
  m.def("width_for", [](double bits) { return Digits().width_for(bits); });
  m.def("branch_weights", branch_weights).def("binomial_series", binomial_series);
  m.def("powers", [](const Number& first, const Number& base, int terms) {
    std::vector<Number> powers{first};
    while (int(powers.size()) < terms) powers.push_back(powers.back() * base);
    return powers;
  });
  nb::class_<Expansion> series(m, "Expansion");
  series.def("masters", [](const Expansion& it, const Numbers& by) { return it.weighted(it.system->masters, by); });
  series.def("outputs", [](const Expansion& it, const Numbers& by) { return it.weighted(it.system->outputs, by); });
  series.def("sums", [](const Expansion& self, const std::vector<Powers>& integrals, const Numbers& by) {
    return self.weighted(packed(integrals), by);
  });
  series.def("masters_at", [](const Expansion& self, const Number& u, const Number& factor) {
    return self.weighted(self.system->masters, u, factor);
  });
  series.def("reach", [](const Expansion& self, double bits) { return self.reach(self.system->masters, bits); });
  series.def("output_reach", [](const Expansion& self, double bits) { return self.reach(self.system->outputs, bits); });
  m.def("expand",
        [](std::shared_ptr<const System> system, const Point& point, const Numbers& masters, const Effort& effort) {
          WithoutGil released;
          return expand(system, point, masters, effort, SignalPoll{1});
        });
  m.def("start", [](std::shared_ptr<const System> system, const Point& point,
                    const std::vector<std::pair<Number, Conditions>>& given, const std::vector<Number>& totals,
                    const Effort& effort) {
    std::vector<Branch> branches;
    for (const auto& [exponent, conditions] : given) {
      Branch& branch = branches.emplace_back(Branch{exponent, {}});
      for (const auto& [sector, list] : conditions) {
        std::vector<Condition>& own = branch.conditions[sector];
        for (const auto& [powers, power, value] : list) own.push_back({pack(powers), power, value});
      }
    }
    WithoutGil released;
    return in_fastest_arithmetic(effort.bits, [&](const Arithmetic& arithmetic) {
      return Origin(system, point, branches, totals, Layout(arithmetic, effort), SignalPoll{1}).expansions;
    });
  });
}

}  // namespace

template <>
struct nanobind::detail::is_copy_constructible<Expansion> : std::false_type {};

NB_MODULE(_kernel, m) {
  m.attr("LANES") = LANES, m.attr("DIGIT_BITS") = RADIX_BITS, m.attr("LAST_TERMS") = LAST_TERMS;
  nb::exception<TooLarge>(m, "TooLarge");
  nb::exception<Singular>(m, "Singular", PyExc_ArithmeticError);
  bind_numbers(m);
  bind_systems(m);
  bind_series(m);
  bind_replay(m);
}
