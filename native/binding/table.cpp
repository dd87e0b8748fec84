// readPlainRows(source, layout, rows), on the calling thread.
#include <type_traits>

#include "binding/exports.h"
#include "table/plain_rows.h"

namespace widemargin {
namespace {

Napi::Value read_rows(const Napi::CallbackInfo& info) {
  const Argument source(info[0]);
  const Argument given(info[1]);
  const Argument batch(info[2]);
  const auto bytes = source["bytes"].array<const std::uint8_t>(source["end"].count());
  const Index features = given["features"].count();
  const bool has_weights = batch["weights"].is_given();
  const TableLayout layout{given["slots"].indices(features + (has_weights ? 2 : 1), TableLayout::kText), features,
                           static_cast<std::uint8_t>(source["delimiter"].count()),
                           static_cast<int>(source["mark"].number()), given["largest"].number()};
  const Index first = source["firstRow"].count();
  const Index most = source["mostRows"].count();
  const Index texts = std::count(layout.slots.begin(), layout.slots.end(), TableLayout::kText);

  const auto read_into = [&](auto zero) {
    using T = decltype(zero);
    const TableRows<T> rows{batch["values"].array<T>((first + most) * features).data() + first * features,
                            batch["targets"].array<double>(first + most).data() + first,
                            has_weights ? batch["weights"].array<double>(first + most).data() + first : nullptr,
                            given["places"].array<int>(most * (3 * texts + 1)).data()};
    return read_plain_rows(bytes, source["offset"].index(bytes.size() + 1), most, layout, rows);
  };
  return to_value(info.Env(), batch["values"].holds<float>() ? read_into(0.0F) : read_into(0.0));
}

}  // namespace

void export_table(Napi::Object exports) { export_function(exports, "readPlainRows", read_rows); }

}  // namespace widemargin
