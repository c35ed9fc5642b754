// The Python face of the kernel: picks the instruction set and releases the GIL.
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <cstring>

#include "engine.h"

namespace nb = nanobind;
using namespace loopcore;

namespace {

bool has_avx2() {
#ifdef LOOPCORE_HAS_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

std::vector<double> doubles(const nb::bytes& bytes) {
    std::vector<double> result(bytes.size() / sizeof(double));
    std::copy_n(bytes.c_str(), result.size() * sizeof(double), reinterpret_cast<char*>(result.data()));
    return result;
}

// Lets Python see Ctrl-C a few times a second.
struct SignalPoll {
    using Clock = std::chrono::steady_clock;
    static constexpr int CALLS_PER_LOOK = 16;
    Clock::time_point last = Clock::now();
    unsigned calls = 0;

    void operator()() {
        if (++calls % CALLS_PER_LOOK || Clock::now() - last < std::chrono::milliseconds(100)) return;
        nb::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        last = Clock::now();
    }
};

using Triple = std::tuple<int, double, double>;

Accuracy accuracy(const Triple& triple) { return {std::get<0>(triple), std::get<1>(triple), std::get<2>(triple)}; }

nb::bytes run(const Program& program, int limbs, const nb::bytes& inputs, const nb::bytes& samples, const Triple& far,
              const std::vector<std::tuple<std::complex<double>, int, double, Triple, int>>& steps,
              double far_centre, double threshold_bits, bool portable_only) {
    Job job{limbs, doubles(inputs), doubles(samples), far_centre, threshold_bits, accuracy(far), {}, SignalPoll()};
    for (const auto& [offset, exponent, reach, triple, count] : steps)
        job.steps.push_back({offset, exponent, reach, accuracy(triple), count});
    if (job.steps.empty() || job.inputs.size() != program.loaded.size() * program.depth * (2 * limbs + 1))
        throw std::invalid_argument("a job needs a step, and a series for each loaded register");
    auto engine = portable::run;
#ifdef LOOPCORE_HAS_AVX2
    if (has_avx2() && !portable_only) engine = avx2::run;
#endif
    std::vector<double> out;
    {
        nb::gil_scoped_release release;
        out = engine(program, job);
    }
    return nb::bytes(reinterpret_cast<const char*>(out.data()), out.size() * sizeof(double));
}

template <class T>
void read(const nb::handle& source, const char* name, T& field) {
    field = nb::cast<T>(source.attr(name));
}

void construct(Program* self, nb::handle source) {
    Program program;
    read(source, "depth", program.depth);
    read(source, "registers", program.registers);
    read(source, "loaded", program.loaded);
    read(source, "operations", program.operations);
    read(source, "orders", program.orders);
    read(source, "weights", program.weights);
    for (auto [begin, end, lookahead, far, top] : nb::cast<std::vector<std::array<int, 5>>>(source.attr("blocks")))
        program.blocks.push_back({begin, end, lookahead, far, top});
    read(source, "group_ends", program.group_ends);
    read(source, "equations", program.equations);
    read(source, "outputs", program.outputs);
    for (auto [state, power, region, value] : nb::cast<Row>(source.attr("boundary")))
        program.boundary.push_back({state, power, region, value});
    read(source, "region_factors", program.region_factors);
    read(source, "target", program.target);
    new (self) Program(std::move(program));
}

}  // namespace

NB_MODULE(_kernel, module) {
    nb::set_leak_warnings(false);  // cached programs live until the interpreter ends
    nb::exception<SingularMatrix>(module, "SingularMatrix", PyExc_ZeroDivisionError);
    nb::class_<Program>(module, "Program").def("__init__", construct).def("run", run);
    module.def("instruction_set", [] { return has_avx2() ? "AVX2" : "portable"; });
}
