/** Trains on real handwritten digits (a sample of MNIST, by LeCun, Cortes and Burges) and tests on ones held out. */
import { createRequire } from 'node:module';
import { SVC } from '../src/index.js';

/** The `mnist` package: for each digit, its images of 28 x 28 pixels from 0 to 1. */
const digits: { length: number; get(index: number): number[] }[] = createRequire(import.meta.url)('mnist');
const HOLD_OUT_EVERY = 5;

const train = { X: [] as number[][], y: [] as number[] };
const test = { X: [] as number[][], y: [] as number[] };
digits.forEach((images, digit) => {
  for (let index = 0; index < images.length; index++) {
    const part = index % HOLD_OUT_EVERY === 0 ? test : train;
    part.X.push(images.get(index));
    part.y.push(digit);
  }
});

console.log(`Training on ${train.y.length} handwritten digits of ${train.X[0].length} pixels...`);
const model = await new SVC({ C: 10 }).fit(train.X, train.y);

const started = performance.now();
const accuracy = model.score(test.X, test.y);
const predictionSeconds = (performance.now() - started) / 1000;

const { seconds, backend, simd, threads } = model.report;
console.log(`Held-out accuracy: ${(100 * accuracy).toFixed(2)}% on ${test.y.length} digits`);
console.log(`Time: ${seconds.toFixed(2)} s to train, ${predictionSeconds.toFixed(2)} s to predict`);
console.log(`Support vectors: ${model.vectorCount}`);
console.log(`Backend: ${backend} (SIMD: ${simd}, threads: ${threads})`);
