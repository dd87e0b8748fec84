/** The backend that runs on the C++ core. */

import type { Backend, SimdLevel } from '../backend.js';
import type { Addon } from './addon.js';
import { nativeDenseAlgebra, nativeSelections } from './dense.js';
import { nativeOnline } from './online.js';
import { nativePrediction } from './prediction.js';
import { nativeSolvers } from './solvers.js';

export function createNativeBackend(addon: Addon, simd: SimdLevel): Backend {
  return {
    name: 'native',
    simd,
    ...nativeSolvers(addon),
    ...nativeDenseAlgebra(addon),
    ...nativeSelections(addon),
    ...nativePrediction(addon),
    ...nativeOnline(addon),
  };
}
