// A solver's own options, under their names in `solverOptions`. The facade has validated them.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>

namespace widemargin {

class SolverOptions {
 public:
  using Value = std::variant<bool, double, std::string>;

  void set(const std::string& name, Value value) { values_[name] = std::move(value); }

  bool flag(const std::string& name, bool fallback) const { return find<bool>(name).value_or(fallback); }
  std::optional<double> number(const std::string& name) const { return find<double>(name); }
  std::optional<std::string> word(const std::string& name) const { return find<std::string>(name); }

 private:
  template <typename T>
  std::optional<T> find(const std::string& name) const {
    const auto entry = values_.find(name);
    const T* value = entry == values_.end() ? nullptr : std::get_if<T>(&entry->second);
    return value ? std::optional<T>(*value) : std::nullopt;
  }

  std::map<std::string, Value> values_;
};

}  // namespace widemargin
