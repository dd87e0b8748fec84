#include "dual/active_set/close_pair.h"

#include <algorithm>

#include "core/random.h"

namespace widemargin {
namespace {

struct Side {
  std::vector<int> variables;
  // In the kernel matrix.
  std::vector<int> places;
  std::vector<double> diagonal;
};

// Puts each side in a random order. Returns false if there is no pair to find.
bool split(const DualProblem& problem, const Hessian& hessian, std::uint32_t seed, std::array<Side, 2>& sides) {
  for (int i = 0; i < problem.size(); ++i) {
    if (problem.start[i] != 0) return false;
    if (std::abs(problem.linear[i]) <= problem.epsilon) continue;
    sides[problem.linear[i] < 0 ? 0 : 1].variables.push_back(i);
  }
  Random random(seed);
  for (Side& side : sides) {
    random.shuffle(side.variables.data(), length(side.variables));
    for (const int i : side.variables) side.places.push_back(hessian.place_of(i));
  }
  return !sides[0].variables.empty() && !sides[1].variables.empty();
}

}  // namespace

std::vector<int> pair_by_alternating(const DualProblem& problem, Hessian& hessian, std::uint32_t seed) {
  constexpr Index kSmallBlock = 8;
  std::array<Side, 2> sides;
  if (!split(problem, hessian, seed, sides)) return {};
  KernelMatrix<double>& kernel = hessian.kernel<double>();
  for (Side& side : sides) {
    for (Index first = 0; first < length(side.places); first += kSmallBlock) {
      const Span<const int> block = Span<const int>(side.places).slice(first, kSmallBlock);
      const double* diagonal = kernel.open_block(block);
      side.diagonal.insert(side.diagonal.end(), diagonal, diagonal + block.size());
    }
  }

  std::array<Index, 2> pair{};
  double least = HUGE_VAL;
  for (int moving = 0; !hessian.team().job().out_of_time(); moving = 1 - moving) {
    const Side& other = sides[1 - moving];
    const double weight = -2;
    std::vector<double> distances = sides[moving].diagonal;
    kernel.multiply({&other.places[pair[1 - moving]], 1}, {&weight, 1}, sides[moving].places, distances.data());
    const auto nearest = std::min_element(distances.begin(), distances.end());
    const double distance = *nearest + other.diagonal[pair[1 - moving]];
    if (!(distance < least)) break;
    least = distance;
    pair[moving] = nearest - distances.begin();
  }
  return {sides[0].variables[pair[0]], sides[1].variables[pair[1]]};
}

std::vector<int> pair_by_sampling(const DualProblem& problem, Hessian& hessian, std::uint32_t seed) {
  constexpr int kSamples = 59;
  std::array<Side, 2> sides;
  if (!split(problem, hessian, seed, sides)) return {};
  KernelMatrix<double>& kernel = hessian.kernel<double>();
  std::vector<int> best;
  double least = HUGE_VAL;
  for (int sample = 0; sample < kSamples; ++sample) {
    const Index a = sample % length(sides[0].places);
    const Index b = sample % length(sides[1].places);
    const std::array<int, 2> places{sides[0].places[a], sides[1].places[b]};
    const double* diagonal = kernel.open_block(places);
    const double distance = diagonal[0] + diagonal[1] - 2 * kernel.block_row(0)[1];
    if (distance < least) {
      least = distance;
      best = {sides[0].variables[a], sides[1].variables[b]};
    }
  }
  return best;
}

}  // namespace widemargin
