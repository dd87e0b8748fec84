/** The warning of a fit on the js backend, which lacks some solvers and their options. */
export function standInWarning(ignored: string, ran: string): string {
  return `The js backend ignored ${ignored}, and ran its own '${ran}', which has the same optimum. Leave that out, or use backend: 'native'.`;
}
