#include "dual/block_smo/block_solver.h"

#include <algorithm>
#include <cstring>
#include <limits>

#include "core/simd.h"
#include "kernel/row_sums.h"

namespace widemargin {
namespace {

// A scan finds where its extreme is by carrying each lane's number in the lowest bits of its value. Twelve bits of
// precision are left even in single, and ranking needs no more.
template <typename T>
struct Tag {
  using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
  static constexpr Bits kMask = kMostLanes - 1;

  static T from_bits(Bits bits) {
    T value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }
  static Index read(T value) {
    Bits bits;
    std::memcpy(&bits, &value, sizeof bits);
    return static_cast<Index>(bits & kMask);
  }
  static WIDEMARGIN_INLINE Vec<T> attach(Vec<T> values, Vec<T> tags) {
    return (values & Vec<T>::all(from_bits(~kMask))) | tags;
  }
};

// Stands in for infinity, which a tag would turn into NaN.
constexpr double kBlocked = 1e30;
constexpr double kFarSlope = 1e20;

}  // namespace

template <typename T>
BlockResult BlockSolver<T>::solve(Span<const int> members, const Extremes& extremes, const BlockGoal& goal) {
  constexpr std::int64_t kStepsBetweenChecks = 1024;
  const Job& job = hessian_.team().job();
  result_ = {};
  relaxation_ = goal.relaxation;
  lay_out(members);
  load(extremes);
  update_and_scan(zeros_.data(), zeros_.data(), 0);
  const bool in_pairs = iterate_.problem().equalities > 0;
  while (result_.steps < goal.most_steps && (in_pairs ? step_pair(goal.reduction) : step_single(goal.reduction))) {
    if (++result_.steps % kStepsBetweenChecks != 0) continue;
    job.throw_if_cancelled();
    if (job.out_of_time()) break;
  }

  for (Index k = 0; k < length(variables_); ++k) {
    const int i = variables_[k];
    if (i == kPadding || values_[k] == iterate_.value(i)) continue;
    result_.moves.push_back({i, values_[k]});
    result_.arrivals += iterate_.is_free(i) ? 0 : 1;
  }
  if (groups_.size() > 1) {
    std::sort(result_.moves.begin(), result_.moves.end(), [](Move a, Move b) { return a.variable < b.variable; });
  }
  return std::move(result_);
}

template <typename T>
void BlockSolver<T>::update_gradient(Span<double> gradient) {
  std::vector<const T*> rows;
  std::vector<double> changes;
  for (Index k = 0; k < length(variables_); ++k) {
    if (variables_[k] == kPadding || values_[k] == iterate_.value(variables_[k])) continue;
    rows.push_back(row(k));
    changes.push_back(values_[k] - iterate_.value(variables_[k]));
  }
  std::vector<double> totals(variables_.size());
  add_weighted_rows<T>(rows, changes, totals, hessian_.team());
  for (Index k = 0; k < length(variables_); ++k) {
    if (variables_[k] != kPadding) gradient[variables_[k]] += totals[k];
  }
}

// Each group gets whole vectors to itself.
template <typename T>
void BlockSolver<T>::lay_out(Span<const int> members) {
  const DualProblem& problem = iterate_.problem();
  variables_.clear();
  groups_.clear();
  for (int group = 0; group < problem.groups(); ++group) {
    const Index begin = length(variables_);
    for (const int i : members) {
      if (problem.group_of(i) == group) variables_.push_back(i);
    }
    variables_.resize(round_up(length(variables_), Vec<T>::kLanes), kPadding);
    if (length(variables_) > begin) groups_.push_back({begin, length(variables_)});
  }
  places_.clear();
  for (const int i : variables_) places_.push_back(hessian_.place_of(i == kPadding ? members[0] : i));
}

template <typename T>
void BlockSolver<T>::load(const Extremes& extremes) {
  const DualProblem& problem = iterate_.problem();
  const Index size = length(variables_);
  kernel_ = &hessian_.kernel<T>();
  const T* kernel_diagonal = kernel_->open_block(places_);
  std::vector<int> free;
  for (int k = 0; k < size; ++k) {
    if (variables_[k] != kPadding && iterate_.is_free(variables_[k])) free.push_back(k);
  }
  kernel_->expect_rows(free);
  unit_ = extremes.violation();
  values_.resize(size);
  intervals_.resize(size);
  folded_.resize(size);
  zeros_.resize(size);
  rows_.assign(size, nullptr);
  for (Buffer<T>* lanes : {&gradient_, &rise_offsets_, &fall_offsets_, &diagonal_, &tags_}) scratch(*lanes, size);

  const std::array<double, kMostGroups> levels{extremes.level(0), extremes.level(1)};
  for (Index k = 0; k < size; ++k) {
    const int i = variables_[k];
    const bool real = i != kPadding;
    intervals_[k] = real ? iterate_.interval(i) : Interval{0, 0, 0};
    values_[k] = real ? iterate_.value(i) : 0;
    const double slope = real ? iterate_.gradient(i) - levels[problem.group_of(i)] : 0;
    folded_[k] = -std::copysign(problem.epsilon, slope);
    gradient_[k] = static_cast<T>(std::clamp((slope + folded_[k]) / unit_, -kFarSlope, kFarSlope));
    set_value(k, values_[k]);
    diagonal_[k] = kernel_diagonal[k] + static_cast<T>(offset_in_block() + (real ? problem.shift_of(i) : 0));
    if (!std::isfinite(diagonal_[k])) throw overflow_error();
    result_.largest_diagonal = std::max<double>(result_.largest_diagonal, std::abs(diagonal_[k]));
    tags_[k] = Tag<T>::from_bits(k);
  }
  least_curvature_ = std::numeric_limits<T>::epsilon() * (result_.largest_diagonal > 0 ? result_.largest_diagonal : 1);
}

template <typename T>
const T* BlockSolver<T>::row(Index k) {
  if (rows_[k] != nullptr) return rows_[k];
  T* values = kernel_->block_row(k);
  if (const auto offset = static_cast<T>(offset_in_block()); offset != 0) {
    for (T& value : Span(values, length(variables_))) value += offset;
  }
  values[k] = diagonal_[k];
  return rows_[k] = values;
}

template <typename T>
void BlockSolver<T>::set_value(Index k, double value) {
  const auto in_units = [&](double offset) {
    return static_cast<T>(std::clamp((offset - folded_[k]) / unit_, -kBlocked, kBlocked));
  };
  values_[k] = value;
  rise_offsets_[k] = in_units(intervals_[k].rise_offset(value));
  fall_offsets_[k] = in_units(intervals_[k].fall_offset(value));
}

// gradient += weight * (plus - minus), then finds each group's steepest variables.
template <typename T>
void BlockSolver<T>::update_and_scan(const T* plus, const T* minus, T weight) {
  using V = Vec<T>;
  T* gradient = gradient_.data();
  const T* rise_offsets = rise_offsets_.data();
  const T* fall_offsets = fall_offsets_.data();
  const T* tags = tags_.data();
  for (Group& group : groups_) {
    V least = V::all(std::numeric_limits<T>::max());
    V greatest = V::all(std::numeric_limits<T>::lowest());
    for (Index k = group.begin, end = group.end; k < end; k += V::kLanes) {
      const V slopes = multiply_add(V::all(weight), V::load(plus + k) - V::load(minus + k), V::load(gradient + k));
      slopes.store(gradient + k);
      least = min(least, Tag<T>::attach(slopes + V::load(rise_offsets + k), V::load(tags + k)));
      greatest = max(greatest, Tag<T>::attach(slopes + V::load(fall_offsets + k), V::load(tags + k)));
    }
    group.rising = lane_within(group, Tag<T>::read(least.least()));
    group.falling = lane_within(group, Tag<T>::read(greatest.greatest()));
  }
}

// The variable whose fall, with the steepest one's rise, would gain most if no bound were in the way.
template <typename T>
Index BlockSolver<T>::best_partner(const Group& group) {
  using V = Vec<T>;
  const T* kernel_row = row(group.rising);
  const T* gradient = gradient_.data();
  const T* fall_offsets = fall_offsets_.data();
  const T* diagonal = diagonal_.data();
  const T* tags = tags_.data();
  const V rise = V::all(static_cast<T>(rise_slope(group.rising)));
  const V own = V::all(diagonal[group.rising]);
  const V least_curvature = V::all(static_cast<T>(least_curvature_));
  V best = V::all(0);
  for (Index k = group.begin, end = group.end; k < end; k += V::kLanes) {
    const V slope = max(V::load(gradient + k) + V::load(fall_offsets + k) - rise, V::all(0));
    const V curvature =
        max(multiply_add(V::all(-2), V::load(kernel_row + k), own + V::load(diagonal + k)), least_curvature);
    best = max(best, Tag<T>::attach(divide_roughly(slope * slope, curvature), V::load(tags + k)));
  }
  const Index partner = lane_within(group, Tag<T>::read(best.greatest()));
  // Gains that underflow or overflow rank nothing.
  return fall_slope(partner) > rise_slope(group.rising) ? partner : group.falling;
}

template <typename T>
bool BlockSolver<T>::step_pair(double goal) {
  const auto violation = [&](const Group& group) { return fall_slope(group.falling) - rise_slope(group.rising); };
  const Group& group = violation(groups_.back()) > violation(groups_.front()) ? groups_.back() : groups_.front();
  if (!(violation(group) > goal)) return false;

  const Index i = group.rising;
  const Index j = best_partner(group);
  const T* row_i = row(i);
  const T* row_j = row(j);
  const double ceiling = intervals_[i].ceiling(values_[i]);
  const double floor = intervals_[j].floor(values_[j]);
  const double curvature = (double{row_i[i]} - row_i[j]) + (double{row_j[j]} - row_i[j]);
  const double distance =
      step_length(fall_slope(j) - rise_slope(i), curvature, std::min(ceiling - values_[i], values_[j] - floor));
  set_value(i, move_towards(values_[i], ceiling, distance));
  set_value(j, move_towards(values_[j], floor, distance));
  update_and_scan(row_i, row_j, static_cast<T>(distance / (unit_ * relaxation_)));
  return true;
}

template <typename T>
bool BlockSolver<T>::step_single(double goal) {
  const Group& group = groups_.front();
  const bool rises = -rise_slope(group.rising) > fall_slope(group.falling);
  const Index k = rises ? group.rising : group.falling;
  const double slope = rises ? -rise_slope(k) : fall_slope(k);
  if (!(slope > goal)) return false;

  const double limit = rises ? intervals_[k].ceiling(values_[k]) : intervals_[k].floor(values_[k]);
  const double distance = step_length(slope, diagonal_[k], std::abs(limit - values_[k]));
  set_value(k, move_towards(values_[k], limit, distance));
  update_and_scan(row(k), zeros_.data(), static_cast<T>((rises ? distance : -distance) / (unit_ * relaxation_)));
  return true;
}

// Where the objective is flat or concave along the step, it falls all the way to the bound.
template <typename T>
double BlockSolver<T>::step_length(double slope_in_units, double curvature, double room) {
  const double slope = slope_in_units * unit_;
  curvature /= relaxation_;
  double distance = curvature > 0 ? std::min(room, slope / curvature) : room;
  if (std::isinf(distance)) distance = slope / least_curvature_;
  if (!std::isfinite(distance * curvature)) throw overflow_error();
  result_.gain += distance * (slope - curvature * distance / 2);
  return distance;
}

template class BlockSolver<float>;
template class BlockSolver<double>;

}  // namespace widemargin
