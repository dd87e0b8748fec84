/** Never run: `npm run typecheck` shows that what a user writes with a file's labels compiles, or does not. */
import {
  crossValidate,
  FixedSizeLSSVR,
  readDataset,
  SVC,
  SVR,
  streamDataset,
  trainTestSplit,
} from '../../../src/index.js';

const { X, y, warnings } = await readDataset('iris.csv');
const classifier = await new SVC().fit(X, y);
classifier.predict(X).includes('setosa');
classifier.predict(X).includes(1);
classifier.score(X, y);
(await new SVR().fit(X, y)).score(X, y);
(await crossValidate(new SVC(), X, y)).predictions.includes('setosa');
const { train } = trainTestSplit(X, y);
await Promise.all([new SVC().fit(train.X, train.y), new SVR().fit(train.X, train.y)]);
await new FixedSizeLSSVR().fitStream((await streamDataset('prices.csv')).batches);
warnings.join('\n');
// @ts-expect-error Text labels come in a plain array.
y.subarray(1);

const text = await readDataset<string[]>('iris.csv');
(await new SVC().fit(text.X, text.y)).predict(X) satisfies string[];
// @ts-expect-error A regressor takes no text.
await new SVR().fit(text.X, text.y);
(await readDataset<Float64Array>('train.svm')).y.subarray(1);
