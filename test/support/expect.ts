import { expect } from 'vitest';
import { WidemarginError } from '../../src/index.js';
import { machineValues, SAME_OPTIMUM } from './estimators.js';

/** Every value within an absolute tolerance. NaN never passes. */
export function expectClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  expect(actual.length).toBeGreaterThan(0);
  let worst = 0;
  for (let i = 0; i < actual.length; i++) worst = Math.max(worst, Math.abs(actual[i] - expected[i]));
  expect(worst, 'largest difference').toBeLessThanOrEqual(tolerance);
}

export function expectRelative(actual, expected, tolerance) {
  expect(Math.abs(actual / expected - 1), `${actual} against ${expected}`).toBeLessThanOrEqual(tolerance);
}

export function expectBetween(value, least, most) {
  expect(value).toBeGreaterThanOrEqual(least);
  expect(value).toBeLessThanOrEqual(most);
}

export function expectSameAnswers(model, other, X, tolerance = SAME_OPTIMUM) {
  expectClose(machineValues(model, X), machineValues(other, X), tolerance);
}

export function expectSameBits(model, other, X) {
  expect(machineValues(model, X)).toEqual(machineValues(other, X));
  expect(model.report.objective).toBe(other.report.objective);
  expect(model.report.iterations).toBe(other.report.iterations);
}

export function expectUsable(model, X) {
  expect(model.decisionFunction(X).every(Number.isFinite), 'finite decision values').toBe(true);
  expect(Object.values(model.report).filter(Number.isNaN)).toEqual([]);
}

function expectTyped(error, code, mentions) {
  expect(error).toBeInstanceOf(WidemarginError);
  expect(error.code, error.message).toBe(code);
  for (const mention of mentions) expect(error.message).toMatch(mention);
  return error;
}

/** `mentions` are strings or patterns that the message must hold. Returns the error. */
export function expectThrows(action, code, ...mentions) {
  try {
    action();
  } catch (error) {
    return expectTyped(error, code, mentions);
  }
  return expect.fail(`expected ${code}, but nothing was thrown`);
}

export function expectRejects(promise, code, ...mentions) {
  return promise.then(
    () => expect.fail(`expected ${code}, but the promise resolved`),
    (error) => expectTyped(error, code, mentions),
  );
}
