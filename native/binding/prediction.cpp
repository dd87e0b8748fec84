// The calls that predict. src/backend/problems/prediction.ts describes the machines.
#include "binding/exports.h"
#include "predict/packed_machines.h"
#include "predict/unit_machines.h"

namespace widemargin {
namespace {

using SharedMachines = std::shared_ptr<const PackedMachines>;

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

// The coefficients, machines x `columns`.
Matrix read_coefficients(const Argument& machines, Index columns) {
  const Argument given = machines["coefficients"];
  const Matrix coefficients = given.matrix();
  given["indices"].indices(columns);
  return coefficients;
}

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
    return pack_machines({data, has_list ? listed : all}, coefficients, intercepts, precision, team);
  };
  return call.start_for_result(pack, wrap);
}

Napi::Value release(const Napi::CallbackInfo& info) {
  let_go(info.Env(), unwrap(info[0]));
  return info.Env().Undefined();
}

using Work = std::function<void(const Team&)>;

Work decide_by_kernel(const Argument& packed, const Matrix& rows, const Argument& room) {
  const SharedMachines& machines = unwrap(packed.value());
  packed.require(machines != nullptr, "has been released");
  double* values = room.array<double>(rows.rows * machines->machines()).data();
  return [machines, rows, values](const Team& team) { machines->decide(rows, values, team); };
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
  export_function(exports, "packMachines", start_packing);
  export_function(exports, "releaseMachines", release);
  export_function(exports, "decide", decide<decide_by_kernel>);
  export_function(exports, "decideUnits", decide<decide_by_units>);
}

}  // namespace widemargin
