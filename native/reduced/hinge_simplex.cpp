#include "reduced/hinge_simplex.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "linalg/vectors.h"
#include "reduced/updatable_qr.h"

namespace widemargin {
namespace {

using Vector = UpdatableQr::Vector;

// An edge is followed if it is steeper than this, and than the rounding error of its slope.
constexpr double kLeastSlope = 1e-7;
constexpr double kRounding = 1e-14;
constexpr Index kMostPivotsPerDimension = 200;

enum class Side : std::uint8_t { kShort, kOnMargin, kBeyond };

// A way downhill: a column comes into use, or the row at a place in the basis leaves its margin.
struct Edge {
  bool is_column;
  int index;
  double direction;
  double slope;
};

// Where the slope along an edge rises: a row crosses its margin, or the column at a place in the basis crosses zero.
struct Kink {
  bool is_column;
  int index;
  double distance;
  double rise;
};

// How fast the basic coefficients and Z a change along an edge.
struct Motion {
  Vector changes;
  Vector rates;
};

class Simplex {
 public:
  Simplex(const HingeProgram& program, const Job& job)
      : program_(program),
        sides_(program.rows(), Side::kShort),
        in_use_(program.columns()),
        pull_(program.columns()),
        masses_(program.columns()) {
    for (int i = 0; i < program.rows(); ++i) {
      job.throw_if_cancelled();
      add_multiple(program.costs[i], row(i), program.columns(), pull_.data());
      for (Index j = 0; j < program.columns(); ++j) masses_[j] += program.costs[i] * std::abs(row(i)[j]);
    }
    if (!std::all_of(masses_.begin(), masses_.end(), [](double mass) { return std::isfinite(mass); })) {
      throw overflow_error();
    }
  }

  // None at the optimum. Steepness is slope over the change in Z a, which of the columns only the likeliest is worth
  // measuring.
  std::optional<Edge> steepest_edge() const {
    Vector slopes;
    for (const Column& column : columns_) slopes.push_back(column.sign - pull_[column.index]);
    const Vector multipliers = basis_.solve_transposed(slopes);
    const std::optional<Edge> by_row = steepest_row(multipliers);
    const std::optional<Edge> by_column = steepest_column(multipliers);
    if (!by_row || !by_column) return by_row ? by_row : by_column;
    const Vector rates = motion_along(*by_column, whole_column(by_column->index)).rates;
    const double column_length = std::sqrt(inner_product(rates.data(), rates.data(), length(rates)));
    return by_column->slope / column_length < by_row->slope / std::sqrt(squared_lengths_[by_row->index]) ? by_column
                                                                                                         : by_row;
  }

  // Goes to the edge's lowest point. Returns false if rounding error has hidden it.
  bool follow(const Edge& edge) {
    Vector entering = edge.is_column ? whole_column(edge.index) : Vector();
    const Motion motion = motion_along(edge, entering);
    std::vector<Kink> kinks = kinks_along(motion);
    const auto farther = [](const Kink& a, const Kink& b) { return a.distance > b.distance; };
    std::make_heap(kinks.begin(), kinks.end(), farther);
    auto reached = kinks.end();
    double slope = edge.slope;
    while (slope < kLeastSlope * edge.slope) {
      if (reached == kinks.begin()) return false;
      std::pop_heap(kinks.begin(), reached--, farther);
      slope += reached->rise;
    }
    const double last_length = update_lengths(motion, *reached);
    std::for_each(reached + 1, kinks.end(), [&](const Kink& kink) { cross(kink); });
    if (edge.is_column) {
      add_column({edge.index, edge.direction, std::move(entering)});
    } else {
      release_row(edge.index, edge.direction > 0 ? Side::kBeyond : Side::kShort);
    }
    if (reached->is_column) {
      drop_column(reached->index);
    } else {
      hold_row(reached->index, last_length);
    }
    return true;
  }

  void write(Span<double> coefficients) const {
    const Vector values = basic_values();
    for (Index k = 0; k < length(values); ++k) coefficients[columns_[k].index] = values[k];
  }

 private:
  struct Column {
    int index;
    double sign;
    Vector entries;
  };

  const double* row(int i) const { return program_.matrix.data() + i * program_.columns(); }

  Vector whole_column(int j) const {
    Vector entries(program_.rows());
    for (int i = 0; i < program_.rows(); ++i) entries[i] = row(i)[j];
    return entries;
  }

  Vector at_held_rows(Span<const double> values) const {
    Vector picked;
    for (const int i : rows_) picked.push_back(values[i]);
    return picked;
  }

  Vector at_used_columns(int i) const {
    Vector picked;
    for (const Column& column : columns_) picked.push_back(column.entries[i]);
    return picked;
  }

  Vector basic_values() const { return basis_.solve(at_held_rows(program_.margins)); }

  std::optional<Edge> steepest_row(const Vector& multipliers) const {
    std::optional<Edge> best;
    double best_score = 0;
    for (int k = 0; k < length(rows_); ++k) {
      const double cost = program_.costs[rows_[k]];
      const bool rises = multipliers[k] < 0;
      const double slope = rises ? multipliers[k] : cost - multipliers[k];
      const double score = slope * slope / squared_lengths_[k];
      if (slope >= -kLeastSlope * std::min(cost, 1.0) || score < best_score) continue;
      best_score = score;
      best = {false, k, rises ? 1.0 : -1.0, slope};
    }
    return best;
  }

