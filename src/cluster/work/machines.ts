/** A fit on workers. Where its machines are independent, each job trains some of them. Any other fit is one job. */
import { checkMatrix } from '../../data/check-matrix.js';
import { copyMatrix } from '../../data/copy-matrix.js';
import { byteLength, MAX_INDEX, type Matrix } from '../../data/matrix.js';
import { integerBetween, invalidOption, optional, parseOptions, flag } from '../../core/options.js';
import { perRow, readWeights } from '../../data/targets.js';
import { awaiting, done, runAsync, type Task } from '../../core/task.js';
import { requireFeasibleNu } from '../../estimators/dual/feasible-nu.js';
import { type AnyEstimator, NoveltyDetector, recipeOf } from '../../estimators/estimator.js';
import { checkShape, type Method, planned, type Trained, type Training } from '../../estimators/fit.js';
import { kernelBody, type Machine } from '../../estimators/kernel-body.js';
import { type Findings, LeaveOneOutFit, type LeavesOneOut } from '../../estimators/least-squares/leave-one-out.js';
import { LSSVC, LSSVR } from '../../estimators/lssvm.js';
import type { Plan } from '../../estimators/plan.js';
import { nodeRuntime } from '../../estimators/runtime.js';
import { checkWarmStart, matchWarmStart } from '../../estimators/warm-start.js';
import { deserializeState, serializeState } from '../../io/model-bytes.js';
import { isPairwise } from '../../model/multiclass.js';
import { fitScaling } from '../../model/scaling.js';
import type { Body, KernelBody, LinearBody } from '../../model/state.js';
import { dispatch } from '../dispatch.js';
import { type Handler, type JobContext, nameRule } from '../job.js';
import type { Session } from '../session.js';
import { estimatorRule, plainMatrix } from './estimators.js';
import { machineGroups } from './machine-groups.js';
import { packTargets, unpackTargets } from './targets.js';

/** The machines of the others share a factorisation, or choose their vectors together. */
const KERNEL_CLASSIFIERS = ['SVC', 'NuSVC', 'KernelLogistic'];

function groupsFor(estimator: string, { head, machineCount }: Plan): Int32Array[] | undefined {
  if (head.task !== 'classification' || machineCount === 1) return undefined;
  // A linear fit chooses one solver for all its pairs.
  const divides = KERNEL_CLASSIFIERS.includes(estimator) || (estimator === 'LinearSVC' && !isPairwise(head.multiclass));
  return divides ? machineGroups(head, machineCount) : undefined;
}

export function remoteTrainer(
  session: Session,
  method: Method & Partial<LeavesOneOut>,
  y: ArrayLike<unknown> | undefined,
): Method['train'] {
  const { estimator, options, leftOut } = method;
  let names: object | undefined;
  return function* (training) {
    const { X, plan, warmStart, deadline } = training;
    // No one job sees every pair, and the advice must hold for all.
    if (estimator === 'NuSVC') yield* requireFeasibleNu(plan, (options as typeof options & { nu: number }).nu);
    names ??= {
      X: yield* session.share(plainMatrix(X)),
      y: y && (yield* session.share(yield* packTargets(y))),
    };
    const order = {
      ...names,
      estimator: { estimator, options },
      leavesOneOut: leftOut && true,
      weights: yield* session.share(plan.sampleWeights),
      warmStart: warmStart && (yield* session.share(serializeState(warmStart.state))),
    };
    const groups = groupsFor(estimator, plan);
    const orders = groups?.map((_, group) => ({ ...order, group })) ?? [order];
    const parts: Trained[] = [];
    let iterations = 0;
    yield* dispatch<Trained & { findings?: Findings }>(session, {
      ...{ kind: 'machines', orders: orders.values(), deadline },
      onProgress: (jobs) => training.onProgress(jobs / orders.length, iterations),
      take({ findings, ...part }, position) {
        if (leftOut) leftOut.findings = findings;
        parts[position] = part;
        for (const outcome of part.outcomes) iterations += outcome.iterations;
        return done(true);
      },
    });
    return groups ? yield* joined(training, groups, parts) : parts[0];
  };
}

function* joined(training: Training, groups: readonly Int32Array[], parts: readonly Trained[]): Task<Trained> {
  const places: { part: Trained; k: number }[] = new Array(training.plan.machineCount);
  for (const [group, machines] of groups.entries()) {
    for (const [k, machine] of machines.entries()) places[machine] = { part: parts[group], k };
    yield;
  }
  return {
    ...parts[0],
    body: yield* joinedBody(training, places),
    outcomes: places.map(({ part, k }) => part.outcomes[k]),
    solver: [...new Set(parts.flatMap(({ solver }) => solver.split(', ')))].sort().join(', '),
    threads: Math.max(...parts.map(({ threads }) => threads)),
    warnings: [...new Set(parts.flatMap(({ warnings }) => warnings))],
  };
}

