/** A fit on workers. Where its machines are independent, each job trains some of them. Any other fit is one job. */

import { flag, integerBetween, invalidOption, optional, parseOptions } from '../../core/options.js';
import { awaiting, done, runAsync, type Task } from '../../core/task.js';
import { checkMatrix } from '../../data/check-matrix.js';
import { copyMatrix } from '../../data/copy-matrix.js';
import { byteLength, MAX_INDEX, type Matrix } from '../../data/matrix.js';
import { perRow, readWeights } from '../../data/targets.js';
import { LSSVC, LSSVR } from '../../estimators/least-squares/estimators.js';
import { type Findings, LeaveOneOutFit, type LeavesOneOut } from '../../estimators/least-squares/leave-one-out.js';
import { openContext } from '../../fit/context.js';
import { type AnyEstimator, NoveltyDetector, specOf } from '../../fit/estimator.js';
import { kernelBody } from '../../fit/kernel-body.js';
import { MachineList, machineAt } from '../../fit/machine-list.js';
import type { Plan } from '../../fit/plan.js';
import { solverNames } from '../../fit/report.js';
import type { Trainer } from '../../fit/spec.js';
import { checkShape, planned, type Trained, type Training, trainingFor } from '../../fit/training.js';
import { checkWarmStart, matchWarmStart } from '../../fit/warm-start.js';
import type { Body, KernelBody, LinearBody } from '../../inference/state.js';
import { deserializeState, serializeState } from '../../io/model-file/bytes.js';
import { dispatch } from '../dispatch.js';
import { type Handler, type JobContext, nameRule } from '../job.js';
import type { Session } from '../session.js';
import { estimatorRule, plainMatrix } from './estimators.js';
import { machineGroups } from './machine-groups.js';
import { packTargets, unpackTargets } from './targets.js';

function groupsFor({ abilities }: Trainer, { head, machineCount }: Plan): Int32Array[] | undefined {
  const divides = head.task === 'classification' && machineCount > 1 && abilities?.hasIndependentMachines;
  return divides ? machineGroups(head, machineCount) : undefined;
}

/** What a job sends back. */
type Part = Trained & { readonly threads: number; readonly findings?: Findings };

export function remoteTrainer(
  session: Session,
  trainer: Trainer & Partial<LeavesOneOut>,
  y: ArrayLike<unknown> | undefined,
): Trainer['train'] {
  const { estimator, options, leftOut } = trainer;
  let names: object | undefined;
  return function* (training) {
    const { X, plan, warmStart, deadline } = training;
    // No one job sees every pair, and the advice must hold for all.
    yield* trainer.abilities?.checkPlan?.(plan) ?? done(undefined);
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
    const groups = groupsFor(trainer, plan);
    const orders = groups?.map((_, group) => ({ ...order, group })) ?? [order];
    const parts: Trained[] = [];
    const { usage } = training;
    yield* dispatch<Part>(session, {
      ...{ kind: 'machines', orders: orders.values(), deadline, whenLate: 'await-begun' },
      onProgress: (jobs) => training.onProgress(jobs / orders.length, 0),
      take({ threads, findings, ...part }, position) {
        if (leftOut) leftOut.findings = findings;
        parts[position] = part;
        usage.threads = Math.max(usage.threads, threads);
        for (const outcome of part.outcomes) usage.iterations += outcome.iterations;
        return done(true);
      },
    });
    // What no worker had begun by the deadline is begun here, where it is late and so ends at once.
    if (!groups || parts.length === 0) return parts[0] ?? (yield* trainer.train(training));
    const left = groups.filter((_, group) => !parts[group]);
    if (left.length === 0) return yield* joined(training, groups, parts);
    const rest = Int32Array.from(left.flatMap((machines) => [...machines])).sort();
    const answered = groups.filter((_, group) => parts[group]);
    return yield* joined(
      training,
      [...answered, rest],
      [...parts.filter(Boolean), yield* trainer.train(restricted(training, rest))],
    );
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
    solver: solverNames(parts.flatMap(({ solver }) => solver.split(', '))),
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
  const machines = new MachineList(places.length);
  for (const { part, k } of places) {
    const body = part.body as KernelBody;
    const { rows, coefficients } = machineAt(body.coefficients, k, body.supportIndices);
    yield* machines.add(rows, coefficients, body.intercepts[k]);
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

export const trainPart: Handler = function* (given, context) {
  const order = parseOptions('A job of machines', given, orderRules);
  const fetch = (name?: string): Task<unknown> => (name ? awaiting(context.fetch(name)) : done(undefined));
  const spec = specOf(order.estimator);
  const { deadline, onProgress } = context;
  // The caller's deadline stands for the time limit, which began there.
  const own = openContext({ ...spec.options, timeLimitSeconds: undefined }, { deadline, onProgress });
  const X = yield* awaiting(checkedMatrix(order.X, context));
  const y =
    order.estimator instanceof NoveltyDetector
      ? undefined
      : perRow(yield* unpackTargets(yield* fetch(order.y)), X.rows, 'y', 'INVALID_TARGET');
  const plan = yield* spec.plan(y, yield* readWeights(yield* fetch(order.weights), X.rows));
  const earlier = order.warmStart === undefined ? undefined : deserializeState(yield* fetch(order.warmStart));
  if (earlier) checkWarmStart(earlier, spec.estimator, X);
  const data = { ...planned(X, { width: X.columns }, plan), warmStart: earlier && matchWarmStart(earlier, plan.head) };
  const whole = yield* trainingFor(spec.options, data, own);
  const machines = order.group === undefined ? undefined : groupsFor(spec, plan)?.[order.group];
  if (order.group !== undefined && !machines) throw invalidOption('group', 'one that this fit has', order.group);
  const leftOut = order.leavesOneOut ? leaveOneOutFit(order.estimator) : undefined;
  const { body, ...summary } = yield* (leftOut ?? spec).train(machines ? restricted(whole, machines) : whole);
  // The call takes the support vectors of a joined model from its own X.
  const sent = machines && body.kind === 'kernel' ? { ...body, rows: undefined } : body;
  return {
    ...summary,
    body: sent,
    findings: leftOut?.findings,
    threads: own.usage.threads,
    ranOn: { name: own.backend.name, simd: own.backend.simd },
  };
};

function leaveOneOutFit(estimator: AnyEstimator): LeaveOneOutFit {
  if (estimator instanceof LSSVC || estimator instanceof LSSVR) return new LeaveOneOutFit(estimator.options);
  throw invalidOption('estimator', 'one that has leaveOneOut', specOf(estimator).estimator);
}

function restricted({ plan, warmStart, ...training }: Training, machines: Int32Array): Training {
  const subproblem: Plan['subproblem'] = (k) => plan.subproblem(machines[k]);
  const all = plan.pairSides?.();
  const sides = all && new Int32Array(2 * machines.length).map((_, k) => all[2 * machines[k >> 1] + (k & 1)]);
  const pairSides = sides && (() => sides);
  return {
    ...training,
    plan: { ...plan, machineCount: machines.length, subproblem, pairSides, nameOf: (k) => plan.nameOf(machines[k]) },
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
