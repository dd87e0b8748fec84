#include "online/margin_store.h"

#include <array>

#include "linalg/vectors.h"

namespace widemargin {
namespace {

// Columns are most of a learner's memory, so they grow by an eighth and do not double.
Index with_headroom(Index size) { return size + size / 8 + 8; }

// Columns added in one pass over the total.
constexpr Index kColumnsAtOnce = 8;

}  // namespace

Index MarginStore::bytes() const {
  Index values = member_count() * (member_count() + 1) / 2;
  for (const std::vector<double>& column : columns_) values += static_cast<Index>(column.capacity());
  return 8 * values + 4 * (size() + member_count());
}

void MarginStore::push(int slot) {
  std::vector<double> values(columns_.size());
  points_->kernel_values(slot, member_slots_, values.data());
  for (Index member = 0; member < member_count(); ++member) {
    std::vector<double>& column = columns_[member];
    if (column.size() == column.capacity()) column.reserve(with_headroom(size()));
    column.push_back(values[member]);
  }
  slots_.push_back(slot);
}

void MarginStore::drop(Index position) {
  slots_[position] = slots_.back();
  slots_.pop_back();
  for (std::vector<double>& column : columns_) {
    column[position] = column.back();
    column.pop_back();
  }
}

void MarginStore::admit(Index position, const double* column, const double* factor_row) {
  factor_.append(factor_row, factor_row[member_count()]);
  member_slots_.push_back(slots_[position]);
  std::vector<double>& kept = columns_.emplace_back();
  kept.reserve(with_headroom(size()));
  kept.assign(column, column + size());
}

void MarginStore::release(Index member) {
  factor_.remove(member);
  member_slots_.erase(member_slots_.begin() + member);
  columns_.erase(columns_.begin() + member);
}

void MarginStore::add_columns(const double* weights, double* total) const {
  using V = Vec<double>;
  const Index rows = size();
  const Index whole = rows - rows % V::kLanes;
  Index first = 0;
  for (; first + kColumnsAtOnce <= member_count(); first += kColumnsAtOnce) {
    std::array<const double*, kColumnsAtOnce> columns{};
    std::array<V, kColumnsAtOnce> factors{};
    for (Index k = 0; k < kColumnsAtOnce; ++k) {
      columns[k] = columns_[first + k].data();
      factors[k] = V::all(weights[first + k]);
      add_multiple(weights[first + k], columns[k] + whole, rows - whole, total + whole);
    }
    for (Index i = 0; i < whole; i += V::kLanes) {
      V sum = V::load(total + i);
      WIDEMARGIN_UNROLL
      for (Index k = 0; k < kColumnsAtOnce; ++k) sum = multiply_add(factors[k], V::load(columns[k] + i), sum);
      sum.store(total + i);
    }
  }
  for (; first < member_count(); ++first) add_multiple(weights[first], columns_[first].data(), rows, total);
}

}  // namespace widemargin
