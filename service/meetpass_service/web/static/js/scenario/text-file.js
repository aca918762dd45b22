// Reads a text file however it was saved: UTF-8 or UTF-16, with or without a BOM, or Windows-1252. It may be gzipped.

/** Far more than the service takes, and well within what a tab can hold. */
const MAX_UNPACKED_BYTES = 256 * 2 ** 20;

export async function decodeText(file) {
  const bytes = await unpacked(file);
  const text = decode(bytes);
  if (text.includes("\0"))
    throw new Error(`${file.name} is not a text file. Save the scenario as JSON or YAML.`);
  return text;
}

async function unpacked(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  const reader = file.stream().pipeThrough(new DecompressionStream("gzip")).getReader();
  const parts = [];
  for (let size = 0; size <= MAX_UNPACKED_BYTES; size += parts.at(-1).length) {
    const { done, value } = await reader.read().catch(() => {
      throw new Error(`${file.name} cannot be unpacked: it is damaged or cut short.`);
    });
    if (done) return new Uint8Array(await new Blob(parts).arrayBuffer());
    parts.push(value);
  }
  await reader.cancel();
  throw new Error(`${file.name} unpacks to more than 256 MB, which is too much for the page.`);
}

function decode(bytes) {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
