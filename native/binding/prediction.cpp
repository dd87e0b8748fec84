// The calls that predict. src/backend/problems/prediction.ts describes the machines.
#include "binding/exports.h"
#include "predict/linear_machines.h"
#include "predict/sparse_machines.h"
#include "predict/unit_machines.h"

namespace widemargin {
namespace {

using SharedMachines = std::shared_ptr<const Packed>;

void let_go(napi_env env, SharedMachines& machines) {
  std::int64_t total = 0;
  if (machines) napi_adjust_external_memory(env, -machines->bytes(), &total);
  machines.reset();
}

// The garbage collector is told the size, so that unused models do not pile up.
Napi::Value wrap(Napi::Env env, const SharedMachines& machines) {
  Napi::MemoryManagement::AdjustExternalMemory(env, machines->bytes());
  return Napi::External<SharedMachines>::New(env, new SharedMachines(machines),
                                             [](Napi::Env env, SharedMachines* held) {
                                               let_go(env, *held);
                                               delete held;
                                             });
}

SharedMachines& unwrap(const Napi::Value& value) { return *value.As<Napi::External<SharedMachines>>().Data(); }

template <typename Kind>
std::shared_ptr<const Kind> read_packed(const Argument& handle) {
  const SharedMachines& packed = unwrap(handle.value());
  handle.require(packed != nullptr, "has been released");
  return std::static_pointer_cast<const Kind>(packed);
}

// The coefficients, machines x `columns`.
Matrix read_coefficients(const Argument& machines, Index columns) {
  const Argument given = machines["coefficients"];
  const Matrix coefficients = given.matrix();
  given["indices"].indices(columns);
  return coefficients;
}

// Packs whole machines, or only the centers of sparse ones.
template <bool OnlyCenters>
Napi::Value start_packing(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const KernelData data = call[0].kernel_data();
  const bool has_list = call[0]["centerRows"].is_given();
  const Span<const int> listed = call[0]["centerRows"].indices(data.rows.rows);
  const Matrix coefficients = read_coefficients(call[0], has_list ? listed.size() : data.rows.rows);
  const auto intercepts = call[0]["intercepts"].array<const double>(coefficients.rows);
  const Precision precision = call[1].precision();
  call.make_urgent();
  const auto pack = [=](const Team& team) -> SharedMachines {
    const std::vector<int> all = consecutive(0, has_list ? 0 : data.rows.rows);
    const RowSet centers{data, has_list ? listed : all};
    if (OnlyCenters) return pack_centers(centers, precision, team);
    return pack_machines(centers, coefficients, intercepts, precision, team);
  };
  return call.start_for_result(pack, wrap);
}

Napi::Value start_packing_weights(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const auto columns = call[0]["columns"].indices(call[1].count());
  const auto intercepts = call[0]["intercepts"].array<const double>();
  const auto weights = call[0]["weights"].array<const double>(intercepts.size() * columns.size());
  call.make_urgent();
  const auto pack = [=](const Team& team) -> SharedMachines {
    return pack_weights(columns, weights, intercepts, team);
  };
  return call.start_for_result(pack, wrap);
}

Napi::Value release(const Napi::CallbackInfo& info) {
  let_go(info.Env(), unwrap(info[0]));
  return info.Env().Undefined();
}

using Work = std::function<void(const Team&)>;

Work decide_by_packed(const Argument& handle, const Matrix& rows, const Argument& room) {
  const auto machines = read_packed<PackedMachines>(handle);
  double* values = room.array<double>(rows.rows * machines->machines()).data();
  return [machines, rows, values](const Team& team) { machines->decide(rows, values, team); };
}

// The coefficients are those that were checked when the centers were packed. To check them again would cost more than a
// row.
Work decide_by_sparse(const Argument& given, const Matrix& rows, const Argument& room) {
  const Matrix coefficients = given["coefficients"].matrix();
  const SparseMachines machines{read_packed<PackedCenters>(given["centers"]), coefficients,
                                given["intercepts"].array<const double>(coefficients.rows)};
  const Argument asked = given["rule"];
  if (!asked.is_given()) {
    double* values = room.array<double>(rows.rows * coefficients.rows).data();
    return [=](const Team& team) { machines.decide(rows, values, team); };
  }
  const Index classes = asked["classes"].count();
  asked.require(classes * (classes - 1) / 2 == coefficients.rows, "does not match the machines");
  const auto slopes = asked["slopes"].optional_array<const double>(coefficients.rows);
  const PairRule rule{classes, slopes, asked["offsets"].array<const double>(slopes.size()),
                      asked["libsvmOrder"].indices(classes)};
  asked.require(rule.libsvm_order.empty() || rule.libsvm_order.size() == classes, "does not order all classes");
  const bool votes = asked["answer"].choice({"winner", "probabilities"}) == 0;
  double* answers = room.array<double>(rows.rows * (votes ? 1 : classes)).data();
  if (votes) return [=](const Team& team) { machines.vote(rule, rows, answers, team); };
  return [=](const Team& team) { machines.couple(rule, rows, answers, team); };
}

Work decide_by_units(const Argument& given, const Matrix& rows, const Argument& room) {
  const auto columns = given["columns"].array<const int>();
  const auto reaches = given["reaches"].array<const double>();
  const Matrix coefficients = read_coefficients(given, reaches.size());
  const lowrank::UnitMachines machines{static_cast<lowrank::Basis>(given["basis"].choice({"robust-rbf", "simplex"})),
                                       columns,
                                       given["centers"].array<const double>(columns.size() * reaches.size()),
                                       given["shapes"].array<const double>(columns.size() * reaches.size()),
                                       reaches,
                                       coefficients,
                                       given["intercepts"].array<const double>(coefficients.rows)};
  double* values = room.array<double>(rows.rows * coefficients.rows).data();
  return [=](const Team& team) { lowrank::decide(machines, rows, values, team); };
}

// Takes the machines, the rows and the room for their values. Without limits after those, it works on this thread.
template <Work (*Read)(const Argument&, const Matrix&, const Argument&)>
Napi::Value decide(const Napi::CallbackInfo& info) {
  if (info[3].IsUndefined()) {
    Job job({1, 0}, 1, HUGE_VAL);
    Read(Argument(info[0]), Argument(info[1]).matrix(), Argument(info[2]))(Team(job));
    return info.Env().Undefined();
  }
  JobCall call(info);
  call.make_urgent();
  return call.start(Read(call[0], call[1].matrix(), call[2]));
}

}  // namespace

void export_prediction(Napi::Object exports) {
  export_function(exports, "packMachines", start_packing<false>);
  export_function(exports, "packCenters", start_packing<true>);
  export_function(exports, "packWeights", start_packing_weights);
  export_function(exports, "releaseMachines", release);
  export_function(exports, "decide", decide<decide_by_packed>);
  export_function(exports, "decideSparse", decide<decide_by_sparse>);
  export_function(exports, "decideUnits", decide<decide_by_units>);
}

}  // namespace widemargin
