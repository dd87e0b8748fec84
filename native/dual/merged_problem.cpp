#include "dual/merged_problem.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/sweep.h"

namespace widemargin {
namespace {

constexpr int kNone = -1;
// A search among unequal things that look alike gives up after this many. That only leaves some twins unmerged.
constexpr int kMostTries = 16;

std::uint64_t hash_row(const Matrix& matrix, int row) {
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15U;
  std::uint64_t sum = 0;
  matrix.for_each_nonzero(row, [&](int column, double value) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    bits = (bits ^ (bits >> 32U) ^ (kGolden * static_cast<std::uint64_t>(column + 1))) * kGolden;
    sum += (bits ^ (bits >> 29U)) * kGolden;
  });
  return sum;
}

bool are_equal(const Matrix& matrix, int a, int b) {
  const Index size = matrix.row_start(a + 1) - matrix.row_start(a);
  if (size != matrix.row_start(b + 1) - matrix.row_start(b)) return false;
  const auto match = [&](const auto* values) {
    return values == nullptr ||
           std::equal(values + matrix.row_start(a), values + matrix.row_start(a) + size, values + matrix.row_start(b));
  };
  return match(matrix.singles) && match(matrix.doubles) && match(matrix.indices);
}

}  // namespace

std::vector<int> first_equal_rows(const Matrix& matrix, Span<const int> rows, const Team& team) {
  constexpr Index kLeastShare = 16;
  std::vector<std::uint32_t> hashes(matrix.rows);
  for_chunks(team, rows.size(), [&](Index first, Index end) {
    for (const int row : rows.slice(first, end - first)) hashes[row] = hash_row(matrix, row) >> 32U;
  });

  std::vector<int> table(2 * rows.size() + kMostTries, kNone);
  std::vector<int> first_equal(matrix.rows);
  Index repeats = 0;
  for_chunks(team.narrowed(1), rows.size(), [&](Index first, Index end) {
    for (const int row : rows.slice(first, end - first)) {
      first_equal[row] = row;
      for (int& earlier : Span(&table[(hashes[row] * static_cast<std::uint64_t>(rows.size())) >> 31U], kMostTries)) {
        if (earlier == kNone) earlier = row;
        if (hashes[earlier] != hashes[row]) continue;
        first_equal[row] = earlier;
        repeats += earlier != row ? 1 : 0;
        break;
      }
    }
  });
  if (repeats * kLeastShare < rows.size()) return {};
  for_chunks(team, rows.size(), [&](Index first, Index end) {
    for (const int row : rows.slice(first, end - first)) {
      if (first_equal[row] != row && !are_equal(matrix, row, first_equal[row])) first_equal[row] = row;
    }
  });
  return first_equal;
}

MergedProblem::MergedProblem(const DualProblem& original, Span<const int> first_equal, DualSolution& whole)
    : original_(original), whole_(whole), problem_(original), solution_(whole) {
  number_variables(first_equal);
  for (std::vector<double>* sums : {&lower_, &upper_, &start_, &values_}) sums->resize(rows_.size());
  if (!original.start_products.empty()) start_products_.resize(rows_.size());
  if (!whole.products.empty()) products_.resize(rows_.size());
  for (Index i = 0; i < original.size(); ++i) {
    lower_[numbers_[i]] += original.lower[i];
    upper_[numbers_[i]] += original.upper[i];
    start_[numbers_[i]] += original.start[i];
    if (!start_products_.empty()) start_products_[numbers_[i]] = original.start_products[i];
  }
  problem_.rows = rows_;
  problem_.linear = linear_;
  problem_.lower = lower_;
  problem_.upper = upper_;
  problem_.start = start_;
  problem_.start_products = start_products_;
  solution_.values = values_;
  solution_.products = products_;
}

// A merged variable takes the row of its first member, so those that share a row stay adjacent.
void MergedProblem::number_variables(Span<const int> first_equal) {
  std::vector<int> latest(first_equal.size(), kNone);
  std::vector<int> before;
  std::vector<bool> negative;
  numbers_.resize(original_.size());
  for (Index i = 0; i < original_.size(); ++i) {
    int& last = latest[first_equal[original_.rows[i]]];
    const bool is_negative = original_.upper[i] <= 0;
    int number = last;
    for (int tries = 1; number != kNone && (linear_[number] != original_.linear[i] || negative[number] != is_negative);
         ++tries) {
      number = tries < kMostTries ? before[number] : kNone;
    }
    if (number == kNone) {
      number = static_cast<int>(rows_.size());
      before.push_back(std::exchange(last, number));
      negative.push_back(is_negative);
      rows_.push_back(original_.rows[i]);
      linear_.push_back(original_.linear[i]);
    }
    numbers_[i] = number;
  }
}

void MergedProblem::share_out() {
  constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
  const Span<double> values = whole_.values;
  const Span<double> products = whole_.products;
  whole_ = solution_;
  whole_.values = values;
  whole_.products = products;

  // Bounds are added up again in the same order, so a value at the merged bound puts every member exactly at its own.
  std::vector<double> given(values_.size());
  for (Index i = 0; i < original_.size(); ++i) {
    const int number = numbers_[i];
    const double total = std::abs(values_[number]);
    const double bound = values_[number] > 0 ? original_.upper[i] : original_.lower[i];
    const double left = total - given[number];
    given[number] += std::abs(bound);
    if (given[number] <= total) {
      values[i] = bound;
    } else {
      values[i] = left > kRounding * total ? std::copysign(std::min(left, std::abs(bound)), bound) : 0;
    }
    if (solution_.product_error) products[i] = products_[number];
  }
}

}  // namespace widemargin
