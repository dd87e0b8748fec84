/** Fits so small that the cost of a call matters, against LIBSVM. */
import { beatsConstant, failures, scoresAgree } from '../../harness/checks.js';
import { jobFor, medianSeconds } from '../../harness/measure.js';
import { measureOurs, type OurMeasurement, type PeerMeasurement, runPython } from '../../harness/processes.js';
import type { Appendix, Case } from '../../harness/suite.js';
import { median } from '../../harness/timing.js';
import { summarise } from '../../report/summary.js';
import { milliseconds, ratioCell, table } from '../../report/tables.js';

const ROWS = 200;
const RUNS = 201;

interface SmallFit {
  readonly case: Case;
  readonly sync: OurMeasurement;
  readonly async: OurMeasurement;
  readonly peer: Omit<PeerMeasurement, 'version'> & { readonly libsvmSeconds: number[] };
}

async function measure(whole: Case): Promise<SmallFit> {
  const small = { ...whole, data: { ...whole.data, spacedRows: ROWS }, prediction: undefined };
  const job = await jobFor(small, RUNS);
  return {
    case: small,
    sync: measureOurs({ ...job, sync: true }),
    async: measureOurs(job),
    peer: runPython('small.py', job),
  };
}

export async function reportSmallFits(cases: readonly Case[]): Promise<Appendix> {
  const fits: SmallFit[] = [];
  for (const benchCase of cases) fits.push(await measure(benchCase));
  const ratio = ({ sync, peer }: SmallFit): number => median(peer.libsvmSeconds) / medianSeconds(sync);
  const times = table(fits, [
    ['rows x features', ({ sync }) => sync.shape],
    ['`fitSync` ms', ({ sync }) => milliseconds(medianSeconds(sync))],
    ['`fit` ms', (fit) => milliseconds(medianSeconds(fit.async))],
    ['LIBSVM alone ms', ({ peer }) => `${milliseconds(median(peer.libsvmSeconds))} (${peer.layout})`],
    ['ratio to `fitSync`', (fit) => ratioCell(ratio(fit))],
    ["scikit-learn's whole call ms", ({ peer }) => milliseconds(medianSeconds(peer))],
  ]);
  return {
    markdown: [
      `### Fits of ${ROWS} rows`,
      ...summarise('`fitSync` against LIBSVM alone, on one core', fits, ratio),
      times,
    ].join('\n\n'),
    faults: fits.flatMap(({ case: small, sync, peer }) =>
      failures(`${small.name}, ${ROWS} rows`, [
        [sync.converged, 'the fit did not converge'],
        beatsConstant(sync),
        [scoresAgree(sync.score, peer.score), "the score differs from LIBSVM's"],
      ]),
    ),
  };
}
