#include "binding/argument.h"

#include <algorithm>

#include "core/errors.h"

namespace widemargin {

void Argument::require(bool condition, const char* fault) const {
  if (!condition) throw Error("INTERNAL", "The native core was given " + std::string(name_) + ", which " + fault + ".");
}

Index Argument::count() const {
  constexpr double kLargest = 0x1p53;
  const double given = number();
  require(given >= 0, "is no count");
  return static_cast<Index>(std::min(given, kLargest));
}

Index Argument::index(Index bound) const {
  const Index given = count();
  require(given < bound, "is out of range");
  return given;
}

int Argument::choice(std::initializer_list<const char*> choices) const {
  const auto* found = std::find(choices.begin(), choices.end(), text());
  require(found != choices.end(), "it does not know");
  return static_cast<int>(found - choices.begin());
}

Span<const int> Argument::indices(Index bound, int least) const {
  const Span<const int> all = array<const int>();
  int lowest = least;
  int highest = least - 1;
  for (const int each : all) {
    lowest = std::min(lowest, each);
    highest = std::max(highest, each);
  }
  require(lowest == least && highest < bound, "has an entry that is out of range");
  return all;
}

Matrix Argument::matrix() const {
  const Argument& self = *this;
  Matrix view{self["rows"].count(), self["columns"].count()};
  view.row_starts = self["indptr"].optional_array<const int>(view.rows + 1).data();
  const Index stored = view.row_start(view.rows);
  if (view.is_sparse()) view.indices = self["indices"].array<const int>(stored).data();
  if (const Argument data = self["data"]; data.holds<float>()) {
    view.singles = data.array<const float>(stored).data();
  } else {
    view.doubles = data.array<const double>(stored).data();
  }
  return view;
}

Kernel Argument::kernel() const {
  const Argument& self = *this;
  const std::string name = self["name"].text();
  const auto* kind =
      std::find_if(std::begin(kKernels), std::end(kKernels), [&](const KernelKind& each) { return name == each.name; });
  require(kind != std::end(kKernels), "it does not know");
  const auto degree = static_cast<int>(std::min(self["degree"].number(), 2147483647.0));
  return {kind->measure, kind->activation, self["gamma"].number(), degree, self["coef0"].number()};
}

KernelData Argument::kernel_data() const {
  const Argument& self = *this;
  KernelData data{self["rows"].matrix(), self["kernel"].kernel(), {}};
  if (const Argument scaling = self["scaling"]; scaling.is_given()) {
    const auto columns = scaling["columns"].array<const int>();
    data.scaling = {columns, scaling["shift"].array<const double>(columns.size()),
                    scaling["factor"].array<const double>(columns.size())};
  }
  return data;
}

RowSet Argument::row_set() const {
  const KernelData data = (*this)["data"].kernel_data();
  return {data, (*this)["rows"].indices(data.rows.rows)};
}

}  // namespace widemargin
