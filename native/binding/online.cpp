// The stores behind a learner, as handles. Every call runs on the calling thread.
#include <memory>

#include "binding/exports.h"
#include "online/margin_store.h"

namespace widemargin {
namespace {

// The garbage collector is told the size as it changes, so that unused learners do not pile up.
template <typename Store>
struct Handle {
  std::shared_ptr<Store> store;
  Index reported_bytes = 0;

  static Napi::Value wrap(Napi::Env env, std::shared_ptr<Store> store) {
    return Napi::External<Handle>::New(env, new Handle{std::move(store)}, [](Napi::Env env, Handle* handle) {
      handle->report(env, 0);
      delete handle;
    });
  }

  static Handle& of(const Napi::CallbackInfo& info) { return *info[0].As<Napi::External<Handle>>().Data(); }

  void report(napi_env env, Index bytes) {
    std::int64_t total = 0;
    if (bytes != reported_bytes) napi_adjust_external_memory(env, bytes - reported_bytes, &total);
    reported_bytes = bytes;
  }
};

using Points = Handle<PointStore>;
using Margin = Handle<MarginStore>;

// A call ends before its arrays could be collected, so they need no pins.
double* doubles(const Napi::Value& value, Index size) { return Argument(value).array<double>(size).data(); }
Index position(const Napi::Value& value, Index bound) { return Argument(value).index(bound); }

Napi::Value create_points(const Napi::CallbackInfo& info) {
  return Points::wrap(info.Env(), std::make_shared<PointStore>(Argument(info[0]).kernel()));
}

Napi::Value set_point(const Napi::CallbackInfo& info) {
  Points& points = Points::of(info);
  const Index slot = position(info[1], points.store->size() + 1);
  const double offset = info[2].As<Napi::Number>();
  const auto values = Argument(info[3]).array<const double>();
  if (info[3].IsUndefined()) {
    points.store->clear(slot);
  } else if (info[4].IsUndefined()) {
    points.store->set_dense(slot, values, offset);
  } else {
    points.store->set_sparse(slot, values, Argument(info[4]).array<const int>(values.size()), offset);
  }
  points.report(info.Env(), points.store->bytes());
  return info.Env().Undefined();
}

Napi::Value create_margin(const Napi::CallbackInfo& info) {
  return Margin::wrap(info.Env(), std::make_shared<MarginStore>(Points::of(info).store));
}

template <void (*Change)(MarginStore&, const Napi::CallbackInfo&)>
Napi::Value changing(const Napi::CallbackInfo& info) {
  Margin& margin = Margin::of(info);
  Change(*margin.store, info);
  margin.report(info.Env(), margin.store->bytes());
  return info.Env().Undefined();
}

template <void (*Read)(const MarginStore&, const Napi::CallbackInfo&)>
Napi::Value reading(const Napi::CallbackInfo& info) {
  Read(*Margin::of(info).store, info);
  return info.Env().Undefined();
}

void push(MarginStore& store, const Napi::CallbackInfo& info) {
  store.push(static_cast<int>(position(info[1], store.points().size())));
}
void drop(MarginStore& store, const Napi::CallbackInfo& info) { store.drop(position(info[1], store.size())); }
void release(MarginStore& store, const Napi::CallbackInfo& info) {
  store.release(position(info[1], store.member_count()));
}

void admit(MarginStore& store, const Napi::CallbackInfo& info) {
  store.admit(position(info[1], store.size()), doubles(info[2], store.size()),
              doubles(info[3], store.member_count() + 1));
}

void column(const MarginStore& store, const Napi::CallbackInfo& info) {
  store.column(position(info[1], store.size()), doubles(info[2], store.size()));
}

void add_columns(const MarginStore& store, const Napi::CallbackInfo& info) {
  store.add_columns(doubles(info[1], store.member_count()), doubles(info[2], store.size()));
}

void solve_lower(const MarginStore& store, const Napi::CallbackInfo& info) {
  store.factor().solve_lower(doubles(info[1], store.member_count()));
}

void solve_upper(const MarginStore& store, const Napi::CallbackInfo& info) {
  store.factor().solve_upper(doubles(info[1], store.member_count()));
}

void copy_factor(const MarginStore& store, const Napi::CallbackInfo& info) {
  const Index size = store.member_count();
  double* next = doubles(info[1], triangle_row(size));
  for (Index row = 0; row < size; ++row) {
    for (Index k = 0; k <= row; ++k) *next++ = store.factor().entry(row, k);
  }
}

}  // namespace

void export_online(Napi::Object exports) {
  export_function(exports, "createPoints", create_points);
  export_function(exports, "setPoint", set_point);
  export_function(exports, "createMargin", create_margin);
  export_function(exports, "marginPush", changing<push>);
  export_function(exports, "marginDrop", changing<drop>);
  export_function(exports, "marginAdmit", changing<admit>);
  export_function(exports, "marginRelease", changing<release>);
  export_function(exports, "marginColumn", reading<column>);
  export_function(exports, "marginAddColumns", reading<add_columns>);
  export_function(exports, "marginSolveLower", reading<solve_lower>);
  export_function(exports, "marginSolveUpper", reading<solve_upper>);
  export_function(exports, "marginCopyFactor", reading<copy_factor>);
}

}  // namespace widemargin
