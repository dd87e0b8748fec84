// Reads the facade's plain objects as the core's views. The facade has validated what its users gave it. The lengths
// of arrays and the lists of rows are checked again here, so that a slip in the facade cannot corrupt the heap.
#pragma once

#include <napi.h>

#include <initializer_list>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "core/outcome.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// Keeps arrays alive while a job reads and writes them.
using Pins = std::vector<Napi::Reference<Napi::Value>>;

class Argument {
 public:
  // A call that ends before anything could be collected needs no pins.
  explicit Argument(const Napi::Value& value, Pins* pins = nullptr, const char* name = "an argument")
      : value_(value), pins_(pins), name_(name) {}

  Argument operator[](const char* name) const { return Argument(value_.As<Napi::Object>().Get(name), pins_, name); }
  const Napi::Value& value() const { return value_; }
  bool is_given() const { return !value_.IsUndefined(); }

  // Calls visit(item) for each item of a list.
  template <typename Visit>
  void for_each(const Visit& visit) const {
    const auto items = value_.As<Napi::Array>();
    for (std::uint32_t k = 0, count = items.Length(); k < count; ++k) {
      const Napi::HandleScope scope(value_.Env());
      visit(Argument(items.Get(k), pins_, name_));
    }
  }

  double number() const { return value_.As<Napi::Number>().DoubleValue(); }
  std::optional<double> optional_number() const { return is_given() ? std::optional(number()) : std::nullopt; }
  // A whole number of at least zero, and one that is also below `bound`.
  Index count() const;
  Index index(Index bound) const;
  std::optional<std::int64_t> optional_count() const { return is_given() ? std::optional(count()) : std::nullopt; }
  bool flag() const { return value_.ToBoolean(); }
  std::string text() const { return value_.As<Napi::String>(); }
  // The position of the text among `choices`.
  int choice(std::initializer_list<const char*> choices) const;

  // A typed array of any length. Undefined gives an empty span.
  template <typename T>
  Span<T> array() const {
    using Element = std::remove_const_t<T>;
    if (!is_given()) return {};
    require(holds<Element>(), "has the wrong type");
    auto typed = value_.As<Napi::TypedArrayOf<Element>>();
    if (pins_ != nullptr) pins_->push_back(Napi::Persistent(value_));
    return {typed.Data(), static_cast<Index>(typed.ElementLength())};
  }
  // The first `size` entries of an array that must have that many.
  template <typename T>
  Span<T> array(Index size) const {
    const Span<T> all = array<T>();
    require(size >= 0 && all.size() >= size, "is too short");
    return all.slice(0, size);
  }
  template <typename T>
  Span<T> optional_array(Index size) const {
    return is_given() ? array<T>(size) : Span<T>();
  }
  // An array whose entries must be from `least` up to, but not including, `bound`.
  Span<const int> indices(Index bound, int least = 0) const;

  template <typename Element>
  bool holds() const {
    const napi_typedarray_type expected = std::is_same_v<Element, double>  ? napi_float64_array
                                          : std::is_same_v<Element, float> ? napi_float32_array
                                          : std::is_same_v<Element, int>   ? napi_int32_array
                                                                           : napi_uint8_array;
    return value_.IsTypedArray() && value_.As<Napi::TypedArray>().TypedArrayType() == expected;
  }

  Precision precision() const { return static_cast<Precision>(choice({"auto", "single", "double"})); }
  Matrix matrix() const;
  Kernel kernel() const;
  KernelData kernel_data() const;
  RowSet row_set() const;

  // `fault` completes a sentence about this argument.
  void require(bool condition, const char* fault) const;

 private:
  Napi::Value value_;
  Pins* pins_;
  const char* name_;
};

}  // namespace widemargin