  std::optional<Edge> steepest_column(const Vector& multipliers) const {
    Vector pulls = pull_;
    for (Index k = 0; k < length(rows_); ++k) add_multiple(multipliers[k], row(rows_[k]), length(pulls), pulls.data());
    std::optional<Edge> best;
    for (int j = 0; j < length(pulls); ++j) {
      const double slope = 1 - std::abs(pulls[j]);
      if (in_use_[j] || slope >= -kLeastSlope - kRounding * masses_[j] || (best && slope >= best->slope)) continue;
      best = {true, j, pulls[j] > 0 ? 1.0 : -1.0, slope};
    }
    return best;
  }

  Motion motion_along(const Edge& edge, const Vector& entering) const {
    Vector rates(program_.rows());
    add_multiple(edge.direction, entering.data(), length(entering), rates.data());
    // What the basic columns must add at the held rows, for all but a released one to stay on their margins.
    Vector wanted = at_held_rows(rates);
    for (double& value : wanted) value = -value;
    if (!edge.is_column) wanted[edge.index] = edge.direction;
    Vector changes = basis_.solve(wanted);
    for (Index k = 0; k < length(columns_); ++k) {
      add_multiple(changes[k], columns_[k].entries.data(), length(rates), rates.data());
    }
    return {std::move(changes), std::move(rates)};
  }

  std::vector<Kink> kinks_along(const Motion& motion) const {
    const Vector values = basic_values();
    Vector outputs(program_.rows());
    std::vector<Kink> kinks;
    for (int k = 0; k < length(columns_); ++k) {
      add_multiple(values[k], columns_[k].entries.data(), length(outputs), outputs.data());
      const double change = motion.changes[k];
      if (columns_[k].sign * change < 0) kinks.push_back({true, k, -values[k] / change, 2 * std::abs(change)});
    }
    for (int i = 0; i < program_.rows(); ++i) {
      const double rate = motion.rates[i];
      if (sides_[i] == Side::kShort ? rate > 0 : sides_[i] == Side::kBeyond && rate < 0) {
        kinks.push_back({false, i, (program_.margins[i] - outputs[i]) / rate, program_.costs[i] * std::abs(rate)});
      }
    }
    return kinks;
  }

  // After a pivot, each edge also moves along the last one by as much as keeps its end in place (Goldfarb and Reid,
  // 1977). Returns the squared length of the edge that leads back.
  double update_lengths(const Motion& motion, const Kink& end) {
    const Vector& rates = motion.rates;
    Vector at_end = end.is_column ? Vector(columns_.size()) : at_used_columns(end.index);
    if (end.is_column) at_end[end.index] = 1;
    Vector products;
    for (const Column& column : columns_) {
      products.push_back(inner_product(column.entries.data(), rates.data(), length(rates)));
    }
    const Vector effects = basis_.solve_transposed(at_end);
    const Vector overlaps = basis_.solve_transposed(products);
    const double pivot = (end.is_column ? motion.changes : rates)[end.index];
    const double own = inner_product(rates.data(), rates.data(), length(rates));
    for (Index k = 0; k < length(rows_); ++k) {
      const double ratio = effects[k] / pivot;
      squared_lengths_[k] = std::max(1.0, squared_lengths_[k] + ratio * (ratio * own - 2 * overlaps[k]));
    }
    return own / (pivot * pivot);
  }

  void cross(const Kink& kink) {
    if (kink.is_column) {
      columns_[kink.index].sign *= -1;
    } else {
      set_side(kink.index, sides_[kink.index] == Side::kShort ? Side::kBeyond : Side::kShort);
    }
  }

  void set_side(int i, Side side) {
    const int change = static_cast<int>(side == Side::kShort) - static_cast<int>(sides_[i] == Side::kShort);
    if (change != 0) add_multiple(change * program_.costs[i], row(i), program_.columns(), pull_.data());
    sides_[i] = side;
  }

  void add_column(Column column) {
    basis_.append_column(at_held_rows(column.entries));
    in_use_[column.index] = true;
    columns_.push_back(std::move(column));
  }

  void drop_column(int place) {
    basis_.remove_column(place);
    in_use_[columns_[place].index] = false;
    columns_.erase(columns_.begin() + place);
  }

  void hold_row(int i, double squared_length) {
    basis_.append_row(at_used_columns(i));
    squared_lengths_.push_back(squared_length);
    set_side(i, Side::kOnMargin);
    rows_.push_back(i);
  }

  void release_row(int place, Side side) {
    basis_.remove_row(place);
    set_side(rows_[place], side);
    rows_.erase(rows_.begin() + place);
    squared_lengths_.erase(squared_lengths_.begin() + place);
  }

  const HingeProgram& program_;
  std::vector<Side> sides_;
  std::vector<bool> in_use_;
  // The sum of cost times row over those short of their margin, and the same of absolute values over all.
  Vector pull_;
  Vector masses_;
  std::vector<int> rows_;
  // For each held row, of the change in Z a along the edge that releases it.
  Vector squared_lengths_;
  std::vector<Column> columns_;
  UpdatableQr basis_;
};

}  // namespace

double HingeProgram::bytes() const {
  const auto rank = static_cast<double>(std::min(rows(), columns()));
  return sizeof(double) * ((rank + 12) * static_cast<double>(rows() + 2 * rank) + 4 * static_cast<double>(columns()));
}

Outcome solve_hinge_program(const HingeProgram& program, const Job& job, Span<double> coefficients) {
  Simplex simplex(program, job);
  Outcome outcome;
  for (; outcome.iterations < kMostPivotsPerDimension * (program.rows() + program.columns()); ++outcome.iterations) {
    job.throw_if_cancelled();
    const std::optional<Edge> edge = simplex.steepest_edge();
    if (!edge || job.out_of_time()) {
      outcome.stop_reason = edge ? StopReason::kTimeLimit : StopReason::kConverged;
      break;
    }
    if (!simplex.follow(*edge)) break;
  }
  simplex.write(coefficients);
  return outcome;
}

}  // namespace widemargin
