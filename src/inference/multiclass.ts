/** How binary machines make up a classifier. */

export const MULTICLASS_NAMES = ['ovo', 'ovr', 'ovo-min', 'output-code'] as const;
export type Multiclass = (typeof MULTICLASS_NAMES)[number];

export const MOST_PAIRED_CLASSES = 1024;

/** Whether the rule has a machine for each pair of classes. */
export function isPairwise(multiclass: Multiclass): boolean {
  return multiclass === 'ovo' || multiclass === 'ovo-min';
}

/** Stands for all the other classes on a machine's negative side. */
export const REST = -1;
/** Marks a machine of an output code. Its other side is then the number of its bit, and `codeSign` places each class. */
export const CODED = -2;

/** The classes, by position, that a machine's negative and positive values stand for. */
export type Sides = readonly [negative: number, positive: number];

/** Turns one row's machine values into an answer. */
export interface MulticlassRule {
  readonly machineCount: number;
  sidesOf(machine: number): Sides;
  /** The position of the predicted class. */
  winner(values: Float64Array, start: number): number;
  /** Writes a score for each class. Absent where the machine values already are the decision values. */
  readonly writeScores?: (values: Float64Array, start: number, scores: Float64Array) => void;
}

/** `libsvmOrder` is that of a model from a LIBSVM file, and settles its ties. */
export function multiclassRule(
  multiclass: Multiclass,
  classCount: number,
  libsvmOrder?: readonly number[],
): MulticlassRule {
  if (libsvmOrder && classCount > 2) return oneVersusOne(classCount, libsvmOrder);
  if (libsvmOrder?.[0] === 0) return { ...binary, winner: (values, start) => (values[start] >= 0 ? 1 : 0) };
  if (classCount === 2) return binary;
  const rules = { ovo: oneVersusOne, ovr: oneVersusRest, 'ovo-min': minimumOperator, 'output-code': outputCode };
  return rules[multiclass](classCount);
}

const binary: MulticlassRule = {
  machineCount: 1,
  sidesOf: () => [0, 1],
  winner: (values, start) => (values[start] > 0 ? 1 : 0),
};

function oneVersusRest(classCount: number): MulticlassRule {
  return {
    machineCount: classCount,
    sidesOf: (positive) => [REST, positive],
    winner: (values, start) => firstMaximum(values, start, classCount),
  };
}

/** In LIBSVM's order, a value of zero votes for the class that is listed later, and a tie goes to the first listed. */
function oneVersusOne(classCount: number, libsvmOrder?: readonly number[]): MulticlassRule {
  const machineCount = (classCount * (classCount - 1)) / 2;
  const places = new Int32Array(classCount);
  for (const [place, c] of libsvmOrder?.entries() ?? []) places[c] = place;
  const votes = new Float64Array(classCount);
  const confidence = new Float64Array(classCount);

  function winner(values: Float64Array, start: number): number {
    votes.fill(0);
    confidence.fill(0);
    for (let earlier = 0, k = start; earlier < classCount; earlier++) {
      for (let later = earlier + 1; later < classCount; later++, k++) {
        votes[values[k] > 0 || (values[k] === 0 && places[later] > places[earlier]) ? later : earlier]++;
        confidence[later] += values[k];
        confidence[earlier] -= values[k];
      }
    }
    return libsvmOrder?.reduce((best, c) => (votes[c] > votes[best] ? c : best)) ?? firstMaximum(votes, 0, classCount);
  }

  /** Votes plus a confidence within a third of a vote, as in scikit-learn. */
  function writeScores(values: Float64Array, start: number, scores: Float64Array): void {
    const predicted = winner(values, start);
    for (let c = 0; c < classCount; c++) {
      scores[c] = votes[c] + Math.sign(confidence[c]) / (3 + 3 / Math.abs(confidence[c]));
    }
    // A tie of votes goes to the first class, which is lifted above a more confident rival.
    const rival = firstMaximum(scores, 0, classCount);
    if (rival !== predicted) scores[predicted] = (scores[rival] + votes[predicted] + 1 / 2) / 2;
  }

  /** Counted from the last pair backwards, the pairs fill a triangle by rows. */
  function sidesOf(machine: number): Sides {
    const fromEnd = machineCount - 1 - machine;
    const row = Math.floor((Math.sqrt(8 * fromEnd + 1) - 1) / 2);
    return [classCount - 2 - row, classCount - 1 - (fromEnd - (row * (row + 1)) / 2)];
  }

  return { machineCount, sidesOf, winner, writeScores };
}

/** A class scores the least of its pairs' values, each signed in its favour: the fuzzy pairwise rule (Abe, 2008). */
function minimumOperator(classCount: number): MulticlassRule {
  const ownScores = new Float64Array(classCount);

  function writeScores(values: Float64Array, start: number, scores: Float64Array): void {
    scores.fill(Infinity);
    for (let earlier = 0, k = start; earlier < classCount; earlier++) {
      for (let later = earlier + 1; later < classCount; later++, k++) {
        scores[later] = Math.min(scores[later], values[k]);
        scores[earlier] = Math.min(scores[earlier], -values[k]);
      }
    }
  }

  return {
    ...oneVersusOne(classCount),
    winner(values, start) {
      writeScores(values, start, ownScores);
      return firstMaximum(ownScores, 0, classCount);
    },
    writeScores,
  };
}

/** Up to this many classes, all code words are equally far apart. Beyond, half are complements, to halve the machines. */
const MOST_EQUIDISTANT_CLASSES = 64;

/** A power of two. The bits of a code word are numbered from 1 to just below it. */
function codeOrder(classCount: number): number {
  const order = 2 ** (32 - Math.clz32(classCount - 1));
  return classCount <= MOST_EQUIDISTANT_CLASSES ? order : order / 2;
}

/** The side, -1 or +1, that a class takes in one bit of the Hadamard code (Rifkin, Yeo and Poggio, 2003). */
export function codeSign(classCount: number, position: number, bit: number): number {
  let sign = -1;
  for (let ones = position & (bit | codeOrder(classCount)); ones !== 0; ones &= ones - 1) sign = -sign;
  return sign;
}

/** The winner's code word is nearest to the machines' values, which is to say best correlated with them. */
function outputCode(classCount: number): MulticlassRule {
  const order = codeOrder(classCount);
  const sums = new Float64Array(order);
  const ownScores = new Float64Array(classCount);

  /** The mean over the bits of sign times value, for all classes at once by the fast Walsh-Hadamard transform. */
  function writeScores(values: Float64Array, start: number, scores: Float64Array): void {
    sums[0] = 0;
    for (let bit = 1; bit < order; bit++) sums[bit] = values[start + bit - 1] / (order - 1);
    for (let half = 1; half < order; half *= 2) {
      for (let low = 0; low < order; low++) {
        if (low & half) continue;
        const other = sums[low + half];
        sums[low + half] = sums[low] - other;
        sums[low] += other;
      }
    }
    for (let c = 0; c < classCount; c++) scores[c] = c < order ? -sums[c] : sums[c - order];
  }

  return {
    machineCount: order - 1,
    sidesOf: (machine) => [CODED, machine + 1],
    winner(values, start) {
      writeScores(values, start, ownScores);
      return firstMaximum(ownScores, 0, classCount);
    },
    writeScores,
  };
}

function firstMaximum(values: Float64Array, start: number, count: number): number {
  let best = 0;
  for (let c = 1; c < count; c++) {
    if (values[start + c] > values[start + best]) best = c;
  }
  return best;
}
