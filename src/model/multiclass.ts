/** How binary machines make up a classifier. */

export type Multiclass = 'ovo' | 'ovr';

/** Stands for all the other classes on a machine's negative side. */
export const REST = -1;

/** The classes, by position, that a machine's negative and positive values stand for. */
export type Sides = readonly [negative: number, positive: number];

/** Turns one row's machine values into an answer. */
export interface MulticlassRule {
  readonly machineCount: number;
  /** Every machine's sides, in order. */
  sides(): Sides[];
  /** The position of the predicted class. */
  winner(values: Float64Array, start: number): number;
  /** Writes a score for each class. Absent where the machine values already are the decision values. */
  readonly writeScores?: (values: Float64Array, start: number, scores: Float64Array) => void;
}

export function multiclassRule(multiclass: Multiclass, classCount: number): MulticlassRule {
  if (classCount === 2) return binary;
  return multiclass === 'ovo' ? oneVersusOne(classCount) : oneVersusRest(classCount);
}

const binary: MulticlassRule = {
  machineCount: 1,
  sides: () => [[0, 1]],
  winner: (values, start) => (values[start] > 0 ? 1 : 0),
};

function oneVersusRest(classCount: number): MulticlassRule {
  return {
    machineCount: classCount,
    sides: () => Array.from({ length: classCount }, (_, positive) => [REST, positive]),
    winner: (values, start) => firstMaximum(values, start, classCount),
  };
}

function oneVersusOne(classCount: number): MulticlassRule {
  const votes = new Float64Array(classCount);
  const confidence = new Float64Array(classCount);

  function winner(values: Float64Array, start: number): number {
    votes.fill(0);
    confidence.fill(0);
    for (let earlier = 0, k = start; earlier < classCount; earlier++) {
      for (let later = earlier + 1; later < classCount; later++, k++) {
        votes[values[k] > 0 ? later : earlier]++;
        confidence[later] += values[k];
        confidence[earlier] -= values[k];
      }
    }
    return firstMaximum(votes, 0, classCount);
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

  function sides(): Sides[] {
    const pairs: Sides[] = [];
    for (let earlier = 0; earlier < classCount; earlier++) {
      for (let later = earlier + 1; later < classCount; later++) pairs.push([earlier, later]);
    }
    return pairs;
  }

  return { machineCount: (classCount * (classCount - 1)) / 2, sides, winner, writeScores };
}

function firstMaximum(values: Float64Array, start: number, count: number): number {
  let best = 0;
  for (let c = 1; c < count; c++) {
    if (values[start + c] > values[start + best]) best = c;
  }
  return best;
}
