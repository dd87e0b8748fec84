/** The CRC-32 of zip and PNG, four bytes at a step. Node.js has its own only from 20.15. */

const POLYNOMIAL = 0xedb88320;

/** Entry `256 * k + byte` is the remainder of that byte followed by `k` zero bytes. */
const table = new Int32Array(4 * 256).map((_, entry) => {
  let remainder = entry & 255;
  for (let bit = 0; bit < 8 * (1 + (entry >> 8)); bit++)
    remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  return remainder;
});

/** `previous` is the checksum of the bytes that came before. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  let crc = ~previous;
  let i = 0;
  for (; i + 4 <= bytes.length; i += 4) {
    crc ^= bytes[i] | (bytes[i + 1] << 8) | (bytes[i + 2] << 16) | (bytes[i + 3] << 24);
    crc =
      table[768 + (crc & 255)] ^
      table[512 + ((crc >>> 8) & 255)] ^
      table[256 + ((crc >>> 16) & 255)] ^
      table[crc >>> 24];
  }
  for (; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}
