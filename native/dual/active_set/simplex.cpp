#include "dual/active_set/simplex.h"

#include <algorithm>

#include "dual/hard_margin.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

// Curvatures are measured against the diagonal terms that they are a difference of. Below the first share they are
// rounding error. The second forgives a precomputed kernel that was rounded to single precision.
constexpr double kFlat = 1e-14;
constexpr double kClearlyNegative = -1e-6;
// Entries of a direction below this share of the largest are rounding error, and must not block a step.
constexpr double kNegligibleEntry = 1e-11;
// A step this long, in units of the largest target over the diagonal, means a margin that is lost in rounding error.
constexpr double kEndlessStep = 1e12;

double square(const std::vector<double>& vector) { return inner_product(vector.data(), vector.data(), length(vector)); }

}  // namespace

Simplex::Simplex(const Iterate& iterate, Hessian& hessian)
    : iterate_(iterate),
      problem_(iterate.problem()),
      job_(hessian.team().job()),
      matrix_(make_basis_matrix(problem_, hessian)),
      hard_margin_(is_hard_margin(problem_)) {
  for (const double term : problem_.linear) largest_target_ = std::max(largest_target_, std::abs(term));
}

std::vector<int> Simplex::runners_up(Index count) const {
  std::vector<std::pair<double, int>> ranked;
  for (Index k = 0; k < length(variables_); ++k) {
    if (const double size = violation(k); size > -HUGE_VAL) ranked.emplace_back(-size, variables_[k]);
  }
  count = std::min(count, length(ranked));
  std::nth_element(ranked.begin(), ranked.begin() + count, ranked.end());
  std::vector<int> nearest(count);
  for (Index k = 0; k < count; ++k) nearest[k] = ranked[k].second;
  return nearest;
}

double Simplex::enlist(Span<const int> candidates) {
  std::vector<int> list;
  KeyNumbers listed;
  const auto add = [&](int i) {
    if (listed.insert(i) == length(list)) list.push_back(i);
  };
  for (Index p = 0; p < length(basis_); ++p) {
    add(variables_[places_[p]]);
    basis_[p].place = places_[p] = static_cast<int>(p);
  }
  for (const int i : candidates) add(i);
  variables_.swap(list);
  return matrix_->bytes(length(variables_));
}

BlockResult Simplex::run(const Extremes& extremes, const PivotGoal& goal) {
  load(extremes);
  level_basis(goal.threshold / 2);
  while (result_.steps < goal.most_pivots && !indefinite_) {
    job_.throw_if_cancelled();
    if (result_.gain > 0 && job_.out_of_time()) break;
    Index k = goal.rule == EnteringRule::kInTurn ? next_in_turn(goal.threshold) : kNone;
    // A turn of degenerate pivots alone would look like a stall.
    if (k == kNone && (goal.rule == EnteringRule::kSteepest || result_.gain == 0)) k = steepest(goal.threshold);
    if (k == kNone) break;
    pivot(k);
    update_gradient();
  }
  unload();
  return std::move(result_);
}

void Simplex::load(const Extremes& extremes) {
  const Index size = length(variables_);
  matrix_->open(variables_);
  result_ = {};
  result_.largest_diagonal = matrix_->largest_diagonal();
  turn_ = length(basis_);
  levels_ = {extremes.level(0), extremes.level(1)};
  gradient_.assign(round_up(size, Vec<double>::kLanes), 0);
  groups_.resize(size);
  for (std::vector<double>* list : {&values_, &rise_offsets_, &fall_offsets_, &pending_}) list->assign(size, 0);
  for (Index k = 0; k < size; ++k) {
    groups_[k] = problem_.group_of(variables_[k]);
    values_[k] = iterate_.value(variables_[k]);
    gradient_[k] = iterate_.gradient(variables_[k]);
    mark(k, k < length(basis_));
  }
  update_gradient();
}

void Simplex::unload() {
  // Only free variables are safe from shrinking.
  for (Index p = length(basis_) - 1; p >= 0; --p) {
    const double value = values_[places_[p]];
    if (value == basis_[p].floor || value == basis_[p].ceiling) leave(p);
  }
  for (Index k = 0; k < length(variables_); ++k) {
    if (values_[k] != iterate_.value(variables_[k])) result_.moves.push_back({variables_[k], values_[k]});
  }
  std::sort(result_.moves.begin(), result_.moves.end(), [](Move a, Move b) { return a.variable < b.variable; });
}

void Simplex::mark(Index k, bool basic) {
  const Interval interval = iterate_.interval(variables_[k]);
  rise_offsets_[k] = basic ? HUGE_VAL : interval.rise_offset(values_[k]);
  fall_offsets_[k] = basic ? -HUGE_VAL : interval.fall_offset(values_[k]);
}