function* joinedBody({ X, plan, scaling }: Training, places: readonly { part: Trained; k: number }[]): Task<Body> {
  const first = places[0].part.body;
  if (first.kind === 'linear') {
    const { length } = first.columns;
    const [weights, intercepts] = [new Float64Array(places.length * length), new Float64Array(places.length)];
    for (const [machine, { part, k }] of places.entries()) {
      const own = part.body as LinearBody;
      weights.set(own.weights.subarray(k * length, (k + 1) * length), machine * length);
      intercepts[machine] = own.intercepts[k];
      yield;
    }
    return { ...first, weights, intercepts };
  }
  const machines: Machine[] = [];
  for (const { part, k } of places) {
    const { coefficients, supportIndices, intercepts } = part.body as KernelBody;
    const [start, end] = coefficients.indptr.subarray(k);
    const rows = coefficients.indices.subarray(start, end).map((centre) => supportIndices[centre]);
    machines.push({
      rows,
      coefficients: coefficients.data.subarray(start, end) as Float64Array,
      intercept: intercepts[k],
    });
    yield;
  }
  return yield* kernelBody({ rows: X, kernel: (first as KernelBody).kernel, scaling }, plan.rows, machines);
}

const orderRules = {
  X: nameRule,
  y: optional(nameRule),
  estimator: estimatorRule,
  weights: nameRule,
  warmStart: optional(nameRule),
  leavesOneOut: optional(flag),
  group: optional(integerBetween(0, MAX_INDEX)),
};

export const trainMachines: Handler = function* (given, context) {
  const order = parseOptions('A job of machines', given, orderRules);
  const fetch = (name?: string): Task<unknown> => (name ? awaiting(context.fetch(name)) : done(undefined));
  const recipe = recipeOf(order.estimator);
  const { backend, threads } = nodeRuntime(recipe.options.backend, recipe.options.threads);
  const X = yield* awaiting(checkedMatrix(order.X, context));
  const y =
    order.estimator instanceof NoveltyDetector
      ? undefined
      : perRow(yield* unpackTargets(yield* fetch(order.y)), X.rows, 'y', 'INVALID_TARGET');
  const plan = yield* recipe.plan(y, yield* readWeights(yield* fetch(order.weights), X.rows));
  const earlier = order.warmStart === undefined ? undefined : deserializeState(yield* fetch(order.warmStart));
  if (earlier) checkWarmStart(earlier, recipe.estimator, X);
  const { statistics } = planned(X, { width: X.columns }, plan);
  const { scale } = recipe.options;
  const whole: Training = {
    ...{ X, plan, statistics, backend, threads, deadline: context.deadline, onProgress: context.onProgress },
    scaling: scale === 'none' ? undefined : fitScaling(scale, yield* statistics()),
    warmStart: earlier && matchWarmStart(earlier, plan.head),
  };
  const machines = order.group === undefined ? undefined : groupsFor(recipe.estimator, plan)?.[order.group];
  if (order.group !== undefined && !machines) throw invalidOption('group', 'one that this fit has', order.group);
  const leftOut = order.leavesOneOut ? leaveOneOutFit(order.estimator) : undefined;
  const { body, ...account } = yield* (leftOut ?? recipe).train(machines ? restricted(whole, machines) : whole);
  // The call takes the support vectors of a joined model from its own X.
  const sent = machines && body.kind === 'kernel' ? { ...body, rows: undefined } : body;
  return { ...account, body: sent, findings: leftOut?.findings, ranOn: { name: backend.name, simd: backend.simd } };
};

function leaveOneOutFit(estimator: AnyEstimator): LeaveOneOutFit {
  if (estimator instanceof LSSVC || estimator instanceof LSSVR) return new LeaveOneOutFit(estimator.options);
  throw invalidOption('estimator', 'one that has leaveOneOut', recipeOf(estimator).estimator);
}

function restricted({ plan, warmStart, ...training }: Training, machines: Int32Array): Training {
  const subproblem: Plan['subproblem'] = (k) => plan.subproblem(machines[k]);
  return {
    ...training,
    plan: { ...plan, machineCount: machines.length, subproblem, nameOf: (k) => plan.nameOf(machines[k]) },
    warmStart: warmStart && { ...warmStart, machines: Array.from(machines, (machine) => warmStart.machines[machine]) },
  };
}

function checkedMatrix(name: string, { cache, fetch }: JobContext): Promise<Matrix> {
  async function load(): Promise<Matrix> {
    const X = copyMatrix(await fetch(name));
    checkShape(X, { width: X.columns });
    await runAsync(checkMatrix(X));
    return X;
  }
  return cache.get(`matrix ${name}`, load, byteLength);
}
