#include "dual/classic/pair_step.h"

#include <limits>

namespace widemargin {

// As it stands it is nobody, who has no slope and never runs out of room.
struct PairStep::Walker {
  int variable = kNobody;
  double rate = 0;
  Interval interval{-HUGE_VAL, HUGE_VAL, 0};
  double origin = 0;
  double value = 0;
  double gradient = 0;
  double diagonal = 0;
  const double* column = nullptr;

  double change() const { return value - origin; }
  double limit() const { return rate > 0 ? interval.ceiling(value) : interval.floor(value); }
  double room() const { return std::abs((limit() - value) / rate); }
  // Its part of the objective's slope on the present piece, before the curvature is counted.
  double slope() const {
    return rate * (gradient + (rate > 0 ? interval.rise_offset(value) : interval.fall_offset(value)));
  }
  void go(double distance) { value = move_towards(value, limit(), distance * std::abs(rate)); }
};

PairStep::PairStep(Descent& descent, Columns& columns)
    : descent_(descent), columns_(columns), iterate_(descent.iterate()) {
  for (const double value : columns.diagonal())
    descent.note_diagonal(std::abs(value) + descent.problem().kernel_offset);
}

bool PairStep::take_worst(double relaxation) {
  const Pair pair = Thresholds(iterate_).fold(descent_.active()).worst();
  return pair.gap() > descent_.tolerance() && take(pair, relaxation);
}

bool PairStep::take(Leg first, Leg second, double relaxation) {
  if (first.variable == second.variable) return false;
  if (first.variable == kNobody) std::swap(first, second);
  Walker a = start(first);
  Walker b = start(second);
  const double gain = walk(a, b, relaxation);
  if (a.change() == 0 && b.change() == 0) return false;
  update_gradient(a, b);
  descent_.count(1, gain);
  return true;
}

PairStep::Walker PairStep::start(Leg leg) {
  const int i = leg.variable;
  if (i == kNobody) return {};
  const double value = iterate_.value(i);
  const double diagonal = columns_.diagonal()[i] + descent_.problem().shift_of(i);
  return {i, leg.rate, iterate_.interval(i), value, value, iterate_.gradient(i), diagonal, columns_.column(i)};
}

// Returns by how much the objective falls.
double PairStep::walk(Walker& first, Walker& second, double relaxation) const {
  constexpr int kMostPieces = 3;
  const double between = second.variable == kNobody ? 0 : first.column[second.variable];
  const double net_rate = first.rate + second.rate;
  const double curvature = first.rate * (first.rate * first.diagonal + second.rate * between) +
                           second.rate * (second.rate * second.diagonal + first.rate * between) +
                           net_rate * net_rate * descent_.problem().kernel_offset;
  const double resistance = curvature / relaxation;
  double travelled = 0;
  double gain = 0;
  for (int piece = 0; piece < kMostPieces; ++piece) {
    const double pull = -(first.slope() + second.slope());
    const double slope = pull - resistance * travelled;
    if (!(slope > 0)) break;
    const double room = std::min(first.room(), second.room());
    double distance = resistance > 0 ? std::min(room, slope / resistance) : room;
    if (std::isinf(distance)) distance = endless_distance(slope);
    if (!std::isfinite(distance * curvature)) throw overflow_error();
    first.go(distance);
    second.go(distance);
    gain += distance * (pull - curvature * (travelled + distance / 2));
    travelled += distance;
    if (distance < room) break;
  }
  return gain;
}

// Where the objective falls along a line for ever, a very long step lets the loop see that there is no optimum.
double PairStep::endless_distance(double slope) const {
  const double scale = descent_.largest_diagonal() > 0 ? descent_.largest_diagonal() : 1;
  return slope / (std::numeric_limits<double>::epsilon() * scale);
}

void PairStep::update_gradient(const Walker& first, const Walker& second) {
  const DualProblem& problem = descent_.problem();
  const double a = first.change();
  const double b = second.change();
  const double offset = problem.kernel_offset * (a + b);
  const double* column_a = first.column;
  const double* column_b = second.variable == kNobody ? first.column : second.column;
  double* __restrict gradient = iterate_.gradient().data();
  const auto update = [=](Index i) { gradient[i] += (a * column_a[i] + b * column_b[i]) + offset; };
  const Span<const int> active = descent_.active();
  if (active.size() == problem.size()) {
    for (Index i = 0; i < active.size(); ++i) update(i);
  } else {
    for (const int i : active) update(i);
  }
  for (const Walker* walker : {&first, &second}) {
    if (walker->variable == kNobody) continue;
    gradient[walker->variable] += problem.shift_of(walker->variable) * walker->change();
    descent_.set_value(walker->variable, walker->value);
  }
}

}  // namespace widemargin
