// The Python face of the kernel: picks the instruction set, releases the GIL, and lends a pass its host.

#include "binding.h"
#include "host.h"

using namespace loopcore;

namespace {

template <class T>
nb::bytes bytes_of(const std::vector<T>& items) {
  return nb::bytes(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
}

std::vector<Wide> numbers(const nb::bytes& bytes, std::size_t limbs) {
  std::vector<Wide> found;
  std::vector<double> all(bytes.size() / sizeof(double));
  std::copy_n(bytes.c_str(), all.size() * sizeof(double), reinterpret_cast<char*>(all.data()));
  for (std::size_t i = 0; i + 2 * limbs < all.size(); i += 2 * limbs + 1) found.push_back(Wide::read(&all[i], limbs));
  return found;
}

// The fields of `Outcome` in solve/stored/host.py.
nb::tuple fields(const Outcome& o) {
  int limbs = o.limbs;
  std::vector<double> values(o.values.size() * (2 * limbs + 1));
  for (std::size_t i = 0; i < o.values.size(); ++i) o.values[i].write(&values[i * (2 * limbs + 1)], limbs);
  nb::list along;
  for (const Outcome& part : o.along) along.append(fields(part));
  return nb::make_tuple(bytes_of(values), limbs, o.table, along, bytes_of(o.has_limit), bytes_of(o.is_real),
                        bytes_of(o.has_pole), bytes_of(o.has_finite_vacuum), o.vacuum_has_limits, o.is_stiff,
                        o.spare_bits, o.terms);
}

// A loopcore.exact.ball.Ball.
struct HostNumber {
  nb::object z;
  static inline nb::handle type;
  explicit HostNumber(int n = 0) : z(type(n)) {}
  HostNumber(nb::handle z) : z(nb::borrow(z)) {}
  HostNumber operator+(const HostNumber& other) const { return {z + other.z}; }
  HostNumber operator-(const HostNumber& other) const { return {z - other.z}; }
  HostNumber operator*(const HostNumber& other) const { return {z * other.z}; }
  HostNumber operator/(const HostNumber& other) const { return {z / other.z}; }
  HostNumber conjugate() const { return {z.attr("conjugate")()}; }
};

struct PythonHost : Host {
  nb::handle self;
  int limbs;

  Points offsets(int stage, int cut, bool from_axis) {
    return call_python<Points>(self, "offsets", stage, cut, from_axis);
  }
  Points zeros(int stage, int polynomial) { return call_python<Points>(self, "zeros", stage, polynomial); }
  Sizes sizes(int table, int i) { return call_python<Sizes>(self, "sizes", table, i); }

  std::vector<Route> routes(const Singularities& singular) {
    std::vector<Route> found;
    with_gil([&] {
      for (nb::handle one : self.attr("routes")(Singularities(singular))) {
        auto [gain, legs, centre, samples] = nb::cast<std::tuple<double, std::vector<Leg>, double, nb::bytes>>(one);
        found.push_back({gain, legs, centre, 0, 0, numbers(samples, limbs), int(found.size())});
      }
    });
    return found;
  }

  std::vector<Wide> inputs(int stage, const Route& route, const Outcome& vacuum, int width) {
    std::vector<Wide> found;
    auto ask = [&] { return self.attr("inputs")(stage, route.centre, route.legs[0].offset, fields(vacuum), width); };
    return with_gil([&] { found = numbers(nb::cast<nb::bytes>(ask()), width); }), found;
  }

  int follow(int stage, const Route& route, const Outcome& vacuum, const Spiral* spiral,
             const std::array<std::vector<int>, 2>& terms, int tolerance, int loss) {
    int table;
    with_gil([&] {
      nb::object circle = nb::none();
      if (spiral) circle = nb::make_tuple(spiral->first, spiral->per_turn, spiral->radius);
      auto course = nb::make_tuple(std::vector(route.legs), route.centre, terms, tolerance, loss, route.closeness());
      table = nb::cast<int>(self.attr("follow")(stage, course, fields(vacuum), route.number, circle));
    });
    return table;
  }

  void take_limits(const Spiral& spiral, const std::vector<int>& wanted, Outcome& outcome) {
    with_gil([&] {
      int bits = spiral.bits + CHECK_BITS;
      nb::object given = self.attr("unit_circle")(2 * spiral.per_turn, bits), samples = self.attr("sample");
      std::vector<HostNumber> roots;
      for (nb::handle root : given[0]) roots.push_back(root);
      auto read = [&](int sample, int index) {
        auto [z, error] = nb::cast<std::pair<nb::object, double>>(samples(outcome.table, sample, index));
        return Limit<HostNumber>{{z}, error};
      };
      auto size = [](const HostNumber& number) { return nb::cast<double>(number.z.attr("size")); };
      Means means(spiral, std::move(roots), HostNumber(nb::object(given[1])), bits, size);
      nb::list found;
      for (const auto& [value, error, exists] : means.limits(read, wanted, [] {}))
        outcome.has_limit[found.size()] = exists, found.append(nb::make_tuple(value.z, error));
      self.attr("keep_limits")(outcome.table, found);
    });
  }
};

// The numbers are s, Q^2 and the masses, with the plan's limbs. Returns None if they need more.
nb::object run(const Plan& plan, const nb::bytes& given, nb::handle self, std::tuple<int, int, bool, bool, bool> lent,
               std::tuple<int, int, int, bool, bool, bool> choices, bool portable_only) {
  std::vector<Wide> inputs = numbers(given, plan.limbs);
  if (int(inputs.size()) != plan.masses + 2) throw std::invalid_argument("a pass needs s, Q^2 and each mass");
  PythonHost host;
  Settings s{0, 0, 0, false, SignalPoll()};
  std::tie(host.spread, host.size, host.is_extreme, host.uses_kernel, host.has_routes) = lent;
  std::tie(s.tolerance, s.path, s.sheet, s.renormalized, s.tries_two_runs, s.is_stiff) = choices;
  host.self = self, host.limbs = plan.limbs, s.host = &host;
  Outcome outcome;
  try {
    WithoutGil released;
    outcome =
        LOOPCORE_FASTEST(pass, portable_only)(plan, {{inputs.begin() + 2, inputs.end()}, inputs[0], inputs[1]}, s);
  } catch (const Unserved& error) {
    if (error.needs_wider_inputs) return nb::none();
    throw;
  }
  return fields(outcome);
}

void construct_plan(Plan* self, const nb::bytes& bytes) {
  Reader reader(bytes.c_str(), bytes.size());
  new (self) Plan(read_plan(reader));
}

// Straight down from infinity to an offset, whose own leg is not included.
std::tuple<double, std::vector<Leg>, double> approach(Singularities moved, Complex end) {
  moved.target += end;
  for (Points* points : {&moved.barriers, &moved.apparent})
    for (Complex& point : *points) point -= end;
  Route route = Rays(moved, 0).along_ray({0, 1}, 0);
  if (route.legs[0].length == 0) route.legs.clear();
  for (Leg& leg : route.legs) leg.offset += end, leg.samples = 0;
  return {route.far_gain, route.legs, route.centre};
}

}  // namespace

NB_MODULE(_kernel, module) {
  using S = Singularities;
  nb::set_leak_warnings(false);  // cached plans live until the interpreter ends
  HostNumber::type = nb::object(nb::module_::import_("loopcore.exact.ball").attr("Ball")).release();
  nb::exception<SingularMatrix>(module, "SingularMatrix", PyExc_ZeroDivisionError);
  nb::exception<Malformed>(module, "Malformed", PyExc_ValueError);
  nb::exception<Unserved>(module, "Unserved", PyExc_ArithmeticError);
  nb::class_<Plan>(module, "Plan").def("__init__", construct_plan).def("run", run);
  nb::class_<Leg>(module, "Leg")
      .def_ro("offset", &Leg::offset)
      .def_ro("radius_exponent", &Leg::radius_exponent)
      .def_rw("samples", &Leg::samples)
      .def_ro("stiffness", &Leg::stiffness)
      .def_ro("halvings", &Leg::halvings)
      .def_ro("length", &Leg::length);
  nb::class_<S>(module, "Singularities")
      .def_ro("target", &S::target)
      .def_ro("thresholds", &S::thresholds)
      .def_ro("barriers", &S::barriers)
      .def_ro("apparent", &S::apparent)
      .def_ro("reach", &S::reach)
      .def_rw("floor", &S::floor)
      .def_ro("nearness", &S::nearness)
      .def_prop_ro("on_threshold", &S::on_threshold)
      .def("leg", [](const S& self, Complex centre, double step) { return Rays(self, 0).leg(centre, step, 0); })
      .def("approach", approach);
  bind_function(module);
  module.attr("RANGE") = RANGE, module.attr("CHECK_BITS") = CHECK_BITS, module.attr("MAX_STEPS") = Rays::MAX_STEPS;
  module.attr("CLEAR_BITS") = CLEAR_BITS, module.attr("DISTINCT") = DISTINCT;
  module.def("instruction_set", [] { return has_avx2() ? "AVX2" : "portable"; });
}