void Simplex::move(int k, double value) {
  if (value == values_[k]) return;
  if (pending_[k] == 0) changes_.push_back({k, 0});
  pending_[k] += value - values_[k];
  values_[k] = value;
}

void Simplex::update_gradient() {
  for (Change& change : changes_) change.amount = std::exchange(pending_[change.variable], 0);
  matrix_->add_product(changes_, gradient_.data());
  changes_.clear();
  for (int group = 0; group < problem_.equalities; ++group) {
    if (members_[group] == 0) continue;
    double sum = 0;
    for (const Piece& piece : basis_) sum += piece.group == group ? gradient_[piece.place] + piece.offset : 0;
    levels_[group] = sum / static_cast<double>(members_[group]);
  }
}

double Simplex::violation(Index k) const {
  const double slope = gradient_[k] - levels_[groups_[k]];
  return std::max(-(slope + rise_offsets_[k]), slope + fall_offsets_[k]);
}

Index Simplex::steepest(double threshold) const {
  Index found = kNone;
  for (Index k = 0; k < length(variables_); ++k) {
    if (const double size = violation(k); size > threshold) {
      threshold = size;
      found = k;
    }
  }
  return found;
}

Index Simplex::next_in_turn(double threshold) {
  while (turn_ < length(variables_)) {
    if (violation(turn_++) > threshold) return turn_ - 1;
  }
  return kNone;
}

// Rounding error lets the basis's slopes drift apart. A Newton step brings them together.
void Simplex::level_basis(double threshold) {
  const auto has_drifted = [&](const Piece& piece) { return std::abs(slope_of(piece)) > threshold; };
  for (bool blocked = true; blocked && std::any_of(basis_.begin(), basis_.end(), has_drifted);) {
    direction_.clear();
    for (const Piece& piece : basis_) direction_.push_back(-slope_of(piece));
    matrix_->factor().solve_lower(direction_.data());
    solve_direction({});
    const Limit limit = ratio_test();
    blocked = limit.distance < 1;
    advance_basis(std::min(limit.distance, 1.0), limit);
    if (blocked) leave(limit.position);
    update_gradient();
  }
}

void Simplex::pivot(Index k) {
  const bool rises = gradient_[k] - levels_[groups_[k]] + rise_offsets_[k] < 0;
  const double sign = rises ? 1 : -1;
  const Piece piece = piece_ahead(k, rises);
  const double end = rises ? piece.ceiling : piece.floor;
  const double shift = problem_.shift_of(variables_[k]);
  std::array<double, kMostGroups> sums{};
  sums[piece.group] = -sign;
  double descent = std::abs(slope_of(piece));
  border_.resize(basis_.size());
  matrix_->border(k, places_, border_.data());
  if (!lacks_basis(piece.group)) ++result_.steps;

  for (;;) {
    const double pivot_square = matrix_->diagonal(k) - square(border_);
    double scale = std::abs(matrix_->diagonal(k));
    if (lacks_basis(piece.group)) {
      // Alone in its group it cannot move. It sets the group's slope.
      indefinite_ = !(pivot_square > kClearlyNegative * scale) || scale == 0;
      if (!indefinite_) join(piece, std::max(pivot_square, kFlat * scale));
      break;
    }
    direction_ = border_;
    for (double& entry : direction_) entry *= -sign;
    const double curvature = std::max(shift, pivot_square + solve_direction(sums));
    for (Index p = 0; p < length(basis_); ++p) scale += direction_[p] * direction_[p] * matrix_->diagonal(places_[p]);
    if (!std::isfinite(scale)) throw overflow_error();
    indefinite_ = pivot_square < kClearlyNegative * scale;
    if (indefinite_) break;

    const Limit limit = ratio_test();
    const double room = std::abs(end - values_[k]);
    const double to_minimum = curvature > 0 ? descent / curvature : HUGE_VAL;
    const double distance = std::min({to_minimum, room, limit.distance});
    if (hard_margin_ && !(distance * result_.largest_diagonal < kEndlessStep * largest_target_)) throw not_separable();
    if (!std::isfinite(distance)) throw overflow_error();
    advance_basis(distance, limit);
    move(piece.place, move_towards(values_[k], end, distance));
    result_.gain += distance * (descent - curvature * distance / 2);
    descent -= distance * curvature;

    if (values_[k] == end) break;
    if (distance == to_minimum) {
      if (shift > 0 || curvature > kFlat * scale) join(piece, std::max({pivot_square, shift, kFlat * scale / 4}));
      break;
    }
    leave(limit.position);
    matrix_->factor().follow_removal(border_);
    descent = std::max(descent, 0.0);
    job_.throw_if_cancelled();
  }
  mark(k, !places_.empty() && places_.back() == k);
}

