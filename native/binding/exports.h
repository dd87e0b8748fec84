// Each level of calls adds its functions to the addon. src/backend/native/addon.ts has their types.
#pragma once

#include "binding/job_handle.h"
#include "features/features.h"
#include "nystrom/nystrom.h"

namespace widemargin {

void export_dual_solvers(Napi::Object exports);
void export_solvers(Napi::Object exports);
void export_primal(Napi::Object exports);
void export_dense_algebra(Napi::Object exports);
void export_selection(Napi::Object exports);
void export_prediction(Napi::Object exports);
void export_online(Napi::Object exports);
void export_table(Napi::Object exports);
void export_softmax(Napi::Object exports);

// The dense algebra and the selections both take these two. The first also counts the memory that packing takes.
RowSet read_centers(JobCall& call, std::size_t position);
RowBatch read_batch(const Argument& given);
// The primal solvers and softmax regression both take this one.
FeatureSource read_feature_source(const Argument& given);

}  // namespace widemargin
