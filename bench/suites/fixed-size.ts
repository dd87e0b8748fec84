import type { Suite } from '../suite.js';

const [CENTRES, GAMMA, RIDGE] = [1000, 4, 0.1];

export const fixedSize: Suite = {
  name: 'fixed-size',
  title: 'Fixed-size least squares',
  cases: [
    {
      name: 'skin-nystrom',
      data: { source: 'skin', scaled: true },
      work: 'fit',
      estimator: 'FixedSizeLSSVR',
      options: { C: 1 / RIDGE, gamma: GAMMA, centers: CENTRES },
      peer: [
        ['kernel_approximation.Nystroem', { gamma: GAMMA, n_components: CENTRES, random_state: 0 }],
        ['linear_model.Ridge', { alpha: RIDGE }],
      ],
    },
  ],
};
