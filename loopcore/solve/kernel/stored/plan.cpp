// Reads a plan, and checks what the engine takes for granted.
#include "plan.h"

#include <cmath>

namespace loopcore {
namespace {

constexpr int MOST_IN_CUT = 8, MOST_STAGES = 16, MOST_MASSES = 1 << 12, MOST_REGISTERS = 1 << 26;

std::vector<Row> read_rows(Reader& in, const Program& program) {
  return in.list([&] {
    return in.list([&] {
      int state = in.between(0, int(program.orders.size()) - 1);
      return std::array<int, 4>{state, in.between(0, program.orders[state]), in.between(0, MOST),
                                in.between(0, program.registers - 1)};
    });
  });
}

// As plan/blocks.py measures them: each block is expanded as far as its users read.
void check_blocks(const Program& program) {
  std::vector<const Block*> block_of;
  const auto& ends = program.group_ends;
  require(std::adjacent_find(ends.begin(), ends.end(), std::greater_equal<>()) == ends.end());
  for (const Block& block : program.blocks) {
    require(block.begin == int(block_of.size()) && block.begin < block.end);
    require(std::binary_search(ends.begin(), ends.end(), block.end));
    block_of.resize(block.end, &block);
  }
  require(!block_of.empty() && block_of.size() == program.orders.size());
  require(program.equations.size() == block_of.size() && program.weights.size() == block_of.size());
  for (std::size_t row = 0; row < block_of.size(); ++row) {
    const Block& block = *block_of[row];
    int leading = -MOST;
    for (auto [state, order, power, value] : program.equations[row]) {
      const Block& source = *block_of[state];
      int rise = power - order - program.weights[row];
      if (state >= block.begin) {
        require(state < block.end && order <= 1);
        leading = std::max(leading, rise);
      } else {
        require(source.lookahead >= block.lookahead + order - 1 && block.top >= source.top + rise);
        require(source.far_lookahead >= block.far_lookahead + rise);
      }
    }
    require(leading == 0);
  }
  for (const Row& row : program.outputs)
    for (auto [state, order, power, value] : row) require(block_of[state]->lookahead >= order);
  for (const Given& given : program.boundary) require(given.power <= block_of[given.state]->top);
}

Program read_program(Reader& in) {
  Program program;
  program.depth = in.between(1, MOST);
  program.registers = in.between(1, MOST_REGISTERS);
  auto a_register = [&] { return in.between(0, program.registers - 1); };
  program.loaded = in.list(a_register);
  program.operations = in.list([&] { return std::array<int, 3>{a_register(), a_register(), a_register()}; });
  // Only an empty sum is neither loaded nor computed.
  require(std::size_t(program.registers) <= program.loaded.size() + program.operations.size() + 1);
  program.orders = in.list([&] { return in.between(1, MOST); });
  program.weights = in.list([&] { return in.between(-1, MOST); });
  int states = program.orders.size();
  program.blocks = in.list([&] {
    return Block{in.between(0, states), in.between(0, states), in.between(1, MOST), in.between(0, MOST),
                 in.between(0, MOST)};
  });
  program.group_ends = in.list([&] { return in.between(1, states); });
  program.equations = read_rows(in, program);
  program.outputs = read_rows(in, program);
  program.region_factors = in.list(a_register);
  require(program.region_factors.size() <= MOST);
  program.boundary = in.list([&] {
    return Given{in.between(0, states - 1), in.between(-MOST, MOST),
                 in.between(0, int(program.region_factors.size()) - 1), a_register()};
  });
  program.target = a_register();
  check_blocks(program);
  return program;
}

double finite_number(Reader& in) {
  double number = in.number<double>();
  require(std::isfinite(number));
  return number;
}

Stage read_stage(Reader& in, const Plan& plan) {
  Stage stage{read_program(in)};
  stage.constants = in.list([&] { return finite_number(in); });
  stage.inputs = in.list([&] { return Input{Source(in.between(0, int(Source::vacuum))), in.between(0, INT32_MAX)}; });
  std::size_t each = stage.program.depth * (plan.limbs + 1);
  require(stage.constants.size() + stage.inputs.size() * each == stage.program.loaded.size() * each);
  stage.cuts = in.list([&] { return in.indices(plan.masses); });
  for (const auto& cut : stage.cuts) require(cut.size() <= MOST_IN_CUT);
  stage.singularities = in.list([&] {
    return in.list([&] {
      Monomial term;
      for (int k = 0; k < plan.limbs; ++k) term.coefficient.re[k] = finite_number(in);
      term.coefficient.error = finite_number(in);
      term.degree = in.between(0, MOST);
      term.powers = in.list([&] { return std::array<int, 2>{in.between(0, plan.masses - 1), in.between(1, MOST)}; });
      return term;
    });
  });
  stage.derivatives = in.between(0, MOST);
  stage.output_order = in.between(0, MOST);
  return stage;
}

std::size_t vacuum_count(const Plan& plan, std::size_t stage) {
  return stage + 1 < plan.stages.size() ? plan.stages[stage + 1].program.outputs.size() : 0;
}

void check_inputs(const Plan& plan, std::size_t stage) {
  require(plan.stages[stage].program.depth == plan.stages[0].program.depth);
  for (auto [source, index] : plan.stages[stage].inputs) {
    bool is_mass = source == Source::mass || source == Source::inverse_mass || source == Source::mass_logarithm;
    require(std::size_t(index) < (is_mass ? plan.masses : source == Source::vacuum ? vacuum_count(plan, stage) : 1));
  }
}

}  // namespace

Plan read_plan(Reader& in) {
  Plan plan{in.between(0, MOST_MASSES), in.between(2, WIDEST), in.between(0, MOST)};
  plan.stages = in.list([&] { return read_stage(in, plan); });
  require(!plan.stages.empty() && plan.stages.size() <= MOST_STAGES);
  for (std::size_t stage = 0; stage < plan.stages.size(); ++stage) check_inputs(plan, stage);
  const Stage& last = plan.stages[0];
  require(plan.regions < last.program.depth);
  plan.outputs = in.list([&] {
    return Output{in.between(0, MOST), in.between(-MOST, MOST), in.indices(last.cuts.size()),
                  in.indices(vacuum_count(plan, 0))};
  });
  require(plan.outputs.size() == last.program.outputs.size());
  return plan;
}

}  // namespace loopcore
