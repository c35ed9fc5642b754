// What the parts of the Python module share.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>

namespace loopcore {

// Lets Python see Ctrl-C a few times a second.
struct SignalPoll {
    using Clock = std::chrono::steady_clock;
    static constexpr int CALLS_PER_LOOK = 16;
    Clock::time_point last = Clock::now();
    unsigned calls = 0;

    void operator()() {
        if (++calls % CALLS_PER_LOOK || Clock::now() - last < std::chrono::milliseconds(100)) return;
        nanobind::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        last = Clock::now();
    }
};

void bind_function(nanobind::module_&);  // in prepared/native

}  // namespace loopcore