Simplex::Piece Simplex::piece_ahead(Index k, bool rises) const {
  const Interval interval = iterate_.interval(variables_[k]);
  const double offset = rises ? rise_offsets_[k] : fall_offsets_[k];
  // The offset has the sign of the values on the piece.
  return {static_cast<int>(k), groups_[k], interval.floor(offset), interval.ceiling(offset), offset};
}

// Takes direction_ from L^-1 u to the d with M d + A'q = u and A d = sums. Returns the curvature that the equalities
// add, which is q'(A M^-1 A')q.
double Simplex::solve_direction(const std::array<double, kMostGroups>& sums) {
  const Index size = length(basis_);
  std::array<double, kMostGroups> excess{};
  std::array<double, kMostGroups> schur{1, 1};
  for (int group = 0; group < problem_.equalities; ++group) {
    if (members_[group] == 0) continue;
    excess[group] = inner_product(equality_rows_[group].data(), direction_.data(), size) - sums[group];
    schur[group] = square(equality_rows_[group]);
  }
  const bool coupled = problem_.equalities == 2 && members_[0] > 0 && members_[1] > 0;
  const double cross = coupled ? inner_product(equality_rows_[0].data(), equality_rows_[1].data(), size) : 0;
  std::array<double, kMostGroups> q{};
  q[1] = (excess[1] - cross / schur[0] * excess[0]) / (schur[1] - cross / schur[0] * cross);
  q[0] = (excess[0] - cross * q[1]) / schur[0];
  for (int group = 0; group < problem_.equalities; ++group) {
    add_multiple(-q[group], equality_rows_[group].data(), size, direction_.data());
  }
  matrix_->factor().solve_upper(direction_.data());
  balance_direction(sums);
  return q[0] * excess[0] + q[1] * excess[1];
}

// Clears the negligible entries, and lets each group's largest one make its sum exact.
void Simplex::balance_direction(const std::array<double, kMostGroups>& sums) {
  double largest = 0;
  for (const double entry : direction_) largest = std::max(largest, std::abs(entry));
  for (double& entry : direction_) entry = std::abs(entry) < kNegligibleEntry * largest ? 0 : entry;
  for (int group = 0; group < problem_.equalities; ++group) {
    Index leader = kNone;
    double lead = -1;
    double sum = 0;
    for (Index p = 0; p < length(basis_); ++p) {
      if (basis_[p].group != group) continue;
      sum += direction_[p];
      if (std::abs(direction_[p]) > lead) {
        lead = std::abs(direction_[p]);
        leader = p;
      }
    }
    if (leader != kNone) direction_[leader] = sums[group] - (sum - direction_[leader]);
  }
}

// Of several that block at once, the fastest leaves, which keeps the basis furthest from singular.
Simplex::Limit Simplex::ratio_test() const {
  Limit limit;
  double fastest = 0;
  for (Index p = 0; p < length(basis_); ++p) {
    const double speed = std::abs(direction_[p]);
    const double room = std::abs((direction_[p] > 0 ? basis_[p].ceiling : basis_[p].floor) - values_[places_[p]]);
    const double distance = speed > 0 ? room / speed : HUGE_VAL;
    if (distance > limit.distance || (distance == limit.distance && speed <= fastest)) continue;
    limit = {distance, p};
    fastest = speed;
  }
  return limit;
}

void Simplex::advance_basis(double distance, const Limit& limit) {
  for (Index p = 0; p < length(basis_); ++p) {
    const double way = distance * std::abs(direction_[p]);
    const double end = direction_[p] > 0 ? basis_[p].ceiling : basis_[p].floor;
    if (p == limit.position && distance == limit.distance) {
      move(places_[p], end);
    } else if (way > 0) {
      move(places_[p], move_towards(values_[places_[p]], end, way));
    }
  }
}

void Simplex::join(const Piece& piece, double pivot_square) {
  const double pivot = std::sqrt(pivot_square);
  matrix_->append(piece.place, border_.data(), pivot);
  for (int group = 0; group < problem_.equalities; ++group) {
    std::vector<double>& row = equality_rows_[group];
    row.push_back(((group == piece.group ? 1 : 0) - inner_product(row.data(), border_.data(), length(row))) / pivot);
  }
  basis_.push_back(piece);
  places_.push_back(piece.place);
  ++members_[piece.group];
}

void Simplex::leave(Index position) {
  matrix_->factor().remove(position);
  for (int group = 0; group < problem_.equalities; ++group) matrix_->factor().follow_removal(equality_rows_[group]);
  --members_[basis_[position].group];
  mark(places_[position], false);
  basis_.erase(basis_.begin() + position);
  places_.erase(places_.begin() + position);
}

}  // namespace widemargin
