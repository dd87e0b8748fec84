/** The twins of the calls in ../../subsets.ts. */
import type { SubsetBackend } from '../../problems/subsets.js';
import { kernelTriangle, onOneThread } from '../fixed-size.js';
import { selectIndependent } from './independent-rows.js';
import { selectOrthogonally } from './orthogonal-selection.js';
import { pursue } from './pursuit.js';

export const referenceSubsets: SubsetBackend = {
  kernelTriangle: onOneThread(kernelTriangle),
  pursue: onOneThread(pursue),
  selectOrthogonally: onOneThread(selectOrthogonally),
  selectIndependent: onOneThread(selectIndependent),
};
