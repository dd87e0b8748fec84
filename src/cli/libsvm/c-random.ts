/**
 * The numbers that the GNU C library's `rand` gives to a program that never seeds it, as svm-train does not. Folds that
 * are drawn with them are svm-train's on Linux, so that old cross-validation scores can be compared with new ones.
 *
 * Each word is the sum of those 3 and 31 places back. The first 31 come from Park and Miller's generator.
 */
const [NEAR, FAR] = [3, 31];
const DISCARDED = 10 * FAR;

export function unseededRand(): () => number {
  const words = new Uint32Array(FAR).fill(1);
  for (let k = 1; k < FAR; k++) words[k] = (16807 * words[k - 1]) % (2 ** 31 - 1);
  let oldest = NEAR;
  const next = (): number => {
    const at = oldest;
    oldest = (at + 1) % FAR;
    words[at] += words[(at + FAR - NEAR) % FAR];
    return words[at] >>> 1;
  };
  for (let k = 0; k < DISCARDED; k++) next();
  return next;
}
