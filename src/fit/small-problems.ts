/** Up to this many rows and columns, an exact method takes milliseconds, so an iteration that crawls is cut short. */
export const SMALL_PROBLEM = 256;
