/** Unpacks every member of gzip data. Node.js alone stops at the first zero byte after a member, and says nothing. */
import { createGunzip } from 'node:zlib';

export async function* gunzip(packed: AsyncIterable<Buffer>, chunkSize: number): AsyncGenerator<Buffer> {
  const source = packed[Symbol.asyncIterator]();
  const next = async (): Promise<Buffer | undefined> => (await source.next()).value;
  let chunk = await next();
  while (chunk) {
    const start = chunk.findIndex((byte) => byte !== 0);
    chunk = start < 0 ? await next() : yield* untilPadding(chunk.subarray(start), next, chunkSize);
  }
}

/** Unpacks consecutive members. Returns the part of a chunk at which padding begins, or nothing at the end. */
async function* untilPadding(
  first: Buffer,
  next: () => Promise<Buffer | undefined>,
  chunkSize: number,
): AsyncGenerator<Buffer, Buffer | undefined> {
  const engine = createGunzip({ chunkSize });
  let [last, written] = [first, 0];
  const unread = (): number => written - engine.bytesWritten;
  async function feed(): Promise<void> {
    for (let chunk: Buffer | undefined = first; chunk; chunk = await next()) {
      last = chunk;
      written += chunk.length;
      await new Promise((resolve) => engine.write(last, resolve));
      if (engine.destroyed || unread() > 0) return;
    }
    engine.end();
  }
  // A failure destroys the engine, and so reaches its reader.
  feed().catch((error: Error) => engine.destroy(error));
  yield* engine;
  return unread() > 0 ? last.subarray(last.length - unread()) : undefined;
}
